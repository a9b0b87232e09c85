"""Make a run's entry in the ledger: its changes, its series, and what it has to tell."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from scancp._arrays import BoolArray, IntArray
from scancp_pipeline.alerts.incidents import in_incidents
from scancp_pipeline.alerts.ledger.contents import Ledger, Message, Notes, Notified, Row, altered
from scancp_pipeline.alerts.ledger.health import examined, news_of
from scancp_pipeline.alerts.ledger.matching import UNPAIRED
from scancp_pipeline.alerts.ledger.reconcile import Reconciliation
from scancp_pipeline.alerts.ledger.renames import keyed_series
from scancp_pipeline.alerts.ledger.survey import FACTS, Survey
from scancp_pipeline.alerts.ledger.triage import listing, muted, states
from scancp_pipeline.alerts.outbox.queues import queues_after
from scancp_pipeline.alerts.rules import limits_for, passes_early_rules, passes_rules
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.rows import as_rows

DIGEST_ROWS = 500  # of a first run's changes
LONGEST_TEXT = 1000  # characters of a name or a reason, so that any row fits in a message


@dataclass(frozen=True)
class RunInfo:
    """One run.

    Attributes:
        run: Its id.
        started: When it started.
        follows: When the newest run that the ledger had by then had started.
        receivers: The ids of those that it can tell.
    """

    run: str
    started: datetime
    follows: datetime | None
    receivers: Collection[str]


def in_doubt(ledger: Ledger, survey: Survey) -> frozenset[str]:
    """The series in which the ledger has a change that the run should have found, and did not."""
    return Reconciliation(ledger.changes, keyed_series(ledger.series, survey)).in_doubt(survey)


def record(
    ledger: Ledger, survey: Survey, job: Analysis, occasion: RunInfo, now: datetime
) -> tuple[Ledger, pd.DataFrame]:
    """The run's entry, and the `new`, `id` and `state` of each row of its table.

    Recording a run twice gives the same table, and tells nothing again.
    """
    newest, series = ledger.notes.started, keyed_series(ledger.series, survey)
    overtaken = bool(newest and newest != occasion.follows and newest > occasion.started)
    limits = limits_for(series.index, job)
    early = passes_early_rules(survey.suspected, limits) & ~muted(survey.suspected["series"], ledger, now)
    work = Reconciliation(ledger.changes, series, occasion.run, overtaken=overtaken)
    found, suspected = work.take(survey, early)
    changes, own = work.changes, work.changes.loc[found].reset_index(drop=True)
    marks = pd.DataFrame({"new": own["new_in"] == occasion.run, "id": own["id"]})
    marks["state"] = states(own, ledger, now)

    # An excursion that is over by the time it is found is still news. Any other must be open.
    unheard = (marks["state"] == "open") | (marks["new"] & (marks["state"] == "ended"))
    confirms = own["told"] == Notified.SUSPICION
    due = (unheard & (own["told"] == Notified.NOTHING) & passes_rules(survey.changes, limits)) | confirms
    due &= ~muted(survey.changes["series"], ledger, now)
    first = newest is None
    rows = survey.changes.assign(**marks, confirms=confirms, ends=_ended(changes, own["id"]))
    told = _ranked(rows[due], series, DIGEST_ROWS if first else None)
    changes.loc[changes.index[found[due]], "told"] = Notified.CHANGE
    doubts, passed = _early_news(changes, survey.suspected, series, suspected, early, ledger, now)

    table, silent, recovered = ledger.series, list[Row](), list[Row]()
    if not overtaken:
        table = examined(ledger.series, series, survey.rejected, limits["stale_after"], now)
        table, silent, recovered = news_of(table, series, survey.rejected, ledger, now)
    news = {"changes": told, "suspected": doubts, "passed": passed, "silent": silent, "recovered": recovered}
    message = None
    if any(news.values()):
        head = {"run": occasion.run, "created": now, "digest": first, "count": int(due.sum())}
        message = Message.model_validate(head | {name: _clipped(each) for name, each in news.items()})
    notes = Notes(
        started=None if overtaken else occasion.started,
        messages={message.id: message} if message else {},
        accounts=queues_after(ledger, occasion.receivers, message, now),
    )
    return Ledger(altered(ledger.changes, changes), altered(ledger.series, table), notes), marks


def _early_news(
    changes: pd.DataFrame,
    young: pd.DataFrame,
    series: pd.DataFrame,
    labels: IntArray,
    early: BoolArray,
    ledger: Ledger,
    now: datetime,
) -> tuple[list[Row], list[Row]]:
    """The suspicions to tell of, and the told ones that have passed. Both are marked in `changes`."""
    wanted = early & (labels != UNPAIRED)
    own = changes.loc[labels[wanted]]
    due = (own["suspected"] & ~own["withdrawn"] & (own["told"] == Notified.NOTHING)).to_numpy()
    doubts = _ranked(young[wanted].assign(id=own["id"].array)[due], series)
    changes.loc[own.index[due], "told"] = Notified.SUSPICION
    passed = changes[changes["withdrawn"] & (changes["told"] == Notified.SUSPICION)]
    passed = passed[~muted(passed["series"], ledger, now)]
    changes.loc[passed.index, "told"] = Notified.NOTHING
    return doubts, as_rows(listing(passed, ledger, now)) if len(passed) else []


def _ended(changes: pd.DataFrame, ids: pd.Series) -> pd.Series:
    """For each of `ids`, a change that it ended."""
    ended = changes.loc[changes["ended_by"] != "", ["ended_by", "id"]].drop_duplicates("ended_by")
    return ended.set_index("ended_by")["id"].reindex(ids).set_axis(ids.index)


def _ranked(rows: pd.DataFrame, series: pd.DataFrame, most: int | None = None) -> list[Row]:
    if rows.empty:
        return []
    ranked = in_incidents(rows.assign(step=series["step"].reindex(rows["series"]).array))
    return as_rows(ranked.drop(columns=[*FACTS, "step"]).iloc[:most])


def _clipped(rows: list[Row]) -> list[Row]:
    return [
        {name: cell[:LONGEST_TEXT] if isinstance(cell, str) else cell for name, cell in row.items()}
        for row in rows
    ]
