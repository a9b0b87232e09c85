"""The pipeline's answer in one process, with no Prefect, Dask or cache."""

from collections.abc import Iterator, Sequence

import pandas as pd

from scancp._reading.intake import Intake, require_distinct, sources_of
from scancp._reading.labels import with_labels
from scancp._reading.sources.source import Source
from scancp._result import Result
from scancp._scan.compiling import compile_ahead
from scancp._scan.scan import scan_each, scan_together
from scancp._set_aside import require_series, setting_aside
from scancp._signal import Signal, as_signal
from scancp_pipeline.alerts.rules import exclusions, with_better
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.schemas.settings_check import SCAN
from scancp_pipeline.schemas.tables import validate_batch
from scancp_pipeline.schemas.time_column import common_time_type, time_type
from scancp_pipeline.tasks.align import join_series
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.estimate import Estimator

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
        series_count: How many series passed validation.
    """

    def __init__(self, analysis: Analysis, read: Read | None = None) -> None:
        """`read` is what `read_inputs` gave, or a part of it. Without it the inputs are read."""
        self._analysis = analysis
        self.intake, named = read or read_inputs(analysis)
        require_distinct(name for name, _ in named)
        faults = validate_batch(dict(named))
        self.intake.rejected |= faults
        series = {name: each.rename(name) for name, each in named if name not in faults}
        self.series_count = len(series)
        require_series(self.series_count, self.intake.rejected, strict=analysis.strict)
        if analysis.mode == "sync":
            frame = join_series(series, self.intake.rejected)
            self._signals, columns = [as_signal(frame)], [frame.iloc[:, 0]]
        else:
            self._signals, columns = [as_signal(each) for each in series.values()], list(series.values())
        self.time_type = common_time_type(map(time_type, columns))

    def results(self) -> Iterator[Result]:
        """A result for each series, or one for all in sync mode."""
        done = 0
        if self._analysis.method == SCAN:
            solver = self._analysis.fit_settings().solver
            compile_ahead(solver, lambda: import_solver(solver))
        for signal in self._signals:
            with setting_aside(signal, self.intake.rejected):
                yield self._analyse(signal)
                done += 1
        require_series(done, self.intake.rejected, strict=self._analysis.strict)

    def labelled(self, changes: pd.DataFrame) -> pd.DataFrame:
        """The changepoint table with the input's labels, if it has any, and with the job's `better`."""
        changes = with_labels(changes, self.intake.labels, joint=self._analysis.mode == "sync")
        return with_better(changes, self._analysis, self.intake.series_labels)

    def _analyse(self, signal: Signal) -> Result:
        analysis = self._analysis
        if analysis.method != SCAN:
            return Estimator(analysis.method, analysis.settings).detect(signal)
        settings = analysis.scan_settings(self.series_count)
        if analysis.mode == "sync":
            return scan_together(signal, settings, analysis.joint_norm(), parallel=True)
        return scan_each(signal, settings, parallel=True)[0]
