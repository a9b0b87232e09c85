"""A schedule replayed over a history in one process: real runs' scans, ledger and rules, with no sending."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from scancp._errors import InputError
from scancp._reading.labels import with_labels
from scancp._reading.sources.source import Source
from scancp._result import Result
from scancp._scan.compiling import compile_ahead
from scancp._scan.settings import ScanSettings
from scancp._set_aside import require_series, setting_aside
from scancp._signal import as_signal
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.renames import landmarks_for
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.flows.detect import Detection, read_inputs
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.time_column import NO_TIME, join_tables, time_type
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.incremental.tables import with_withdrawals
from scancp_pipeline.tasks.replay.monitored import Monitored
from scancp_pipeline.tasks.replay.shared_scans import Searched, SharedScans
from scancp_pipeline.tasks.replay.timetable import Run, Schedule, Timetable
from scancp_pipeline.tasks.replay.trial import Trial, varied
from scancp_pipeline.tasks.retest import laxer


class Backtest:
    """A job's history, and a ledger for each threshold that is tried on it.

    Attributes:
        intake: How the history was read.
        series: The whole history of each series.
        rejected: Why each series that the latest run could not analyse was skipped.
    """

    def __init__(
        self, job: Job, sources: Sequence[Source], schedule: Schedule, trials: Sequence[Trial]
    ) -> None:
        is_explained = bool({"covariates", "controls"} & job.described().keys())
        if job.incremental and is_explained:
            raise InputError(
                "A backtest cannot replay --incremental with --covariates or --controls. Drop --incremental, "
                "to replay ordinary runs."
            )
        if job.incremental and schedule.keep:
            raise InputError("Incremental runs keep their own history. Drop --keep, and set --history.")
        self._job = job
        self._trials = trials
        self.intake, named = read_inputs(job, sources)
        job.refuse_sample_labels(bool(self.intake.labels))
        Detection(job, (self.intake, named))  # This checks the whole history, and rejects what a run would.
        self.series = {name: each.rename(name) for name, each in named if name not in self.intake.rejected}
        self.rejected = self.intake.rejected
        self.timetable = Timetable(schedule, list(self.series.values()))

        self._play: Callable[[Run], None] = self._play_detections
        if job.has_p_values():
            solver = job.fit_settings().solver
            compile_ahead(solver, partial(import_solver, solver))
        if job.incremental:
            self._play = partial(self._play_updates, [Monitored(trial.job) for trial in trials])
        elif job.has_p_values() and job.mode == "async" and not is_explained:
            self._play = partial(self._play_scans, SharedScans(self.series, job.scan_settings(1)))

    def play(self, run: Run) -> None:
        """Enter a run in every ledger. One that would have failed, as on too few samples, enters nothing."""
        try:
            self._play(run)
        except InputError:
            if run is self.timetable.runs[-1]:
                raise

    def _play_scans(self, scans: SharedScans, run: Run) -> None:
        """Each series is searched once, and the thresholds only filter what that found."""
        seen = self._read(run, self._job)
        searched: dict[str, Searched] = {}
        for name, part in seen.series.items():
            with setting_aside(signal := as_signal(part), seen.rejected):
                searched[name] = scans.search(signal, seen.first_rows[name])
        require_series(len(searched), seen.rejected, strict=self._job.strict)

        def results(settings: ScanSettings, names: Collection[str]) -> list[Result]:
            return [searched[name].result(settings) for name in names]

        samples = None
        entered: list[tuple[Trial, Ledger, Survey]] = []
        for trial in self._trials:
            settings = trial.job.scan_settings(seen.detection.series_count)
            found = results(settings, searched)
            if samples is None:  # The ledger reads nothing in them that alpha moves.
                samples = seen.samples(found)
            survey = seen.survey(trial, samples, found)
            # On a few series the ledger is most of the work, and thresholds that agree so far can share one.
            twin = next((each[0] for each in entered if trial.would_repeat(*each, survey)), None)
            if twin:
                trial.follow(twin)
            else:
                entered.append((trial, trial.ledger, survey))
                trial.enter(run, trial.retested(survey, partial(results, laxer(settings))))

    def _play_updates(self, monitors: Sequence[Monitored], run: Run) -> None:
        """Each threshold has its own states, since what a Monitor has confirmed decides what it screens."""
        seen = self._read(run, self._job)
        for trial, monitored in zip(self._trials, monitors, strict=True):
            survey = monitored.survey(seen.series, seen.known(trial), seen.detection.time_type, seen.rejected)
            trial.enter(run, with_withdrawals(seen.completed(trial, survey)))

    def _play_detections(self, run: Run) -> None:
        """Any other analysis is done anew for each threshold, as `scancp detect` does it."""
        for trial in self._trials:
            seen = self._read(run, trial.job)
            found = list(seen.detection.results())
            survey = seen.survey(trial, seen.samples(found), found)
            if trial.job.has_p_values():
                alpha = laxer(trial.job.scan_settings(seen.detection.series_count)).alpha
                lax = varied(trial.job, fleet_alpha=False, alpha=alpha, max_changepoints=None)
                survey = trial.retested(survey, partial(self._detect_again, run, lax))
            trial.enter(run, survey)

    def _detect_again(self, run: Run, job: Job, names: Collection[str]) -> list[Result]:
        results = self._read(run, job).detection.results()
        return [result for result in results if result.segments["series"].isin(names).any()]

    def _read(self, run: Run, job: Job) -> "_Seen":
        """What the run would have read, checked. A series that has no rows yet is not in its input."""
        parts = {}
        first_rows = {}
        for name, series in self.series.items():
            rows = run.rows(series)
            if len(part := series.iloc[rows]):
                parts[name] = part.reset_index(drop=True) if time_type(series) == NO_TIME else part
                first_rows[name] = rows.start
        intake = replace(self.intake, rejected=dict(self.intake.rejected))
        detection = Detection(job, (intake, list(parts.items())))
        self.rejected = intake.rejected
        valid = {name: part for name, part in parts.items() if name not in intake.rejected}
        return _Seen(detection, valid, first_rows)


@dataclass(frozen=True, eq=False)
class _Seen:
    """One run's input. `first_rows` says where each of its series starts in the whole history."""

    detection: Detection
    series: dict[str, pd.Series]
    first_rows: dict[str, int]

    @property
    def rejected(self) -> dict[str, str]:
        return self.detection.intake.rejected

    def known(self, trial: Trial) -> pd.DataFrame:
        return next(landmarks_for(trial.ledger.series, [list(self.series)]))

    def samples(self, results: Sequence[Result]) -> pd.DataFrame:
        return join_tables([result.components() for result in results], self.detection.time_type)

    def survey(self, trial: Trial, samples: pd.DataFrame, results: Sequence[Result]) -> Survey:
        changes = join_tables([result.to_frame() for result in results], self.detection.time_type)
        suspected = join_tables([result.suspected for result in results], self.detection.time_type)
        return self.completed(trial, Survey.of(samples, changes, suspected, self.known(trial)))

    def completed(self, trial: Trial, survey: Survey) -> Survey:
        """The survey with the rejected series, and with the labels that rules and messages use."""
        intake = self.detection.intake
        joint = trial.job.mode == "sync"

        def labelled(rows: pd.DataFrame) -> pd.DataFrame:
            skipped = rows["series"].map(self.first_rows).astype("int64")
            moved = {name: rows[name] + skipped for name in ("index", "index_low", "index_high")}
            return with_labels(rows.assign(**moved), intake.labels, joint=joint)

        survey = Survey.joined([survey], self.rejected, joint=joint).with_series_labels(intake.series_labels)
        return survey.labelled(labelled) if intake.labels else survey
