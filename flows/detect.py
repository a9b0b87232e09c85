"""The pipeline's answer in one process, with no Prefect, Dask or cache."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from scancp._reading.intake import Intake, require_distinct, sources_of
from scancp._reading.labels import with_labels
from scancp._reading.sources.source import Source
from scancp._result import Result
from scancp._scan.compiling import compile_ahead
from scancp._scan.explain.explanation import Explanation
from scancp._scan.explain.restore import restored
from scancp._scan.explain.table import cautions, first_few
from scancp._scan.scan import scan_each, scan_together
from scancp._set_aside import require_series, setting_aside
from scancp._signal import Signal, as_signal
from scancp_pipeline.alerts.rules import exclusions, with_better
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.settings_check import SCAN
from scancp_pipeline.schemas.tables import validate_batch
from scancp_pipeline.schemas.time_column import common_time_type, time_type
from scancp_pipeline.tasks.align import aligned_group
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.estimate import Estimator
from scancp_pipeline.tasks.explain import net_of_covariates, net_of_peers, net_series, panel_of
from scancp_pipeline.tasks.grouping import Grouping
from scancp_pipeline.tasks.orchestration.log import terminal

Read = tuple[Intake, list[tuple[str, pd.Series]]]


def read_inputs(analysis: Analysis, sources: Sequence[Source] = ()) -> Read:
    """How the inputs were read, and each series with its name. `sources` are theirs, if already found."""
    intake = Intake()
    sources = sources or sources_of(analysis.inputs, analysis.read)
    return intake, list(intake.read(sources, analysis.read, exclusions(analysis)))


class Detection:
    """The input of an analysis, read and checked.

    Attributes:
        intake: How it was read, and the series that have been rejected so far.
        time_type: The type that holds the times of all series.
        series_count: How many series are to be scanned.
    """

    def __init__(self, analysis: Analysis, read: Read | None = None) -> None:
        """`read` is what `read_inputs` gave, or a part of it. Without it the inputs are read."""
        self._analysis = analysis
        self.intake, named = read or read_inputs(analysis)
        require_distinct(name for name, _ in named)
        faults = validate_batch(dict(named))
        self.intake.rejected |= faults
        series = {name: each.rename(name) for name, each in named if name not in faults}
        require_series(len(series), self.intake.rejected, strict=analysis.strict)
        self._series = series
        self._grouping = Grouping.of(list(series), self.intake.series_labels, analysis)
        self.intake.rejected |= self._grouping.rejected
        self._groups = {
            group: {name: series[name] for name in names} for group, names in self._grouping.groups.items()
        }
        if analysis.mode == "sync":
            self._groups = {
                group: aligned_group(group, own, self.intake.rejected) for group, own in self._groups.items()
            }
        scanned = [each for own in self._groups.values() for each in own.values()]
        self.series_count = len(scanned)
        require_series(self.series_count, self.intake.rejected, strict=analysis.strict)
        self.time_type = common_time_type(map(time_type, scanned))

    def results(self) -> Iterator[Result]:
        """A result for each series, or one for each group in sync mode."""
        done = 0
        said: list[str] = []
        if self._analysis.method == SCAN:
            solver = self._analysis.fit_settings().solver
            compile_ahead(solver, lambda: import_solver(solver))
        for group in self._groups:
            series, explanations = self._explained(group)
            tables = [series] if series and self._analysis.mode == "sync" else series.values()
            for signal in map(as_signal, tables):
                with setting_aside(signal, self.intake.rejected):
                    result = self._analyse(signal)
                    if explanations:
                        result = restored(result, [explanations[str(name)] for name in signal.names])
                        said += cautions(result)
                    yield result
                    done += 1
        for caution in first_few(said):
            terminal.warning("%s", caution)
        require_series(done, self.intake.rejected, strict=self._analysis.strict)

    def labelled(self, changes: pd.DataFrame) -> pd.DataFrame:
        """The changepoint table with the input's labels, if it has any, and with the job's `better`."""
        changes = with_labels(changes, self.intake.labels, joint=self._analysis.mode == "sync")
        return with_better(changes, self._analysis, self.intake.series_labels)

    def _explained(self, group: str) -> tuple[dict[str, pd.Series], dict[str, Explanation]]:
        """A group's series net of its covariates and peers, and what was taken out of each."""
        analysis, series, rejected = self._analysis, self._groups[group], self.intake.rejected
        explanations: dict[str, Explanation] = {}
        if analysis.covariates:
            covariates = {
                wanted: self._series[name] for wanted, name in self._grouping.covariates[group].items()
            }
            explanations = net_of_covariates(
                series, covariates, analysis.scan_settings(1).for_search(), rejected
            )
            series = net_series(series, explanations)
        if analysis.controls and series:
            settings = analysis.scan_settings(1).for_search()
            explanations = net_of_peers(series, explanations, panel_of(series, settings), settings, rejected)
            series = net_series(series, explanations)
        return series, explanations

    def _analyse(self, signal: Signal) -> Any:
        analysis = self._analysis
        if analysis.method != SCAN:
            return Estimator(analysis.method, analysis.settings).detect(signal)
        settings = analysis.scan_settings(self.series_count)
        if analysis.mode == "sync":
            return scan_together(signal, settings, analysis.joint_norm(), parallel=True)
        return scan_each(signal, settings, parallel=True)[0]
