"""The report of an analysis: what it found, in which input, when, and with which settings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import pandas as pd

from scancp._plots.cards import Card
from scancp._plots.report import render_report
from scancp._plots.report_cards import MOST_CARDS
from scancp._reading.intake import Intake
from scancp._scan.settings import ScanSettings
from scancp_pipeline.alerts.cards import cards_of
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.settings_check import SCAN, default_settings
from scancp_pipeline.tasks.output.findings import Findings

NAMED_INPUTS = 3  # more do not fit in a title


def report_page(
    analysis: Analysis,
    intake: Intake,
    findings: Findings,
    rejected: Mapping[str, str],
    *,
    made: datetime,
    run_id: str | None = None,
    states: pd.Series | None = None,
    ledger: Ledger | None = None,
) -> bytes:
    """The report, as one file that opens offline.

    `made` is in UTC. A stored run gives the `ledger` with its own entry in it, and its changes' `states`.
    """
    changes = findings.tables["changepoints"]
    incidents, incident_count = _incidents(ledger, changes, made) if ledger else (None, 0)
    page = render_report(
        changes=changes if states is None else changes.assign(state=states),
        panels=findings.panels,
        rejected=rejected,
        settings=_settings_used(analysis, [panel["samples"] for panel in findings.panels]),
        incidents=incidents,
        incident_count=incident_count,
        joint=analysis.mode == "sync",
        shares=findings.tables.get("contributions"),
        periods=findings.periods,
        readings=[*intake.unsaid(), *dict.fromkeys(intake.summaries)],
        title=f"scancp report on {_named(analysis.inputs)}",
        stamp=f"{made:%Y-%m-%d %H:%M:%S} UTC" + (f", run {run_id}" if run_id else ""),
    )
    return page.encode()


def _incidents(ledger: Ledger, changes: pd.DataFrame, now: datetime) -> tuple[list[Card], int]:
    """The cards of the incidents that the run's changes belong to, and how many those are.

    The run's message links to those with a new change, so they are the last to be left out.
    """
    overview = Overview(ledger, now)
    own = ledger.changes.set_index("id")["incident_id"].reindex(changes["id"])
    table = overview.incidents()
    table = table[table["id"].isin(own)]
    table = table.assign(new=table["id"].isin(own[changes["new"].to_numpy(bool)]))
    kept = table.index.isin(table.sort_values("new", ascending=False, kind="stable").index[:MOST_CARDS])
    shown = table[kept]
    cards = cards_of(overview, overview.rows(shown))
    return [replace(card, new=new) for card, new in zip(cards, shown["new"], strict=True)], len(table)


def _named(inputs: Sequence[str]) -> str:
    named = ", ".join("standard input" if name == "-" else name for name in inputs[:NAMED_INPUTS])
    more = len(inputs) - NAMED_INPUTS
    return f"{named} and {more:,} more" if more > 0 else named


def _settings_used(analysis: Analysis, lengths: Sequence[int]) -> dict[str, Any]:
    """The settings that had an effect. One that follows a series' length is given as its range."""
    described = analysis.described()
    if analysis.method != SCAN:
        return {name: "automatic" if value is None else value for name, value in described.items()}
    settings = ScanSettings(**analysis.settings)
    least, most = settings.in_effect(min(lengths)), settings.in_effect(max(lengths))
    used = {name: low if low == most[name] else f"{low} to {most[name]}" for name, low in least.items()}
    own = default_settings(SCAN)
    return {name: value for name, value in described.items() if name not in own} | used
