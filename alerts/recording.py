"""Make a run's entry in the ledger: its changes, its series, its incidents and its messages."""

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, IntArray
from scancp._kinds import KINDS
from scancp_pipeline.alerts.composing import News, messages_for
from scancp_pipeline.alerts.incidents.assigning import Assignment
from scancp_pipeline.alerts.incidents.events import Events
from scancp_pipeline.alerts.ledger.contents import Ledger, Notified, Trouble, Unsent, altered, places
from scancp_pipeline.alerts.ledger.health import examined, in_trouble, news_of
from scancp_pipeline.alerts.ledger.matching import UNPAIRED
from scancp_pipeline.alerts.ledger.notes import Route, Row
from scancp_pipeline.alerts.ledger.progress import about_old_data, advanced, went_back, with_progress
from scancp_pipeline.alerts.ledger.reconcile import Reconciliation
from scancp_pipeline.alerts.ledger.renames import keyed_series
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.ledger.triage import covering_dismissals, listing, muted, states
from scancp_pipeline.alerts.outbox.queues import queued, routes_after
from scancp_pipeline.alerts.rules import limits_for, passes_early_rules, passes_rules, with_better_of
from scancp_pipeline.alerts.selectors import labels_in
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.rows import as_rows

# These changes were found in time, and then held back by no fault of theirs.
_HELD = [Unsent.MUTED.value, Unsent.REOPENED.value, Unsent.REPAIRED.value]


@dataclass(frozen=True)
class RunInfo:
    """One run.

    Attributes:
        run: Its id.
        started: When it started.
        follows: When the newest run that the ledger had by then had started.
        receivers: The ids of those that it can notify.
        routes: Which alerts each of them gets. One that is left out gets all.
    """

    run: str
    started: datetime
    follows: datetime | None
    receivers: Collection[str]
    routes: Mapping[str, Route] = field(default_factory=dict)

    def is_overtaken(self, ledger: Ledger) -> bool:
        """Whether a run that started later has been recorded meanwhile. This one's data are then older."""
        newest = ledger.notes.started
        return bool(newest and newest != self.follows and newest > self.started)


def in_doubt(ledger: Ledger, survey: Survey) -> frozenset[str]:
    """The series in which the ledger has a change that the run should have found, and did not."""
    return Reconciliation(ledger.changes, keyed_series(ledger.series, survey)).in_doubt(survey)


def series_of(ledger: Ledger, survey: Survey, run: RunInfo, now: datetime) -> pd.DataFrame:
    """The survey's series, each with its key and with how far earlier runs had got in it."""
    series = with_progress(keyed_series(ledger.series, survey), ledger, now)
    return series.assign(rewound=False) if run.is_overtaken(ledger) else series


def record(
    ledger: Ledger, survey: Survey, job: Analysis, run: RunInfo, now: datetime, events: Events | None = None
) -> tuple[Ledger, pd.DataFrame]:
    """The run's entry, and the `new`, `id` and `state` of each row of its table.

    Recording a run twice gives the same table, and sends nothing again.
    """
    return _Recording(ledger, survey, job, run, now).done(events)


class _Recording:
    """One attempt to record a run. Its steps work on `_changes`, a copy of the ledger's."""

    def __init__(self, ledger: Ledger, survey: Survey, job: Analysis, run: RunInfo, now: datetime) -> None:
        self._ledger = ledger
        self._job = job
        self._run = run
        self._now = now
        self._overtaken = run.is_overtaken(ledger)
        series = series_of(ledger, survey, run, now)
        self._series = series.assign(peer_group=_peer_groups(series["labels"], job))
        self._rewound = series["rewound"] | went_back(series)
        self._limits = limits_for(series.index, job, series["labels"])
        self._survey = replace(
            survey,
            changes=with_better_of(survey.changes, self._limits),
            suspected=with_better_of(survey.suspected, self._limits),
        )
        self._changes = ledger.changes

    def done(self, events: Events | None) -> tuple[Ledger, pd.DataFrame]:
        ledger, run, survey = self._ledger, self._run, self._survey
        names = survey.suspected["series"]
        early = passes_early_rules(survey.suspected, self._limits) & ~self._rewound[names].to_numpy()
        early &= ~muted(names, self._series["labels"][names], ledger, self._now)
        found, suspected = self._reconcile(early)
        grouping = Assignment(self._changes, self._series, joint=survey.joint)
        self._changes, incidents = grouping.done(ledger.incidents, events)

        changes, marks = self._due_changes(found)
        table, front, silent, recovered = self._health()
        news = News(changes, self._due_suspicions(suspected, early), self._passed(), silent, recovered)
        if not news.is_empty:
            news = replace(news, withdrawn=self._withdrawn())

        present = {name: run.routes.get(name, Route(groups=None)) for name in run.receivers}
        routes = routes_after(ledger, present, self._now)
        updated = Ledger(self._changes, table, ledger.notes, incidents)
        messages, incidents = messages_for(news, updated, routes, self._job, run.run, self._now)
        notes = queued(ledger, present, messages, self._now).model_copy(
            update={"run": run.run, "started": None if self._overtaken else run.started, "front": front}
        )
        entry = Ledger(
            altered(ledger.changes, self._changes),
            altered(ledger.series, table),
            notes,
            altered(ledger.incidents, incidents),
        )
        return entry, marks

    def _reconcile(self, early: BoolArray) -> tuple[IntArray, IntArray]:
        """Enter the run's changes and its `early` suspicions, and return the ledger's row for each."""
        kinds = self._job.scan_settings(1).kinds if self._job.has_p_values() else KINDS
        work = Reconciliation(
            self._changes, self._series, self._run.run, overtaken=self._overtaken, kinds=kinds
        )
        rows = work.take(self._survey, early)
        labels = (
            self._series.set_index("key")["labels"].reindex(work.changes["key"]).set_axis(work.changes.index)
        )
        self._changes = work.changes.assign(series_labels=labels.fillna(work.changes["series_labels"]))
        return rows

    def _due_changes(self, found: IntArray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The survey's rows that are to be sent now, and the marks of all its rows."""
        changes, rows = self._changes, self._survey.changes
        waiting = changes.loc[found]
        waiting = waiting[(waiting["told"] == Notified.NOTHING) & (waiting["unsent"] != Unsent.REOPENED)]
        changes.loc[waiting.index, "alike_of"] = covering_dismissals(waiting, changes, self._now)
        own = changes.loc[found].reset_index(drop=True)
        state = states(own, self._ledger, self._now)
        marks = pd.DataFrame({"new": own["new_in"] == self._run.run, "id": own["id"], "state": state})

        # An excursion that is over by the time it is found is still news. Any other must be open.
        fresh = marks["new"] | (own["unsent"] == Unsent.REPAIRED)
        unseen = state.isin(["open", "muted"]) | (fresh & (state == "ended")) | (own["alike_of"] != "")
        unsent = self._reasons_not_to_send(own)
        candidates = unseen & (own["told"] == Notified.NOTHING)
        confirms = own["told"] == Notified.SUSPICION
        is_muted = muted(own["series"], own["series_labels"], self._ledger, self._now)
        due = (candidates & (unsent == "")) | (confirms & ~is_muted)
        noted = candidates & ~(own["unsent"].isin(_HELD) & (unsent == Unsent.REWOUND))
        changes.loc[changes.index[found[noted]], "unsent"] = unsent[noted].array
        changes.loc[changes.index[found[due]], "told"] = Notified.CHANGE

        ended = changes.loc[changes["ended_by"] != "", ["ended_by", "id"]].drop_duplicates("ended_by")
        ends = ended.set_index("ended_by")["id"].reindex(own["id"]).set_axis(own.index)
        rows = rows.assign(**marks, confirms=confirms, ends=ends, **own[["incident_id", "recovery"]])
        return self._with_steps(rows[due]), marks

    def _reasons_not_to_send(self, own: pd.DataFrame) -> pd.Series:
        """For each of the survey's changes, the first `Unsent` that applies, or "". `own` has their rows."""
        rows = self._survey.changes
        # A change whose entry was lost may have aged past the limit since.
        ages = rows[["age", "elapsed"]].mask(own["unsent"] == Unsent.REPAIRED)
        old = about_old_data(rows, places(own), self._series, self._job.samples_to_confirm(sys.maxsize))
        applies: dict[Unsent, Any] = {
            Unsent.RULES: ~passes_rules(rows.assign(**ages), self._limits),
            Unsent.ALIKE: own["alike_of"] != "",
            Unsent.REWOUND: self._rewound[rows["series"]].to_numpy(),
            Unsent.OLD_DATA: old & ~own["unsent"].isin(_HELD),
            Unsent.MUTED: muted(own["series"], own["series_labels"], self._ledger, self._now),
        }
        reasons = np.select(list(applies.values()), [np.array(each.value) for each in applies], "")
        return pd.Series(reasons, own.index, "str")

    def _due_suspicions(self, suspected: IntArray, early: BoolArray) -> pd.DataFrame:
        wanted = early & (suspected != UNPAIRED)
        own = self._changes.loc[suspected[wanted]]
        unsent = own["suspected"] & ~own["withdrawn"] & (own["told"] == Notified.NOTHING)
        due = (unsent & (covering_dismissals(own, self._changes, self._now) == "")).to_numpy()
        self._changes.loc[own.index[due], "told"] = Notified.SUSPICION
        rows = self._survey.suspected[wanted].assign(id=own["id"].array, incident_id=own["incident_id"].array)
        return self._with_steps(rows[due])

    def _passed(self) -> list[Row]:
        """The suspicions that were sent, and have come to nothing."""
        changes = self._changes
        passed = self._unmuted(changes[changes["withdrawn"] & (changes["told"] == Notified.SUSPICION)])
        changes.loc[passed.index, "told"] = Notified.NOTHING
        return self._listed(passed)

    def _withdrawn(self) -> list[Row]:
        """The changes that were sent, and have been withdrawn since the last message."""
        withdrawn = self._unmuted(self._changes[self._changes["retract"]])
        self._changes.loc[withdrawn.index, "retract"] = False
        return self._listed(withdrawn)

    def _health(self) -> tuple[pd.DataFrame, float | None, list[Row], list[Row]]:
        """The ledger's series, its front, and the rows for the series that fell silent or recovered."""
        table, series, rejected = self._ledger.series, self._series, self._survey.rejected
        if self._overtaken:
            return table, None, [], []
        if went_back(series):  # What an old input has or lacks says nothing of today's series.
            return *advanced(table, series, self._ledger.notes.front), [], []
        table = examined(table, series, rejected, self._limits["stale_after"], self._now)
        table, front = advanced(table, series, self._ledger.notes.front)

        concerned = table[in_trouble(table) != table["told"]]
        wanted = limits_for(pd.Index(concerned["name"]), self._job, concerned["labels"])["alert_on_vanished"]
        quiet = np.zeros(len(table), bool)
        quiet[concerned.index] = muted(concerned["name"], concerned["labels"], self._ledger, self._now)
        quiet[concerned.index] |= (concerned["trouble"] == Trouble.VANISHED).to_numpy() & ~wanted.to_numpy()
        table, silent, recovered = news_of(table, series, rejected, quiet)
        return table, front, silent, recovered

    def _unmuted(self, changes: pd.DataFrame) -> pd.DataFrame:
        return changes[~muted(changes["series"], changes["series_labels"], self._ledger, self._now)]

    def _listed(self, changes: pd.DataFrame) -> list[Row]:
        return as_rows(listing(changes, self._ledger, self._now)) if len(changes) else []

    def _with_steps(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(step=self._series["step"].reindex(rows["series"]).array)


def _peer_groups(labels: pd.Series, job: Analysis) -> pd.Series:
    """For each series, a text that it shares with the others of its `--group-by` group."""
    if not (names := job.group_by):
        return pd.Series("", labels.index, "str")
    return labels.map(lambda text: repr([labels_in(text).get(name) for name in names]))
