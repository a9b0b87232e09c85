"""Scan each column of a table by itself, through the stages."""

from collections import deque
from collections.abc import Iterator, Sequence

import pandas as pd

from scancp._arrays import FloatArray
from scancp._scan.fit.blocks import fit_blocks, join_blocks, split_blocks
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.fit.solvers import usable_cores
from scancp._scan.results import ScanResult
from scancp._scan.settings import Period, ScanSettings
from scancp._scan.stages import Prepared, build_detector, decompose, prepare
from scancp._signal import UNNAMED, Signal

LENIENT_ALPHA = 0.3  # A scan whose changes are only candidates keeps all that any sensible alpha would.


def scan_each(signal: Signal, settings: ScanSettings, parallel: bool) -> list[ScanResult]:
    """A result for each column. The windows of all are fitted together, which saves Lightning's start-up."""
    columns = [prepare(signal.column(column), settings) for column in range(len(signal.names))]
    workers = usable_cores() if parallel else 1
    fitted = zip(columns, fit_columns(columns, parallel), strict=True)
    return [decompose(prepared, build_detector(fits), settings, fits, workers) for prepared, fits in fitted]


def scan_derived(
    values: FloatArray,
    time: pd.Index | None,
    *,
    min_segment: int | None = None,
    period: Period = None,
    alpha: float = LENIENT_ALPHA,
) -> ScanResult:
    """Scan a series that was made from the user's, such as a weighted sum. It needs no torch."""
    settings = ScanSettings(alpha=alpha, period=period, min_segment=min_segment, solver="lstsq")
    return scan_each(Signal(values[:, None], (UNNAMED,), time), settings, parallel=False)[0]


def fit_columns(tables: Sequence[Prepared], parallel: bool) -> Iterator[RollingFits]:
    """The window fits of each column of `tables`, which have one length."""
    fit = tables[0].fit
    columns = [column for table in tables for column in table.grid.values.T]
    chunks = [split_blocks(column, fit.w) for column in columns]
    blocks = deque(fit_blocks([chunk for own in chunks for chunk in own], fit, parallel))
    for column, own in zip(columns, chunks, strict=True):
        yield join_blocks(column, fit, [blocks.popleft() for _ in own])  # Which frees them.
