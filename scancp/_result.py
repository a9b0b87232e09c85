"""What every method returns, and the tables that it gives."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._levels import CLEAR, levels_around
from scancp._signal import Signal
from scancp._slope_units import for_reading

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PRINTED_ROWS = 20


@dataclass(frozen=True, eq=False, kw_only=True)
class Changes:
    """The changepoint table as arrays: an entry for each series that moved at each change.

    Entries are in order of `index`. What a method cannot give stays None, and without `kind` all are levels.

    Attributes:
        before: The slope or the spread before a change of that kind. A level is taken from the samples.
        sample_seconds: The time from one sample to the next, where slopes were sought. NaN without a clock.
    """

    column: IntArray
    index: IntArray
    shift: FloatArray
    shift_se: FloatArray | None = None
    p_value: FloatArray | None = None
    index_low: IntArray | None = None
    index_high: IntArray | None = None
    kind: NDArray[np.str_] | None = None
    before: FloatArray | None = None
    sample_seconds: float | None = None

    @property
    def is_level(self) -> BoolArray:
        """Which entries are shifts of level."""
        return np.ones(len(self.index), bool) if self.kind is None else np.asarray(self.kind == "level")

    @property
    def jumps(self) -> FloatArray:
        """By how much the level moves at each."""
        return np.where(self.is_level, np.nan_to_num(self.shift), 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Parts:
    """What a method knows of one series, an entry a sample. What it lacks stays None.

    Attributes:
        steps: The piecewise-constant part. By default the running sum of the shifts.
        trend: The smooth part. By default the constant that centres the residual.
        season: The periodic part.
        detector: The method's own statistic. By default the score.
        score: What is compared with the limit.
        limit: The score above which a change is reported.
    """

    steps: FloatArray | None = None
    trend: FloatArray | None = None
    season: FloatArray | None = None
    detector: FloatArray | None = None
    score: FloatArray | None = None
    limit: FloatArray | float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The changes that a method found.

    Attributes:
        changepoints: The 0-based position of the first sample of each new segment.
    """

    changepoints: IntArray = field(init=False)
    _signal: Signal
    _changes: Changes
    _suspected: Changes | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "changepoints", np.unique(self._changes.index).astype(np.int64))

    def to_frame(self) -> pd.DataFrame:
        """A row a change.

        The columns are series, index, time, shift, shift_se, p_value, index_low, index_high, before, after,
        percent and kind. Where slopes were sought, sample_seconds follows.
        """
        return self._table(self._changes)

    @property
    def suspected(self) -> pd.DataFrame:
        """Strong moves in the newest samples that are too young to confirm, with the columns of `to_frame`.

        Only the default method has any. They have no `p_value`.
        """
        none = np.empty(0, np.int64)
        return self._table(self._suspected or Changes(column=none, index=none, shift=np.empty(0)))

    @property
    def segments(self) -> pd.DataFrame:
        """A row a segment: series, start, end (exclusive) and level, which is the median of its samples."""
        rows = []
        for column, name in enumerate(self._signal.names):
            edges = [0, *self._changes.index[self._changes.column == column], len(self._signal)]
            for start, end in pairwise(edges):
                level = _median(self._signal.values[start:end, column])
                rows.append((str(name), int(start), int(end), level))
        return pd.DataFrame(rows, columns=["series", "start", "end", "level"])

    @property
    def outliers(self) -> pd.DataFrame:
        """A row a sample that was set aside as a spike or part of a burst: series, index, time, value."""
        found = [self._outliers(column) for column in range(len(self._signal.names))]
        column = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
        index = np.concatenate(found)
        return self._locate(column, index, value=self._signal.values[index, column])

    def components(self) -> pd.DataFrame:
        """A row a sample, in which value = steps + trend + season + residual.

        The other columns are series, index, time, detector, score and limit.
        """
        tables = [self._components(column) for column in range(len(self._signal.names))]
        return tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)

    def plot(self) -> "Figure":
        """A Plotly figure of the series, its changes, the score against its limit, and the residuals."""
        from scancp._plots.result import plot_result

        names = [str(name) for name in self._signal.names]
        shares = self.shares() if hasattr(self, "shares") else pd.DataFrame()
        return plot_result(names, self._components, self.to_frame(), self.outliers, shares)

    def __repr__(self) -> str:
        count, width = len(self.changepoints), len(self._signal.names)
        head = f"{count or 'No'} change{'' if count == 1 else 's'} in {len(self._signal):,} samples"
        head += "".join([f" of {width} series" * (width > 1), *(f"; {note}" for note in self._notes())])
        if not count:
            return head
        table = for_reading(self.to_frame()).dropna(axis="columns", how="all")
        if width == 1:
            table = table.drop(columns="series")
        table = table.fillna({"per": ""})
        return f"{head}\n{table.to_string(index=False, max_rows=PRINTED_ROWS, float_format='{:.4g}'.format)}"

    def _table(self, changes: Changes) -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for name in ("shift", "shift_se", "p_value", "index_low", "index_high"):
            values = getattr(changes, name)
            values = np.full(len(changes.index), np.nan) if values is None else values
            columns[name] = pd.array(values, dtype="Int64") if name.startswith("index") else values
        columns["before"], columns["after"], columns["percent"] = self._levels(changes)
        kinds = ["level"] * len(changes.index) if changes.kind is None else changes.kind
        columns["kind"] = pd.array(kinds, dtype="str")
        if changes.sample_seconds is not None:
            columns["sample_seconds"] = np.full(len(changes.index), changes.sample_seconds)
        return self._locate(changes.column, changes.index, **columns)

    def _levels(self, changes: Changes) -> FloatArray:
        """Three rows: the usual value before each change, that after it, and the change in percent."""
        levels = np.empty((3, len(changes.index)))
        for column in np.unique(changes.column):
            own, values = changes.column == column, self._signal.values[:, column]
            season = self._season(column)
            bounds = self._changes.index[self._changes.column == column]
            plain = values if season is None else values - season
            levels[:, own] = levels_around(plain, changes.index[own], changes.shift[own], bounds)
        if changes.before is not None and changes.shift_se is not None:
            others = ~changes.is_level
            before, shift = changes.before[others], changes.shift[others]
            clear = np.abs(before) > np.where(changes.kind == "slope", CLEAR * changes.shift_se, 0)[others]
            percent = 100 * shift / np.where(clear, np.abs(before), np.nan)
            levels[:, others] = before, before + shift, percent
        return levels

    def _net(self, column: int) -> FloatArray:
        """The series that was scanned."""
        return self._signal.values[:, column]

    def _season(self, column: int) -> FloatArray | None:
        """The periodic part alone, since the other parts are costly."""
        return None

    def _parts(self, column: int) -> Parts:
        return Parts()

    def _outliers(self, column: int) -> IntArray:
        return np.empty(0, np.int64)

    def _notes(self) -> list[str]:
        """Short remarks for the printed heading."""
        return []

    def _steps(self, column: int) -> FloatArray:
        own = self._changes.column == column
        jumps = np.zeros(len(self._signal))
        jumps[self._changes.index[own]] = self._changes.jumps[own]
        return np.cumsum(jumps)

    def _components(self, column: int) -> pd.DataFrame:
        n, value, parts = len(self._signal), self._signal.values[:, column], self._parts(column)
        steps = self._steps(column) if parts.steps is None else parts.steps
        season = np.zeros(n) if parts.season is None else parts.season
        trend = _median(value - steps - season) if parts.trend is None else parts.trend
        score = np.nan if parts.score is None else parts.score
        return self._locate(
            np.full(n, column),
            np.arange(n),
            value=value,
            steps=steps,
            trend=trend,
            season=season,
            residual=value - steps - trend - season,
            detector=score if parts.detector is None else parts.detector,
            score=score,
            limit=np.nan if parts.limit is None else parts.limit,
        )

    def _locate(self, column: IntArray, index: IntArray, **columns: Any) -> pd.DataFrame:
        """The three columns that say where a row belongs, then `columns`. Adding them later is slow."""
        names = pd.array([str(name) for name in self._signal.names], dtype="str")
        time: Any = pd.NaT if self._signal.time is None else self._signal.time[index].array
        return pd.DataFrame(
            {"series": names.take(column), "index": index.astype(np.int64), "time": time, **columns}
        )


def _median(values: FloatArray) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if len(present) else np.nan
