"""Guess which of the columns that are neither the time nor a series' name hold measurements."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.clockwork import FEWEST_ROWS, Clockwork
from scancp._reading.columns.time_columns import holds_decimal_years, is_axis, lone_measurement, packed_format
from scancp._reading.columns.traits import (
    EVEN_SHARE,
    FEWEST_STEPS,
    counts_rows,
    encode_labels,
    has_fractions,
    ticks_of,
    values_of,
    wanders,
)
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, listing, sample
from scancp._reading.values.calendar_parts import are_whole
from scancp._reading.values.cells import Kind
from scancp._reading.values.missing_codes import is_sure_code
from scancp._reading.values.numbers import is_boolean
from scancp._reading.values.packed_times import YEARS, guess_format

FLAG_CODES = 8  # a column with more distinct values measures something, whatever its name

_ERROR = re.compile(
    r"(?i)#[a-z/0]+[!?]|no data|(?!no\b).*\b(?:err|error|fail(?:ed|ure)?|fault|bad|invalid|timed? ?out"
    r"|offline|unavailable|disconnected|not connected)\b.*"
)


def guess_values(
    table: Table,
    kinds: Mapping[str, Kind],
    time: Sequence[str],
    series: Sequence[str],
    times: pd.Index | None,
    options: ReadOptions,
    *,
    whole: bool,
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Numbers that are no times, row numbers or ids, and named columns whose sensor is dead.

    Also the idle columns: those that are left out only because they never change, or follow the clock.
    """
    rows = _Rows(table, time, series, times, options)
    numeric = [name for name, kind in kinds.items() if kind is Kind.NUMBER and not vocabulary.is_id(name)]
    measured = [name for name in numeric if name not in table.columns or not rows.is_bookkeeping(name)]
    measured = [name for name in measured if not rows.is_remark(name)] or measured
    idle = rows.idle_among(measured, whole=whole)
    measured = [name for name in measured if name not in idle]
    if not measured and (lone := lone_measurement(table, numeric, options)):
        measured = [lone]
    texts = [name for name, kind in kinds.items() if kind is Kind.TEXT]
    measured = measured or [name for name in texts if is_boolean(table.columns[name])]
    measured += [name for name, kind in kinds.items() if kind is Kind.TIME and rows.is_lasting(name)]
    empty = [name for name, kind in kinds.items() if kind is Kind.MISSING]
    empty += [name for name in texts if measured and holds_only_errors(table.columns[name])]
    empty = [name for name in empty if not (rows.is_among_keys(name) or _is_unknown(table.columns[name]))]
    if series and any(map(vocabulary.is_value, measured)):
        empty = list(filter(vocabulary.is_value, empty))  # Beside a long table's values, the rest are tags.
    empty = [name for name in empty if not (vocabulary.is_tag(name) or vocabulary.is_time(name))]
    if not measured and not empty:
        if texts:
            row = table.columns[texts[-1]].is_valid().index(pa.scalar(True)).as_py()
            raise InputError(
                f"it has no column of numbers: {table.cell(texts[-1], row)}. "
                "Put numbers there, or check --delimiter."
            )
        raise InputError(
            f"it has only times, names or row numbers: {listing(list(table.columns))}. "
            "Name the values with --columns."
        )
    chosen = {*measured, *empty}
    return tuple(name for name in kinds if name in chosen), tuple(idle)


@dataclass(frozen=True, eq=False)
class _Rows:
    """A table whose time and series are known, against which its other columns are judged."""

    table: Table
    time: Sequence[str]
    series: Sequence[str]
    times: pd.Index | None
    options: ReadOptions
    _read: dict[str, FloatArray] = field(default_factory=dict)

    def is_bookkeeping(self, name: str) -> bool:
        """Whether the numbers are another time or depth, or count the rows."""
        table = self.table
        whole = not has_fractions(self.table.columns[name])
        if vocabulary.is_time(name) or vocabulary.calendar_part(name):
            part = vocabulary.calendar_part(name) and whole
            return bool(part) or guess_format(self._values(name), name) != "number" or not self._wanders(name)
        if vocabulary.may_be_time(name) and is_axis(table, name, self.options):
            return True
        # Beside dates, such numbers are a year only if they follow the clock. Else they may be a meter's.
        undated = self.times is not None and not isinstance(self.times, pd.DatetimeIndex)
        if undated and holds_decimal_years(table, name, self.options):
            return True
        if not whole:
            return False
        if self._is_dated(name) and not self._wanders(name):
            return True
        first = name == next(iter(table.columns))
        if first and vocabulary.is_unnamed(name) and not all(map(vocabulary.is_unnamed, table.columns)):
            return True  # The index of a pandas or R table.
        if vocabulary.may_count_rows(name):
            return not self._wanders(name) or counts_rows(self._values(name))
        if vocabulary.is_row_number(name) and not vocabulary.may_be_time(name):
            return True
        values = self._values(name)
        return (
            counts_rows(values)
            or self._repeats_time(name, values)
            or (bool(self.time) and _counts_up(values))
        )

    def _is_dated(self, name: str) -> bool:
        """Whether whole numbers may be revisions, years or dates such as 20240131, if they are in order."""
        if vocabulary.may_be_part(name, "year"):
            return are_whole(self._values(name), *YEARS)
        return vocabulary.is_revision(name) or "%d" in packed_format(self.table, name, self.options)

    def idle_among(self, names: Sequence[str], *, whole: bool) -> list[str]:
        """Those that follow the clock, or never change and describe the rows, if any column does more.

        A constant describes the rows if its name says so, or if it stands before the measurements. Among them
        it is a sensor that is stuck, or a count of errors that have yet to come.
        """
        clockwork = Clockwork(self.times)
        idle = []
        leading = whole
        unnamed_clock = len(self.time) > 1 and vocabulary.is_unnamed(self.time[-1])  # Its minutes may be 0.
        for name in names if len(names) > 1 else ():
            if name not in self.table.columns:
                leading = False
                continue
            values = self._values(name)
            known = values[~np.isnan(values)]
            constant = len(known) >= FEWEST_ROWS and not np.ptp(known)
            if (
                (constant and leading and (known[0] or unnamed_clock))
                or (constant and is_sure_code(known[0]))
                or (vocabulary.is_attribute(name) and self._is_fixed_in_each_series(values))
                or (not constant and clockwork.explains(values))
            ):
                idle.append(name)
            elif not constant:
                leading = False
        return idle if len(idle) < len(names) and not leading else []

    def _is_fixed_in_each_series(self, values: FloatArray) -> bool:
        return len(values) >= FEWEST_ROWS and bool(
            (pd.Series(values).groupby(self._groups).nunique() <= 1).all()
        )

    def is_remark(self, name: str) -> bool:
        """Whether the numbers grade the samples, or number the series of a long table."""
        flag = vocabulary.is_flag(name, self.table.columns)
        key = self.is_among_keys(name)
        if not (flag or key) or name not in self.table.columns or has_fractions(self.table.columns[name]):
            return False
        if flag:
            return bool(pc.count_distinct(self.table.columns[name]).as_py() <= FLAG_CODES)
        codes = encode_labels(self.table.columns[name])[0]
        return np.array_equal(codes, self._groups)  # Both are numbered in order of appearance.

    def is_lasting(self, name: str) -> bool:
        """Whether the column holds measured durations, and not the time that has elapsed."""
        return bool(pa.types.is_duration(self.table.columns[name].type)) and self._wanders(name)

    def is_among_keys(self, name: str) -> bool:
        """Whether the column stands before the time of a long table, where its labels are."""
        return name in self._keys

    @cached_property
    def _keys(self) -> set[str]:
        names = list(self.table.columns)
        return set(names[: names.index(self.time[0])]) if self.series and self.time else set()

    @cached_property
    def _groups(self) -> IntArray:
        groups = np.zeros(len(self.table), np.int64)
        for name in self.series:
            codes, labels = encode_labels(self.table.columns[name])
            groups = pd.factorize(groups * len(labels) + codes)[0]
        return groups

    @cached_property
    def _order(self) -> IntArray:
        return np.lexsort([self._groups] if self.times is None else [ticks_of(self.times), self._groups])

    def _values(self, name: str) -> FloatArray:
        if name not in self._read:
            self._read[name] = values_of(self.table, name, self.options)
        return self._read[name]

    def _wanders(self, name: str) -> bool:
        """In a shuffled or a long table even a clock wanders, until each series' rows are in order."""
        values = self._values(name)
        if not wanders(values):
            return False
        ordered = pd.Series(values[self._order]).dropna()
        steps = ordered.groupby(self._groups[self._order][ordered.index]).diff()
        return wanders(np.asarray(steps.cumsum(), np.float64))

    def _repeats_time(self, name: str, values: FloatArray) -> bool:
        """Whether a column such as 'doy' or 'hr' holds just that part of the time."""
        times = self.times
        if not isinstance(times, pd.DatetimeIndex):
            return False
        return any(
            vocabulary.may_be_part(name, unit)
            and np.array_equal(values, getattr(times, unit.replace(" ", "_")))
            for unit in (*vocabulary.CALENDAR_PARTS, "day of year")
        )


def _is_unknown(column: pa.Array) -> bool:
    """Whether a column of words, such as a region's, has nothing to say. No sensor is dead."""
    return {str(cell).strip().lower() for cell in sample(column)} == {"unknown"}


def holds_only_errors(column: pa.Array) -> bool:
    """Whether a sensor has been dead for the whole of the file."""
    return all(_ERROR.fullmatch(str(cell).strip()) for cell in sample(column))


def _counts_up(values: FloatArray) -> bool:
    """Whether the values rise by one a row, but for a rare new start."""
    steps = np.diff(values)
    return len(steps) > FEWEST_STEPS and bool(np.mean(steps == 1) >= EVEN_SHARE and (steps <= 1).all())
