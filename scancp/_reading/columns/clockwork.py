"""Recognise numbers that follow from the clock or the calendar, and so measure nothing."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._reading.columns.evidence import ticks_of
from scancp._reading.values.packed_times import DAY, HOUR

FEWEST_ROWS = 20  # fewer follow a calendar by chance
GLANCED_ROWS = 50  # rule out nearly every measurement, so that a wide table is not slow to read
TICK_SECONDS = (1e-3, 1, 60, HOUR, DAY, 365.25 * DAY)
# The first and last numbers of weekdays, months, hours, minutes, and the days of a month or a year.
CYCLES = {(0, 6), (1, 7), (1, 12), (0, 23), (1, 24), (0, 59), (1, 31), (1, 365), (1, 366)}


class Clockwork:
    """What the rows' times make of a column."""

    def __init__(self, times: pd.Index | None) -> None:
        self._times = times if isinstance(times, pd.DatetimeIndex) and len(times) >= FEWEST_ROWS else None
        if self._times is not None:
            self._rows = np.flatnonzero(self._times.notna())
            self._glance = self._rows[:: max(len(self._rows) // GLANCED_ROWS, 1)]
            self._parts = np.array(list(_parts(self._times[self._glance])), np.float64)
            self._ticks = ticks_of(self._times)
            distinct = np.unique(self._ticks[self._rows])
            self._step = np.median(np.diff(distinct)) if len(distinct) > 1 else 0

    def explains(self, values: FloatArray) -> bool:
        """Whether the values are a part of the time, the time in other units, or a calendar's cycle."""
        if self._times is None:
            return _cycles(values)
        glance = values[self._glance]
        if not len(glance) or np.isnan(glance).any() or not np.ptp(values[self._rows]):
            return False
        for at in np.flatnonzero((np.abs(self._parts - glance) < 0.01).all(axis=1)):
            part = list(_parts(self._times[self._rows]))[at]
            if (np.abs(part - values[self._rows]) < 0.01).all():
                return True
        return any(
            all(
                np.ptp(values[rows] * tick - self._ticks[rows]) < self._step / 2
                for rows in (self._glance, self._rows)
            )
            for tick in TICK_SECONDS
        )


def _parts(times: pd.DatetimeIndex) -> Iterator[np.ndarray]:
    weekday, hour, minute = (np.asarray(part) for part in (times.day_of_week, times.hour, times.minute))
    yield from map(
        np.asarray, (times.year, times.quarter, times.month, times.day, times.day_of_year, times.second)
    )
    yield times.isocalendar()["week"].to_numpy(np.int64)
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
