"""A schedule replayed over a history in one process: real runs' scans, ledger and rules, with no sending."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from scancp._errors import InputError
from scancp._result import Result
from scancp._scan.compiling import compile_ahead
from scancp._scan.settings import ScanSettings
from scancp._set_aside import require_series, setting_aside
from scancp._signal import as_signal
from scancp_pipeline.alerts.ledger.renames import landmarks_for
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.flows.detect import Detection, read_inputs
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.time_column import NO_TIME, join_tables, time_type
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.replay.shared_scans import Searched, SharedScans
from scancp_pipeline.tasks.replay.timetable import Run, Schedule, Timetable
from scancp_pipeline.tasks.replay.trial import Trial, varied
from scancp_pipeline.tasks.retest import laxer


class Backtest:
    """A job's history, and a ledger for each threshold that is tried on it.

    Attributes:
        series: The whole history of each series.
        rejected: Why each series that the latest run could not analyse was skipped.
    """

    def __init__(self, job: Job, schedule: Schedule, trials: Sequence[Trial]) -> None:
        self._job = job
        self._trials = trials
        self.intake, named = read_inputs(job)
        Detection(job, (self.intake, named))  # This checks the whole history, and rejects what a run would.
        self.series = {name: each.rename(name) for name, each in named if name not in self.intake.rejected}
        self.rejected = self.intake.rejected
        self.timetable = Timetable(schedule, list(self.series.values()))
        self._scans = None
        if job.has_p_values():
            solver = job.fit_settings().solver
            compile_ahead(solver, partial(import_solver, solver))
            if job.mode == "async":
                self._scans = SharedScans(self.series, job.scan_settings(1))

    def play(self, run: Run) -> None:
        """Enter a run in every ledger. One that would have failed, as on too few samples, enters nothing."""
        try:
            if self._scans:
                self._play_scans(run, self._scans)
            else:
                self._play_detections(run)
        except InputError:
            if run is self.timetable.runs[-1]:
                raise

    def _play_scans(self, run: Run, scans: SharedScans) -> None:
        """Each series is searched once, and the thresholds only filter what that found."""
        detection, parts = self._read(run, self._job)
        rejected = detection.intake.rejected
        searched: dict[str, Searched] = {}
        for name, part in parts:
            if name not in rejected:
                with setting_aside(signal := as_signal(part), rejected):
                    searched[name] = scans.search(signal, run.rows(self.series[name]).start)
        require_series(len(searched), rejected, strict=self._job.strict)

        def results(settings: ScanSettings, names: Collection[str]) -> list[Result]:
            return [searched[name].result(settings) for name in names]

        samples = None
        for trial in self._trials:
            settings = trial.job.scan_settings(detection.series_count)
            found = results(settings, searched)
            if samples is None:  # The ledger reads nothing in them that alpha moves.
                samples = _samples(found, detection)
            survey = _survey(trial, samples, found, detection)
            trial.enter(run, trial.retested(survey, partial(results, laxer(settings))))
        self.rejected = rejected

    def _play_detections(self, run: Run) -> None:
        """Any other analysis is done anew for each threshold, as `scancp detect` does it."""
        for trial in self._trials:
            detection = self._read(run, trial.job)[0]
            found = list(detection.results())
            survey = _survey(trial, _samples(found, detection), found, detection)
            if trial.job.has_p_values():
                alpha = laxer(trial.job.scan_settings(detection.series_count)).alpha
                lax = varied(trial.job, fleet_alpha=False, alpha=alpha, max_changepoints=None)
                survey = trial.retested(survey, partial(self._detect_again, run, lax))
            trial.enter(run, survey)
            self.rejected = detection.intake.rejected

    def _detect_again(self, run: Run, job: Job, names: Collection[str]) -> list[Result]:
        results = self._read(run, job)[0].results()
        return [result for result in results if result.segments["series"].isin(names).any()]

    def _read(self, run: Run, job: Job) -> tuple[Detection, list[tuple[str, pd.Series]]]:
        """What the run would have read, checked. A series that has no rows yet is not in its input."""
        parts = [(name, _part(series, run)) for name, series in self.series.items()]
        parts = [(name, part) for name, part in parts if len(part)]
        intake = replace(self.intake, rejected=dict(self.intake.rejected))
        return Detection(job, (intake, parts)), parts


def _part(series: pd.Series, run: Run) -> pd.Series:
    part = series.iloc[run.rows(series)]
    return part.reset_index(drop=True) if time_type(series) == NO_TIME else part


def _samples(results: Sequence[Result], detection: Detection) -> pd.DataFrame:
    return join_tables([result.components() for result in results], detection.time_type)


def _survey(trial: Trial, samples: pd.DataFrame, results: Sequence[Result], detection: Detection) -> Survey:
    changes = join_tables([result.to_frame() for result in results], detection.time_type)
    suspected = join_tables([result.suspected for result in results], detection.time_type)
    (known,) = landmarks_for(trial.ledger.series, [samples["series"].unique().tolist()])
    survey = Survey.of(samples, changes, suspected, known)
    survey = Survey.joined([survey], detection.intake.rejected, joint=trial.job.mode == "sync")
    return survey.with_series_labels(detection.intake.series_labels)
