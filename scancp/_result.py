"""What every method returns, and the tables that it gives."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._levels import CLEAR, Seasonal, levels_around
from scancp._result_html import as_html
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
        scope: With peer controls, "own" or "shared".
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
    scope: NDArray[np.str_] | None = None

    @classmethod
    def none(cls) -> "Changes":
        return cls(column=np.empty(0, np.int64), index=np.empty(0, np.int64), shift=np.empty(0))

    @property
    def is_level(self) -> BoolArray:
        """Which entries are shifts of level."""
        return np.ones(len(self.index), bool) if self.kind is None else np.asarray(self.kind == "level")

    @property
    def jumps(self) -> FloatArray:
        """By how much the level moves at each."""
        return np.where(self.is_level, np.nan_to_num(self.shift), 0)

    def steps(self, column: int, size: int) -> FloatArray:
        """The running sum of one series' jumps."""
        own = self.column == column
        jumps = np.zeros(size)
        jumps[self.index[own]] = self.jumps[own]
        return np.cumsum(jumps)

    def take(self, which: BoolArray) -> "Changes":
        """Some of the entries."""
        taken: dict[str, Any] = {name: values[which] for name, values in self._arrays().items()}
        return replace(self, **taken)

    def joined(self, later: "Changes") -> "Changes":
        """These entries and then those of `later`, with the fields that both have."""
        others = later._arrays()
        both: dict[str, Any] = {
            name: np.concatenate([values, others[name]]) if name in others else None
            for name, values in self._arrays().items()
        }
        return replace(self, **both)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}


class Excursion(NamedTuple):
    """A stretch in which a covariate of the series in `column` is beyond its range at all other times."""

    column: int
    covariate: str
    start: int
    end: int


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
    _net_values: FloatArray | None = None  # The series less what covariates and peers explain.
    _excursions: Sequence[Excursion] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "changepoints", np.unique(self._changes.index).astype(np.int64))

    def to_frame(self) -> pd.DataFrame:
        """A row a change.

        The columns are series, index, time, shift, shift_se, p_value, index_low, index_high, before, after,
        percent and kind. Where slopes were sought, sample_seconds follows, and with peer controls, scope.
        """
        return self._table(self._changes)

    @property
    def suspected(self) -> pd.DataFrame:
        """Strong moves in the newest samples that are too young to confirm, with the columns of `to_frame`.

        Only the default method has any. They have no `p_value`. A change at which a covariate leaves its
        range is listed here too.
        """
        return self._table(self._suspected or Changes.none())

    @property
    def segments(self) -> pd.DataFrame:
        """A row a segment: series, start, end (exclusive) and level, which is the median of its samples.

        Where covariates or peers explain a part of the series, it is that of the rest.
        """
        rows = []
        for column, name in enumerate(self._signal.names):
            edges = [0, *self._changes.index[self._changes.column == column], len(self._signal)]
            for start, end in pairwise(edges):
                level = _median(self._net(column)[start:end])
                rows.append((str(name), int(start), int(end), level))
        return pd.DataFrame(rows, columns=["series", "start", "end", "level"])

    @property
    def outliers(self) -> pd.DataFrame:
        """A row a sample that was left out as a spike or part of a burst: series, index, time, value."""
        found = [self._outliers(column) for column in range(len(self._signal.names))]
        column = np.repeat(np.arange(len(found)), [len(rows) for rows in found])
        index = np.concatenate(found)
        return self._locate(column, index, value=self._signal.values[index, column])

    @property
    def out_of_range(self) -> pd.DataFrame:
        """A row for each stretch in which a covariate is far beyond its range at all other times.

        The columns are series, index and time of its start, end (exclusive), and covariate.
        """
        column, start, end = (
            np.array([(each.column, each.start, each.end) for each in self._excursions], np.int64)
            .reshape(-1, 3)
            .T
        )
        return self._locate(
            column, start, end=end, covariate=pd.array([each.covariate for each in self._excursions], "str")
        )

    def corrected(self) -> "pd.Series[float] | pd.DataFrame":
        """The series without its shifts of level, on its own index. Several series give a DataFrame.

        The first segment keeps its level, and the later ones are moved to continue it.
        """
        names = self._signal.names
        steps = np.column_stack([self._steps(column) for column in range(len(names))])
        table = pd.DataFrame(
            self._signal.values - steps, self._signal.time, pd.Index(names, tupleize_cols=False)
        )
        return table.iloc[:, 0] if len(names) == 1 else table

    def components(self) -> pd.DataFrame:
        """A row a sample, in which value = steps + trend + season + residual.

        The other columns are series, index, time, detector, score and limit. With covariates or peers, that
        sum is the column net, and value = explained + net.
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
        return _as_text(*self._summary())

    def _repr_html_(self) -> str:
        return as_html(*self._summary())

    def _summary(self) -> tuple[str, pd.DataFrame]:
        """A heading, and the changepoint table as it is best read."""
        width = len(self._signal.names)
        heading = f"{_counted(len(self.changepoints))} in {len(self._signal):,} samples"
        if width > 1:
            heading += f" of {width} series"
        left = [f"{each.covariate} leaves its range at {each.start}" for each in self._excursions]
        table = _readable(self.to_frame())
        heading = "; ".join([heading, *self._notes(), *dict.fromkeys(left)])
        return heading, table if width > 1 else table.drop(columns="series", errors="ignore")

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
        if changes.scope is not None:
            columns["scope"] = pd.array(changes.scope, dtype="str")
        return self._locate(changes.column, changes.index, **columns)

    def _levels(self, changes: Changes) -> FloatArray:
        """Three rows: the usual value before each change, that after it, and the change in percent."""
        levels = np.empty((3, len(changes.index)))
        for column in np.unique(changes.column):
            own = changes.column == column
            bounds = self._changes.index[self._changes.column == column]
            levels[:, own] = levels_around(
                self._net(column), changes.index[own], changes.shift[own], bounds, self._seasonal(column)
            )
        if changes.before is not None and changes.shift_se is not None:
            others = ~changes.is_level
            before, shift = changes.before[others], changes.shift[others]
            clear = np.abs(before) > np.where(changes.kind == "slope", CLEAR * changes.shift_se, 0)[others]
            percent = 100 * shift / np.where(clear, np.abs(before), np.nan)
            levels[:, others] = before, before + shift, percent
        return levels

    def _net(self, column: int) -> FloatArray:
        """The series less what covariates and peers explain."""
        return (self._signal.values if self._net_values is None else self._net_values)[:, column]

    def _seasonal(self, column: int) -> Seasonal | None:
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
        return self._changes.steps(column, len(self._signal))

    def _components(self, column: int) -> pd.DataFrame:
        n = len(self._signal)
        value, net = self._signal.values[:, column], self._net(column)
        parts = self._parts(column)
        steps = self._steps(column) if parts.steps is None else parts.steps
        season = np.zeros(n) if parts.season is None else parts.season
        trend = _median(net - steps - season) if parts.trend is None else parts.trend
        score = np.nan if parts.score is None else parts.score
        return self._locate(
            np.full(n, column),
            np.arange(n),
            value=value,
            steps=steps,
            trend=trend,
            season=season,
            residual=net - steps - trend - season,
            detector=score if parts.detector is None else parts.detector,
            score=score,
            limit=np.nan if parts.limit is None else parts.limit,
            **({} if self._net_values is None else {"explained": value - net, "net": net}),
        )

    def _locate(self, column: IntArray, index: IntArray, **columns: Any) -> pd.DataFrame:
        """The three columns that say where a row belongs, then `columns`. Adding them later is slow."""
        names = pd.array([str(name) for name in self._signal.names], dtype="str")
        time: Any = pd.NaT if self._signal.time is None else self._signal.time[index].array
        return pd.DataFrame(
            {"series": names.take(column), "index": index.astype(np.int64), "time": time, **columns}
        )


_Each = TypeVar("_Each", bound=Result)


class Results(dict[Hashable, _Each]):
    """A dict of the results of several series, by name."""

    def to_frame(self) -> pd.DataFrame:
        """The changes of all the series, as one table with the columns of `Result.to_frame`."""
        tables = [result.to_frame() for result in self.values()]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    def _repr_html_(self) -> str:
        table = self.to_frame()
        heading = f"{_counted(len(table))} in {table['series'].nunique():,} of {len(self):,} series"
        return as_html(heading, _readable(table))


def _counted(changes: int) -> str:
    return f"{changes or 'No'} change{'' if changes == 1 else 's'}"


def _readable(changes: pd.DataFrame) -> pd.DataFrame:
    if changes.empty:
        return changes
    return for_reading(changes).dropna(axis="columns", how="all").fillna({"per": ""})


def _as_text(heading: str, table: pd.DataFrame) -> str:
    if table.empty:
        return heading
    return f"{heading}\n{table.to_string(index=False, max_rows=PRINTED_ROWS, float_format='{:.4g}'.format)}"


def _median(values: FloatArray) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if len(present) else np.nan
