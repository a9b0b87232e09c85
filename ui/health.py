"""How the job itself is doing. No alert is good news only while the job runs, scans and delivers."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from scancp._errors import InputError
from scancp._plots import times
from scancp._plots.labels import counted
from scancp._storage.faults import RunError
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.ui.runs import Run, Runs

SCHEDULE_RUNS = 4  # the newest runs, from whose spacing the job's schedule is guessed
LATE = 2  # times the longest of those spacings
LEAST_LATE = 3600  # seconds, so that a few runs in a row by hand make no schedule

TROUBLES = {
    "stale": "Its newest sample is too old.",
    "frozen": "It used to move, and now stands at one value.",
    "vanished": "It is no longer in the input.",
}


@dataclass(frozen=True)
class Health:
    """The state of a job.

    Attributes:
        run: The id of the last run that finished, if one has and can be read.
        last_run: When that one finished.
        late: Whether the next is overdue, by the spacing of the runs before.
        fault: Why the last run cannot be read, if it cannot.
        series: How many series it scanned.
        rejected: Why it rejected each other series.
        silent: The trouble of each series that is stale, frozen or vanished.
        pending: How many messages the next run will try again.
        parked: How many were refused, and wait for a person.
    """

    run: str
    last_run: datetime | None
    late: bool
    fault: str
    series: int
    rejected: Mapping[str, str]
    silent: Mapping[str, str]
    pending: int
    parked: int

    @classmethod
    def of(cls, overview: Overview, runs: Runs, now: datetime) -> "Health":
        """The health that the ledger and the latest run show."""
        ledger = overview.health()
        try:
            run = runs.latest()
            fault = "" if run else "No run has finished."
        except (RunError, InputError) as error:
            run = None
            fault = str(error)
        return cls(
            run=run.manifest.id if run else "",
            last_run=run.manifest.created if run else None,
            late=run is not None and _is_late(run, runs, now),
            fault=fault,
            series=run.manifest.series if run else 0,
            rejected=run.manifest.rejected if run else {},
            silent={row["series"]: row["trouble"] for row in ledger["silent"]},
            pending=ledger["pending"],
            parked=ledger["parked"],
        )

    @property
    def problems(self) -> list[str]:
        """A sentence on each thing that is wrong."""
        undelivered = self.pending + self.parked
        sentences = [
            self.fault,
            self.late and "The next run is overdue.",
            undelivered and f"{counted(undelivered, 'message')} not delivered.",
            self.silent and f"{counted(len(self.silent), 'series')} silent.",
            self.rejected and f"{counted(len(self.rejected), 'series')} rejected.",
        ]
        return [sentence for sentence in sentences if sentence]


def _is_late(latest: Run, runs: Runs, now: datetime) -> bool:
    waited = (now - latest.manifest.created).total_seconds()
    if waited < LEAST_LATE:
        return False
    recent = [latest]
    try:
        while len(recent) < SCHEDULE_RUNS and (earlier := runs.named(recent[-1].manifest.previous or "")):
            recent.append(earlier)
    except (RunError, InputError):
        return False
    ends = [times.as_number(run.manifest.created) for run in recent]
    spacings = [later - sooner for later, sooner in pairwise(ends)]
    return len(spacings) > 1 and waited > LATE * max(spacings)
