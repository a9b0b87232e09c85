"""Recognise numbers that follow from the clock or the calendar, and so measure nothing."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._reading.columns.traits import ticks_of, wanders
from scancp._reading.values.packed_times import DAY, HOUR, seconds_of_day

FEWEST_ROWS = 20  # fewer follow a calendar by chance
GLANCED_ROWS = 50  # rule out nearly every measurement, so that a wide table is not slow to read
TOLERANCE = 0.01  # of a decimal hour or year, which is saved rounded
TICK_SECONDS = (1e-3, 1, 60, HOUR, DAY, 365.25 * DAY)
# The first and last numbers of weekdays, months, hours, minutes, and the days of a month or a year.
CYCLES = {(0, 6), (1, 7), (1, 12), (0, 23), (1, 24), (0, 59), (1, 31), (1, 365), (1, 366)}


class Clockwork:
    """What the rows' times make of a column."""

    def __init__(self, times: pd.Index | None) -> None:
        self._times = times

    def explains(self, values: FloatArray) -> bool:
        """Whether the values are a part of the time, the time in other units, or a calendar's cycle."""
        if not isinstance(self._times, pd.DatetimeIndex):
            return _cycles(values)
        if (values[:GLANCED_ROWS] % 1 > 0).any() and wanders(values):
            return False
        values = values[self._times.notna()]
        if len(values) < FEWEST_ROWS or np.isnan(values).any() or not np.ptp(values):
            return False
        glanced = (np.abs(self._glanced_parts - _glance(values)) < TOLERANCE).all(axis=1)
        if glanced.any() and any(
            likely and (np.abs(part - values) < TOLERANCE).all()
            for likely, part in zip(glanced, _parts(self._dates), strict=True)
        ):
            return True
        ticks, step = self._ticks
        clock = seconds_of_day(values)
        if clock is not None and step < DAY and not np.ptp(np.round(clock - ticks) % DAY):
            return True  # The time of day in another zone.
        return any(np.ptp(values * seconds - ticks) < step / 2 for seconds in TICK_SECONDS)

    @cached_property
    def _dates(self) -> pd.DatetimeIndex:
        return self._times.dropna() if isinstance(self._times, pd.DatetimeIndex) else pd.DatetimeIndex([])

    @cached_property
    def _glanced_parts(self) -> FloatArray:
        return np.array(list(_parts(self._dates[_glance(np.arange(len(self._dates)))])), np.float64)

    @cached_property
    def _ticks(self) -> tuple[FloatArray, float]:
        """The times in seconds, and the usual step between them."""
        ticks = ticks_of(self._dates)
        steps = np.diff(np.unique(ticks))
        return ticks, float(np.median(steps)) if len(steps) else 0


def _glance(values: np.ndarray) -> np.ndarray:
    return values[:: max(len(values) // GLANCED_ROWS, 1)]


def _parts(times: pd.DatetimeIndex) -> Iterator[np.ndarray]:
    weekday, hour, minute = (np.asarray(part) for part in (times.day_of_week, times.hour, times.minute))
    yield from map(
        np.asarray, (times.year, times.quarter, times.month, times.day, times.day_of_year, times.second)
    )
    iso = times.isocalendar().astype(np.int64)
    yield iso["week"].to_numpy()
    # Parts that are written side by side, as a spreadsheet's helper columns have them: 202309, 901.
    year, month, day = (np.asarray(part, np.int64) for part in (times.year, times.month, times.day))
    yield from (100 * year + month, 100 * (year % 100) + month, 100 * month + day, 100 * day + month)
    yield from (10 * year + np.asarray(times.quarter), 1000 * year + np.asarray(times.day_of_year))
    yield from (np.asarray(100 * first + iso["week"]) for first in (year, iso["year"]))
    yield np.asarray(times.year + times.day_of_year / 366)
    yield from (weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1, weekday // 5)
    yield from (hour, hour + 1, minute, 100 * hour + minute, 60 * hour + minute, hour + minute / 60)


def _cycles(values: FloatArray) -> bool:
    """Whether the values count up and start again, as hours do."""
    if len(values) < FEWEST_ROWS or (values.min(), values.max()) not in CYCLES:
        return False
    steps = np.diff(values)
    wraps = steps < 0
    return bool(
        wraps.any() and (values[1:][wraps] == values.min()).all() and np.isin(steps[~wraps], (0, 1)).all()
    )
