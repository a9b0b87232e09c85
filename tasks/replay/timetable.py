"""When the runs of a schedule would have been, and which rows each would have read."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp_pipeline.schemas.alert_rules import seconds_in
from scancp_pipeline.schemas.time_column import NO_TIME, TEXT, common_time_type, time_type

WEEK = pd.Timedelta(weeks=1)
UNDATED_PERIOD = 1000  # samples, in place of a week
MOST_RUNS = 100_000


@dataclass(frozen=True)
class Schedule:
    """The texts of --every, --warm-up and --keep. Each is a span such as 1d, or a count of samples."""

    every: str
    warm_up: str | None = None
    keep: str | None = None

    def __post_init__(self) -> None:
        flags = {"--every": self.every, "--warm-up": self.warm_up, "--keep": self.keep}
        for flag, text in flags.items():
            if text is not None and not (_is_count(text) or seconds_in(text)):
                raise InputError(
                    f"{flag} must be a span in s, m, h, d or w, or a count of samples, not {text!r}."
                )


@dataclass(frozen=True)
class Run:
    """One run of a schedule.

    Attributes:
        at: When it is, on the series' clock. Without one, the index of the newest row.
        after: It reads the rows that follow this, up to and including `at`. None is from the first.
        now: The time that the ledger is told.
    """

    at: Any
    after: Any
    now: datetime
    by_row: bool

    def rows(self, series: pd.Series) -> slice:
        """The rows of a series that it reads."""
        clock = pd.RangeIndex(len(series)) if self.by_row else series.index
        start = 0 if self.after is None else int(clock.searchsorted(self.after, "right"))
        return slice(start, int(clock.searchsorted(self.at, "right")))


class Timetable:
    """The runs of a schedule over some series. One that would have read nothing new is left out.

    Attributes:
        period: What a rate is given for: "a week", or so many samples.
    """

    def __init__(self, schedule: Schedule, series: Sequence[pd.Series]) -> None:
        self._clock, by_row = _shared_clock(series)
        self._dated = isinstance(self._clock, pd.DatetimeIndex)
        self.period = "a week" if self._dated else f"in {UNDATED_PERIOD:,} samples"
        times = self._times(schedule.every)
        times = times[times > self._clock[0]]
        if schedule.warm_up:
            times = times[self._before(times, schedule.warm_up) >= 0]
        times = times[np.diff(self._clock.searchsorted(times, "right"), prepend=0) > 0]
        if len(times) < 2:
            raise InputError(
                f"The history, from {self._clock[0]} to {self._clock[-1]}, has room for fewer than two runs. "
                f"Give more of it, or a shorter {'--warm-up or ' * bool(schedule.warm_up)}--every."
            )
        if len(times) > MOST_RUNS:
            raise InputError(
                f"That schedule has {len(times):,} runs, and a backtest replays at most {MOST_RUNS:,}. "
                "Give less history, or a longer --every."
            )
        dropped = self._before(times, schedule.keep) if schedule.keep else np.full(len(times), -1)
        began = datetime.now(UTC)
        self.runs = [
            Run(
                at=at,
                after=self._clock[last] if last >= 0 else None,
                now=_in_utc(at) if self._dated else began + timedelta(seconds=number),
                by_row=by_row,
            )
            for number, (at, last) in enumerate(zip(times, dropped, strict=True))
        ]

    def periods_since(self, run: Run) -> float:
        """How many times `period` passes from that run to the last."""
        last = self.runs[-1]
        if self._dated:
            return float((last.at - run.at) / WEEK)
        return float(np.ptp(self._clock.searchsorted([run.at, last.at]))) / UNDATED_PERIOD

    def _times(self, every: str) -> pd.Index:
        """Spans count from the midnight before the first row. The last run sees the last row."""
        clock = self._clock
        if _is_count(every):
            return clock[np.unique(np.r_[int(every) - 1 : len(clock) : int(every), len(clock) - 1])]
        span = self._span(every)
        origin = clock[0] - (clock[0].tz_localize(None) - clock[0].tz_localize(None).normalize())
        spans = np.unique(-((origin - clock) // span))  # up to each row, rounded up
        return pd.DatetimeIndex(origin + span * pd.Index(spans))

    def _before(self, times: pd.Index, text: str) -> np.ndarray:
        """For each time, the position of the newest row that is this much older. Negative if none is."""
        if _is_count(text):
            return np.asarray(self._clock.searchsorted(times, "right") - 1 - int(text))
        span = self._span(text)
        return np.asarray(self._clock.searchsorted(pd.DatetimeIndex(times) - span, "right") - 1)

    def _span(self, text: str) -> pd.Timedelta:
        if not self._dated:
            raise InputError(
                f"A span such as {text} needs series that all have dates, and these do not. "
                "Give a count of samples instead, as in --every 20, or name the time column with --time."
            )
        # Any span longer than the history does the same, and a huge one would overflow.
        longest = (self._clock[-1] - self._clock[0] + WEEK).total_seconds()
        return pd.Timedelta(seconds=min(seconds_in(text) or 0, 2 * longest))


def _shared_clock(series: Sequence[pd.Series]) -> tuple[pd.Index, bool]:
    """Every time at which a series has a row, and whether those are only the rows' numbers."""
    types = {time_type(each) for each in series}
    common = common_time_type(types)
    if NO_TIME in types or common == TEXT or not all(each.index.is_monotonic_increasing for each in series):
        return pd.RangeIndex(max(map(len, series))), True
    clock = series[0].index.astype(common).unique()
    for each in series[1:]:
        clock = clock.union(each.index.astype(common).unique())
    return clock, False


def _is_count(text: str) -> bool:
    return text.isascii() and text.isdigit() and 0 < int(text) < 10**18


def _in_utc(time: pd.Timestamp) -> datetime:
    return (time.tz_convert(UTC) if time.tz else time.tz_localize(UTC)).to_pydatetime(warn=False)
