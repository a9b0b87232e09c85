"""Turn a run's news into messages: one for each audience that the rules' `receivers` make."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from scancp._direction import verdicts
from scancp_pipeline.alerts.incidents.fleet import label_set
from scancp_pipeline.alerts.incidents.simultaneous import largest_of_their_time
from scancp_pipeline.alerts.ledger.contents import INCIDENT_COLUMNS, Ledger, among, table_of
from scancp_pipeline.alerts.ledger.notes import Message, Route, Row
from scancp_pipeline.alerts.ledger.survey import FACTS
from scancp_pipeline.alerts.ledger.triage import states
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.alerts.preflight import notifications_of
from scancp_pipeline.alerts.rules import limits_for
from scancp_pipeline.alerts.selectors import labels_in, labels_text
from scancp_pipeline.alerts.severity import ONGOING, worst_first
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.rows import as_rows

DIGEST_ROWS = 500  # of a first run's changes
LONGEST_TEXT = 1000  # characters of a name or a reason, so that any row fits in a message
NAMES_BYTES = 80_000  # of an incident's list of series, for the same reason


@dataclass(frozen=True, eq=False)
class News:
    """What a run has to send. `changes` and `suspected` are rows of its survey, with their ids and steps."""

    changes: pd.DataFrame
    suspected: pd.DataFrame
    passed: list[Row]
    silent: list[Row]
    recovered: list[Row]
    withdrawn: list[Row] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        """Whether nothing in it calls for a message. A withdrawal waits for the next."""
        return (
            self.changes.empty and self.suspected.empty and not (self.passed or self.silent or self.recovered)
        )


def messages_for(
    news: News, ledger: Ledger, routes: Mapping[str, Route], job: Analysis, run: str, now: datetime
) -> tuple[list[tuple[Message, list[str]]], pd.DataFrame]:
    """Each message with the ids of its receivers, and the ledger's incidents once the messages are made.

    `ledger` has the run's changes and series in it, and the notes from before.
    """
    sections = {
        "changes": _ranked(news.changes),
        "suspected": _ranked(news.suspected),
        "passed": news.passed,
        "silent": news.silent,
        "recovered": news.recovered,
        "withdrawn": news.withdrawn,
    }
    incidents, described, resolved = _incidents(ledger, [*sections["changes"], *sections["suspected"]], now)
    if not any(route.resolves for route in routes.values()):
        resolved = []

    names = [row["series"] for rows in sections.values() for row in rows]
    groups_of = _groups_of([*names, *(name for row in resolved for name in row["series"])], ledger, job)
    audiences: dict[frozenset[str], list[str]] = {} if routes else {frozenset(groups_of): []}
    for receiver, route in routes.items():
        heard = (
            name for name, groups in groups_of.items() if route.groups is None or groups & {*route.groups}
        )
        audiences.setdefault(frozenset(heard), []).append(receiver)

    messages = []
    digest = ledger.notes.started is None
    for series, receivers in audiences.items():
        own = {name: [row for row in rows if row["series"] in series] for name, rows in sections.items()}
        count = len(own["changes"])
        own["changes"] = own["changes"][: DIGEST_ROWS if digest else None]
        ids = dict.fromkeys(row["incident_id"] for row in [*own["changes"], *own["suspected"]])
        message = Message(
            run=run,
            created=now,
            digest=digest,
            count=count,
            incidents=[described[name] for name in ids],
            resolved=[row for row in resolved if not series.isdisjoint(row["series"])],
            ui_url=notifications_of(job).ui_url,
        ).model_copy(update={name: _clipped(rows) for name, rows in own.items()})
        if message.has_news:
            messages.append((message, receivers))
        elif message.resolved:
            messages.append((message, [each for each in receivers if routes[each].resolves]))
    return messages, incidents


def described_incidents(ledger: Ledger, ids: Collection[str], now: datetime) -> dict[str, Row]:
    """These incidents as a message has them, by id."""
    if not ids:
        return {}
    overview = _overview_of(ledger, ids, now)
    changes = worst_first(overview.ledger.changes.query("not recovery"))
    members: dict[str, dict[str, str]] = {}
    for name, series, labels in changes[["incident_id", "series", "series_labels"]].to_numpy():
        members.setdefault(name, {})[series] = labels
    first_sent = dict(ledger.incidents[["id", "alert_labels"]].to_numpy())

    described = {}
    for row in overview.rows(overview.incidents()):
        own = members[row["id"]]
        labels = labels_in(first_sent.get(row["id"], ""))
        if not labels:
            common = frozenset.intersection(*map(label_set, set(own.values())))
            labels = dict(common) | {"severity": "info" if row["severity"] == "improvement" else "warning"}
        shown = ("id", "time", "state", "severity", "title", "labels", "extent", "events", "duration")
        described[row["id"]] = {name: row[name] for name in (*shown, "series_count")} | {
            "series": _as_many_as_fit(own),
            "alert_labels": labels,
        }
    return described


def _incidents(
    ledger: Ledger, rows: list[Row], now: datetime
) -> tuple[pd.DataFrame, dict[str, Row], list[Row]]:
    """The ledger's incidents, those of `rows` as a message has them, and the others that are now over."""
    table = ledger.incidents.set_index("id")
    concerned = {row["incident_id"] for row in rows}
    sent = table["alert_labels"] != ""
    changes = ledger.changes[among(ledger.changes["incident_id"], table.index[sent].to_series())]
    ongoing = changes["incident_id"][states(changes, ledger, now).isin(ONGOING) & ~changes["recovery"]]
    is_over = sent & ~among(table.index.to_series(), ongoing)
    # An incident that has been merged into another is resolved, and that other one goes on.
    successors = {
        name: heir or name for name, heir in table["merged_into"][is_over & ~table["resolved"]].items()
    }
    table["resolved"] = is_over

    described = described_incidents(ledger, concerned | set(successors.values()), now)
    resolved = [
        described[heir]
        | ({} if heir == name else {"id": name, "state": f"part of {heir}"})
        | {"alert_labels": labels_in(table["alert_labels"][name])}
        for name, heir in successors.items()
        if name not in concerned and heir in described
    ]
    if concerned:
        ids = sorted(concerned)
        table = table.reindex(table.index.append(pd.Index(ids, dtype="str")).drop_duplicates())
        table = table_of(INCIDENT_COLUMNS, table.reset_index(names="id")).set_index("id")
        table.loc[ids, "alert_labels"] = [labels_text(described[name]["alert_labels"]) for name in ids]
        table.loc[ids, "resolved"] = [described[name]["state"] not in ONGOING for name in ids]
    return table.reset_index(), described, resolved


def _overview_of(ledger: Ledger, ids: Collection[str], now: datetime) -> Overview:
    """An overview of just these incidents, which in a large ledger is much less work."""
    changes = ledger.changes
    own = among(changes["incident_id"], pd.Series(list(ids), dtype="str"))
    endings = changes["incident_id"][among(changes["id"], changes["ended_by"][own])]
    changes = changes[own | among(changes["incident_id"], endings)]
    return Overview(Ledger(changes, notes=ledger.notes, incidents=ledger.incidents), now)


def _groups_of(names: list[str], ledger: Ledger, job: Analysis) -> dict[str, set[str]]:
    """The groups of receivers that get each of these series' alerts."""
    index = pd.Index(list(dict.fromkeys(names)), dtype="str")
    if index.empty:
        return {}
    labels = ledger.series.set_index("name")["labels"].reindex(index, fill_value="")
    return {
        name: set(groups.split(","))
        for name, groups in zip(index, limits_for(index, job, labels)["receivers"], strict=True)
    }


def _ranked(rows: pd.DataFrame) -> list[Row]:
    if rows.empty:
        return []
    rows = rows.assign(incident=largest_of_their_time(rows), verdict=verdicts(rows))
    return as_rows(worst_first(rows).drop(columns=[*FACTS, "step"]))


def _clipped(rows: list[Row]) -> list[Row]:
    return [
        {name: cell[:LONGEST_TEXT] if isinstance(cell, str) else cell for name, cell in row.items()}
        for row in rows
    ]


def _as_many_as_fit(names: Collection[str]) -> list[str]:
    kept = []
    room = NAMES_BYTES
    for name in names:
        room -= len(ascii(name[:LONGEST_TEXT])) + 2
        if room < 0:
            break
        kept.append(name[:LONGEST_TEXT])
    return kept
