"""A job's runs in one process: the flow's own ledger, without Prefect or Dask."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime

import pandas as pd

from scancp import Result
from scancp._runs.file_names import new_run_id
from scancp._scan.scan import scan_each
from scancp._signal import as_signal
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.receiver import Receiver
from scancp_pipeline.alerts.ledger.history import open_journal
from scancp_pipeline.alerts.ledger.notes import Message
from scancp_pipeline.alerts.ledger.renames import landmarks_for
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.ledger.triage import listing
from scancp_pipeline.alerts.preflight import events_of
from scancp_pipeline.alerts.recording import RunInfo, in_doubt, record
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.retest import Retested, laxer, with_weaker

RECEIVER = "address:any"


class Nights:
    """One output, and the job's other settings.

    Attributes:
        messages: Every message of the runs.
    """

    def __init__(self, out: object, **settings: object) -> None:
        self.job = Job(inputs=["-"], out=str(out), **settings)
        self.out, self.messages = Folder.at(str(out)), list[Message]()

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
        self,
        results: Sequence[Result],
        retest: Callable[[str], Result] | None = None,
        *,
        rejected: Mapping[str, str] | None = None,
        occasion: RunInfo | None = None,
        now: datetime | None = None,
        labels: Mapping[str, Mapping[str, str]] | None = None,
    ) -> pd.DataFrame:
        """Record a run's results, and return its table. `retest` gives a series' laxer result."""
        occasion, journal = occasion or self.start(), open_journal(self.out)
        ledger, samples = journal.read(), [result.components() for result in results]
        known = landmarks_for(ledger.series, [each["series"].unique() for each in samples])
        parts = list(
            map(Survey.of, samples, map(Result.to_frame, results), [r.suspected for r in results], known)
        )
        survey = Survey.joined(parts, rejected or {}, joint=self.job.mode == "sync")
        survey = survey.with_series_labels(labels or {})
        if retest:
            survey = with_weaker(survey, [Retested(retest(name)) for name in in_doubt(ledger, survey)])
        entry, marks = record(
            ledger, survey, self.job, occasion, now or datetime.now(UTC), events_of(self.job)
        )
        assert journal.append(entry)
        self.messages += entry.notes.messages.values()
        return survey.changes.assign(**marks)

    def told(self, section: str = "changes") -> list[dict]:
        """The rows of all messages."""
        return [row for message in self.messages for row in getattr(message, section)]

    def ledger(self) -> pd.DataFrame:
        """What `scancp alerts` lists."""
        ledger = open_journal(self.out).read()
        return listing(ledger.changes.sort_values(["series", "position"]), ledger, datetime.now(UTC))
