"""Lay a series' rows on its clock, so that a gap in time counts as missing samples."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, IntArray
from scancp._signal import CLOCKS, Signal

JITTER = 0.25  # of a tick: a spacing this near to a whole number of ticks is on the clock
REGULAR_SHARE = 0.9  # of the spacings must be on the clock for it to count as regular
IRREGULAR_GAP = 20  # ticks: on an irregular clock, only a pause this long is a gap
GROWTH = 10  # the most that gaps may multiply a series' length by, so that memory stays bounded


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced grid points that hold a signal's rows.

    Attributes:
        values: A row for each grid point. Those without a sample are NaN.
        slots: The grid index of each of the user's rows.
        ticks: Each grid point's place on the clock. It jumps where a long gap was shortened.
        tick_seconds: The length of a tick, if the clock is a regular one that tells the time.
        wall_ticks: Each grid point's place on the wall clock, if that was put forward or back.
    """

    values: FloatArray
    slots: IntArray
    ticks: IntArray
    tick_seconds: float | None = None
    wall_ticks: IntArray | None = None

    def rows(self, grid_indices: IntArray) -> IntArray:
        """The user's first row at or after each grid index."""
        return np.searchsorted(self.slots, grid_indices)


def lay_on_clock(signal: Signal, longest_gap: int) -> Grid:
    """Insert missing samples where the clock skips, at most `longest_gap` in a row."""
    rows = np.arange(len(signal))
    spacing = _spacing(signal.time)
    if spacing is None:
        return Grid(signal.values, rows, rows)
    tick = float(np.quantile(spacing[spacing > 0], 0.25, method="lower"))
    regular = _is_regular(spacing / tick)
    if not regular:
        tick = float(np.median(spacing[spacing > 0]))
        regular = _is_regular(spacing / tick)
    strides = np.rint(spacing / tick).clip(1, 2**40).astype(np.int64)
    if not regular:
        strides[strides < IRREGULAR_GAP] = 1
    while longest_gap and np.minimum(strides, longest_gap + 1).sum() > max(GROWTH * len(rows), 10**5):
        longest_gap //= 2
    kept = np.minimum(strides, longest_gap + 1)
    slots = np.r_[0, np.cumsum(kept)]
    values = np.full((slots[-1] + 1, len(signal.names)), np.nan, order="F")
    values[slots] = signal.values
    skipped = np.zeros(len(values), np.int64)
    skipped[slots[1:]] = strides - kept
    grid = Grid(values, slots, np.arange(len(values)) + np.cumsum(skipped))
    if not regular or not isinstance(signal.time, CLOCKS):
        return grid
    seconds = float(spacing[strides == 1].mean())
    return replace(grid, tick_seconds=seconds, wall_ticks=_wall_ticks(grid, signal.time, seconds))


def _wall_ticks(grid: Grid, time: pd.Index, seconds: float) -> IntArray | None:
    if not isinstance(time, pd.DatetimeIndex) or time.tz is None:
        return None
    offsets = (time.tz_localize(None) - time.tz_convert(None)).total_seconds().to_numpy()
    ahead = np.rint((offsets - offsets[0]) / seconds).astype(np.int64)
    return grid.ticks + ahead[grid.rows(np.arange(len(grid.ticks)))] if ahead.any() else None


def _spacing(time: pd.Index | None) -> FloatArray | None:
    """The distances between rows, in seconds if they are times. None if the labels are no clock."""
    if time is None or len(time) < 3:
        return None
    if isinstance(time, pd.PeriodIndex):
        time = time.to_timestamp()
    if isinstance(time, pd.DatetimeIndex | pd.TimedeltaIndex):
        spacing = np.diff(time.to_numpy(f"{time.dtype.kind}8[{time.unit}]")) / np.timedelta64(1, "s")
    elif time.dtype.kind == "f" or (time.dtype.kind in "iu" and time.name is not None):
        # Whole numbers without a name are row labels, as are left by filtering a table.
        spacing = np.diff(time.to_numpy(dtype=np.float64, na_value=np.nan))
    else:
        return None
    return spacing if (spacing >= 0).all() and 0 < spacing.max() < np.inf else None


def _is_regular(strides: FloatArray) -> bool:
    on_clock = (np.abs(strides - np.rint(strides)) <= JITTER) & (strides > JITTER)
    return bool(on_clock.mean() >= REGULAR_SHARE)
