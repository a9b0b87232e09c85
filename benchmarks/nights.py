"""A job's runs in one process: the flow's own ledger, without Prefect or Dask."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from scancp import Result
from scancp._runs.file_names import new_run_id
from scancp._scan.scan import scan_each
from scancp._signal import as_signal
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.receiver import Receiver
from scancp_pipeline.alerts.ledger.history import open_journal
from scancp_pipeline.alerts.ledger.notes import Message
from scancp_pipeline.alerts.ledger.progress import time_warnings
from scancp_pipeline.alerts.ledger.renames import landmarks_for
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.ledger.triage import listing
from scancp_pipeline.alerts.preflight import events_of
from scancp_pipeline.alerts.recording import RunInfo, in_doubt, record, series_of
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.retest import Retested, laxer, with_weaker

RECEIVER = "address:any"


class Nights:
    """One output, and the job's other settings.

    Attributes:
        messages: Every message of the runs.
        warnings: What the last run said of its times.
    """

    def __init__(self, out: object, **settings: object) -> None:
        self.job = Job(inputs=["-"], out=str(out), **settings)
        self.out = Folder.at(str(out))
        self.messages: list[Message] = []
        self.warnings: list[str] = []

    def scan(self, series: Sequence[pd.Series], **options: object) -> pd.DataFrame:
        """A run of the default method."""
        signals, settings = {y.name: as_signal(y) for y in series}, self.job.scan_settings(len(series))
        results = [scan_each(signal, settings, parallel=False)[0] for signal in signals.values()]
        return self.enter(
            results, lambda name: scan_each(signals[name], laxer(settings), parallel=False)[0], **options
        )

    def start(self, receivers: Iterable[Receiver] | None = None) -> RunInfo:
        """Begin a run."""
        follows = open_journal(self.out).read().notes.started
        routes = {each.id: each.route for each in receivers or ()}
        ids = [RECEIVER] if receivers is None else list(routes)
        return RunInfo(new_run_id(), datetime.now(UTC), follows, ids, routes)

    def enter(
        self, results: Sequence[Result], retest: Callable[[str], Result] | None = None, **options: object
    ) -> pd.DataFrame:
        """Record a run's results, and return its table. `retest` gives a series' laxer result."""

        def surveys(known: pd.DataFrame) -> list[Survey]:
            samples = [result.components() for result in results]
            shares = landmarks_for(known, [each["series"].unique() for each in samples])
            return [
                Survey.of(own, result.to_frame(), result.suspected, share)
                for own, result, share in zip(samples, results, shares, strict=True)
            ]

        return self.record(surveys, retest, **options)

    def record(
        self,
        surveys: Callable[[pd.DataFrame], list[Survey]],
        retest: Callable[[str], Result] | None = None,
        *,
        rejected: Mapping[str, str] | None = None,
        occasion: RunInfo | None = None,
        now: datetime | None = None,
        labels: Mapping[str, Mapping[str, str]] | None = None,
    ) -> pd.DataFrame:
        """Like `enter`, with a function that surveys the run given the ledger's series."""
        occasion = occasion or self.start()
        now = now or datetime.now(UTC)
        journal = open_journal(self.out)
        ledger = journal.known
        survey = Survey.joined(surveys(ledger.series), rejected or {}, joint=self.job.mode == "sync")
        survey = survey.with_series_labels(labels or {})
        if retest:
            survey = with_weaker(survey, [Retested(retest(name)) for name in in_doubt(ledger, survey)])
        self.warnings = time_warnings(series_of(ledger, survey, occasion, now))
        while True:
            entry, marks = record(journal.read(), survey, self.job, occasion, now, events_of(self.job))
            if journal.append(entry):
                break
        self.messages += entry.notes.messages.values()
        return survey.changes.assign(**marks)

    def told(self, section: str = "changes") -> list[dict]:
        """The rows of all messages."""
        return [row for message in self.messages for row in getattr(message, section)]

    def ledger(self) -> pd.DataFrame:
        """What `scancp alerts` lists."""
        ledger = open_journal(self.out).read()
        return listing(ledger.changes.sort_values(["series", "position"]), ledger, datetime.now(UTC))


def planted_survey(
    table: pd.DataFrame, shifts: Mapping[str, Mapping[int, float]], known: pd.DataFrame, **columns: object
) -> list[Survey]:
    """The survey of a method that found just these shifts from a level of 100, by series and position."""
    samples = pd.DataFrame(
        {
            "series": table.columns.repeat(len(table)),
            "index": np.tile(np.arange(len(table)), table.shape[1]),
            "time": table.index[np.tile(np.arange(len(table)), table.shape[1])],
            "value": table.to_numpy().T.ravel(),
            "season": 0.0,
        }
    )
    rows = [(name, at, size) for name, own in shifts.items() for at, size in sorted(own.items())]
    changes = pd.DataFrame(rows, columns=["series", "index", "shift"])
    changes = changes.astype({"series": "str", "index": np.int64, "shift": float})
    changes = changes.assign(
        time=table.index[changes["index"]],
        shift_se=0.1,
        p_value=1e-12,
        index_low=changes["index"],
        index_high=changes["index"],
        before=100.0,
        after=100 + changes["shift"],
        percent=changes["shift"],
        kind="level",
    ).assign(**columns)
    return [Survey.of(samples, changes, changes.iloc[:0], known)]
