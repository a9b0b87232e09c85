"""One threshold's ledger in a backtest. It is kept in memory, under the rules that real runs have."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import pandas as pd
from pydantic import ValidationError

from scancp._errors import InputError
from scancp._result import Result
from scancp._runs.file_names import new_run_id
from scancp._scan.settings import ScanSettings
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.recording import RunInfo, in_doubt, record
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.replay.timetable import Run
from scancp_pipeline.tasks.retest import Retested, laxer, with_weaker

COLUMNS = ["series", "time", "sent_at", "index", "shift", "p_value", "before", "after", "percent", "kind"]
WHERE_GIVEN = ["sample_seconds", "scope", "label", "label_before"]
ALPHA_FACTORS = (5, 0.1, 0.01)  # by which the job's alpha is varied, unless others are asked for


class Trial:
    """The job at one threshold, and what its runs have sent so far.

    Attributes:
        label: The threshold, in the words of its flag.
        runs: The runs that have been entered.
    """

    def __init__(self, label: str, job: Job) -> None:
        self.label = label
        self.job = job
        self.ledger = Ledger()
        self.runs: list[Run] = []
        self._sent: list[dict[str, object]] = []

    def retested(self, survey: Survey, laxer: Callable[[Collection[str]], Sequence[Result]]) -> Survey:
        """The survey with the weaker changes of the series in doubt, which `laxer` scans again."""
        names = in_doubt(self.ledger, survey)
        return with_weaker(survey, [Retested(result) for result in laxer(names)] if names else [])

    def enter(self, run: Run, survey: Survey) -> None:
        """Record a run, and note what it sends."""
        occasion = RunInfo(new_run_id(), run.now, self.ledger.notes.started, [])
        entry = record(self.ledger, survey, self.job, occasion, run.now)[0]
        self.ledger = self.ledger.after([entry])
        sent = [
            row | {"sent_at": run.at, "run": len(self.runs), "suspected": section == "suspected"}
            for message in entry.notes.messages.values()
            for section in ("changes", "suspected")
            for row in getattr(message, section)
        ]
        self._sent += sent
        self.runs.append(run)

    def would_repeat(self, other: "Trial", its_ledger: Ledger, its_survey: Survey, survey: Survey) -> bool:
        """Whether entering `survey` would do just what `other` did, when it entered its own in its ledger."""
        return (
            (self.ledger is its_ledger or not self.runs)
            and self.job.min_shift == other.job.min_shift
            and laxer(self.job.scan_settings(1)) == laxer(other.job.scan_settings(1))
            and survey.changes.equals(its_survey.changes)
            and survey.suspected.equals(its_survey.suspected)
        )

    def follow(self, other: "Trial") -> None:
        """Take over all that another has entered and sent."""
        self.ledger = other.ledger
        self.runs = other.runs.copy()
        self._sent = other._sent.copy()

    def alerts(self) -> pd.DataFrame:
        """A row an alert, in the order of sending. `run` is its place in `runs`."""
        sent = pd.DataFrame(self._sent)
        given = [name for name in WHERE_GIVEN if name in sent]
        table = sent.reindex(columns=[*COLUMNS, *given, "suspected", "run", "id"])
        changes = self.ledger.changes
        withdrawn = table.pop("id").isin(changes.loc[changes["withdrawn"], "id"])
        types = dict.fromkeys(["shift", "p_value", "before", "after", "percent"], "float64")
        return table.astype(types | {"index": "int64", "run": "int64"}).assign(withdrawn=withdrawn)


def trials_of(job: Job, alphas: Sequence[float] | None, min_shifts: Sequence[str]) -> list[Trial]:
    """The job as it is, and then with each other threshold in place of its own."""
    if not job.has_p_values():
        if alphas:
            raise InputError(
                "--alphas applies only to the method scancp with its default threshold. Drop it."
            )
        trials = [Trial("as given", job)]
    else:
        own = ScanSettings(**job.settings).alpha
        others = alphas or [float(f"{own * factor:.3g}") for factor in ALPHA_FACTORS if own * factor < 1]
        every = [own, *sorted(set(others) - {own}, reverse=True)]
        trials = [Trial(f"--alpha {alpha:g}", varied(job, alpha=alpha)) for alpha in every]
    return trials + [Trial(f"--min-shift {size}", varied(job, min_shift=size)) for size in min_shifts]


def varied(job: Job, **changed: Any) -> Job:
    """The job with other values for some of its fields, or of its method's settings."""
    fields = {name: changed.pop(name) for name in list(changed) if name in Job.model_fields}
    try:
        return Job.model_validate(dict(job) | fields | {"settings": job.settings | changed})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = str(fault.get("ctx", {}).get("error", fault["msg"])).removesuffix(".")
        raise InputError(" ".join([*map(str, fault["loc"]), cause]) + ".") from None
