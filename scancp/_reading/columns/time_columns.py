"""Guess which columns say when, or how deep, each row was measured."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._arrays import FloatArray
from scancp._reading import vocabulary
from scancp._reading.columns.calendar_columns import calendar_columns, with_clock, with_parts
from scancp._reading.columns.traits import (
    counts_rows,
    encode_labels,
    has_fractions,
    holds_times_of_day,
    is_evenly_spaced,
    is_strictly_ordered,
    values_of,
    wanders,
)
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, sample
from scancp._reading.values.calendar_parts import TIME_OF_DAY
from scancp._reading.values.cells import Kind
from scancp._reading.values.numbers import GLANCE
from scancp._reading.values.packed_times import guess_format

FEWEST_TIMES = 10  # distinct values, for a column that repeats them to pass as a long table's axis
DAYS_A_MONTH = 31

_PACKED = re.compile(r"\s*(?:1[89]|20)\d{4,12}(?:\.0)?\s*")
_DECIMAL_YEAR = re.compile(r"\s*(?:1[5-9]|20)\d\d(?:[.,]\d*)?\s*")
_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")


def guess_time(table: Table, kinds: Mapping[str, Kind], options: ReadOptions) -> tuple[str, ...]:
    """The columns that make up the time, among those in `kinds`. There may be none."""
    timed = [name for name, kind in kinds.items() if kind is Kind.TIME]
    clocks = [name for name in timed if holds_times_of_day(table.columns[name])]
    if dates := [name for name in timed if name not in clocks]:
        return _with_dates(table, kinds, dates, clocks, options)
    if parts := calendar_columns(table, kinds, options):
        return (*parts, *clocks[:1]) if vocabulary.units_of(parts)[-1] in ("day", "day of year") else parts
    numeric = [name for name, kind in kinds.items() if kind is Kind.NUMBER]
    dates = [name for name in numeric if numeric[1:] and _packs_dates(table, name, kinds, options)]
    # Beside a clock that orders every row, digits under an unknown name may be a lot's number.
    rivals = (name for name in numeric if vocabulary.is_time(name) and name not in dates)
    if dates and not any(is_strictly_ordered(values_of(table, name, options)) for name in rivals):
        return _with_dates(table, kinds, dates, clocks, options)
    named = [name for name, kind in kinds.items() if vocabulary.is_time(name) and kind is not Kind.MISSING]
    lone = lone_measurement(table, numeric, options)
    if lone in named and not is_strictly_ordered(values_of(table, lone, options)):
        named.remove(lone)
    years = [name for name in numeric if name != lone and holds_decimal_years(table, name, options)]
    if years and numeric[1:] and all(is_row_number(table, name, options) for name in named):
        return (years[0],)
    if named:
        values = {name: values_of(table, name, options) for name in named}
        best = max(named, key=lambda name: (is_strictly_ordered(values[name]), not wanders(values[name])))
        if _is_measured(values[best]) and format_of(table, best, options) == "number":
            # Sorted by a water depth or a latency, the rows would lose their order in time.
            others = [name for name in numeric if vocabulary.may_be_time(name)]
            others = [name for name in others if not vocabulary.is_row_number(name)]
            best = next(
                (name for name in others if is_strictly_ordered(values_of(table, name, options))), best
            )
        return (best,)
    first = next(iter(table.columns))
    axes = [name for name in kinds if vocabulary.may_be_time(name)] + [first] * (first in kinds)
    for name in axes:
        if name in clocks or (name in numeric and len(numeric) > 1 and is_axis(table, name, options)):
            return (name,)
    # Passed over, dates in a rare style would leave a newest-first file reversed.
    return tuple(name for name, kind in kinds.items() if kind is Kind.TEXT and _names_years(table, name))[:1]


def is_axis(table: Table, name: str, options: ReadOptions) -> bool:
    """Whether numbers under a name that does not settle it behave as a time or a depth does."""
    values = values_of(table, name, options)
    distinct = np.unique(values[~np.isnan(values)])
    even = is_evenly_spaced(distinct)
    if even and not vocabulary.may_be_time(name) and counts_rows(values):
        return False
    if vocabulary.is_id(name) or (vocabulary.is_row_number(name) and not vocabulary.may_be_time(name)):
        return False
    if (even and len(distinct) >= 0.9 * len(values)) or is_evenly_spaced(values):
        return True
    if not vocabulary.may_be_time(name):
        headless = all(map(vocabulary.is_unnamed, table.columns))
        rounded = vocabulary.is_unnamed(name) and not headless and (distinct % 1 == 0).all()
        return (
            vocabulary.is_unnamed(name)
            and not rounded
            and len(values) >= FEWEST_TIMES
            and is_strictly_ordered(values)
        )
    if is_strictly_ordered(values):
        return True
    return len(distinct) >= FEWEST_TIMES and _orders_each_series(table, values, even)


def holds_decimal_years(table: Table, name: str, options: ReadOptions) -> bool:
    """Whether the numbers are such as 2024.083: years with fractions, which advance by a regular step."""
    if name not in table.columns or not _DECIMAL_YEAR.fullmatch(str(table.columns[name][0].as_py())):
        return False
    values = values_of(table, name, options)
    if len(values) < FEWEST_TIMES or not (values % 1 > 0).any() or not is_strictly_ordered(values):
        return False
    line = np.linspace(values[0], values[-1], len(values))
    # Rounding makes the steps unequal, but leaves each value near the line.
    return is_evenly_spaced(values) or bool(np.abs(values - line).max() < abs(line[1] - line[0]) / 2)


def format_of(table: Table, name: str, options: ReadOptions) -> str:
    """How a few of the column's cells would be read as times. It is 'number' unless they give dates."""
    column = table.columns[name]
    if has_fractions(column) and not vocabulary.may_be_time(name):
        return "number"
    cells = pa.array(sample(column), column.type)
    return guess_format(values_of(Table({name: cells}, table.places[: len(cells)]), name, options), name)


def packed_format(table: Table, name: str, options: ReadOptions) -> str:
    """Like `format_of`, for numbers that start with a year. It spares other columns the work."""
    first = table.columns[name][:GLANCE].to_pylist() if name in table.columns else []
    return (
        format_of(table, name, options) if any(_PACKED.fullmatch(str(cell)) for cell in first) else "number"
    )


def is_row_number(table: Table, name: str, options: ReadOptions) -> bool:
    """Whether the column only counts the rows."""
    return counts_rows(values_of(table, name, options))


def lone_measurement(table: Table, numeric: Sequence[str], options: ReadOptions) -> str | None:
    """The only numbers beside a row number. They are values even under a name such as 'time' or 'depth'."""
    if len(numeric) > 2:
        return None
    left = [name for name in numeric if len(table.columns) == 1 or not is_row_number(table, name, options)]
    return left[0] if len(left) == 1 else None


def _with_dates(
    table: Table, kinds: Mapping[str, Kind], dates: list[str], clocks: list[str], options: ReadOptions
) -> tuple[str, ...]:
    """The finest column of dates or epochs, with its time of day if another column holds that."""
    named = [name for name in kinds if vocabulary.is_time(name) and name not in clocks]
    named = [name for name in named if name in dates or format_of(table, name, options) != "number"] or dates[
        :1
    ]
    date = max(named, key=lambda name: len(table.columns[name].unique())) if named[1:] else named[0]
    hours = tuple(clocks[:1]) or with_parts((date,), TIME_OF_DAY, table, kinds, options)[1:]
    hours = hours or with_clock(date, table, kinds, options)
    if not hours or date not in dates:
        return (date,)
    texts = [str(cell) for cell in sample(table.columns[date])]
    whole_days = all(":" not in text or text.endswith("00:00:00") for text in texts)
    whole_days &= "%H" not in format_of(table, date, options)
    wanted = (hours[0] in clocks and vocabulary.is_time(hours[0])) or len(table.columns[date].unique()) < len(
        table
    )
    return (date, *hours) if whole_days and wanted else (date,)


def _names_years(table: Table, name: str) -> bool:
    if vocabulary.is_series(name) or vocabulary.is_remark(name):
        return False
    cells = {str(cell) for cell in sample(table.columns[name])}
    return len(cells) >= FEWEST_TIMES and all(_YEAR.search(cell) for cell in cells)


def _packs_dates(table: Table, name: str, kinds: Mapping[str, Kind], options: ReadOptions) -> bool:
    """Whether numbers such as 20240131 are dates. Under an unknown name it takes several to show it."""
    if vocabulary.is_id(name) or "%" not in packed_format(table, name, options):
        return False
    values = values_of(table, name, options)
    distinct = len(np.unique(values))
    # A steady reading can stay within one month's valid dates, but it comes back to them in no order.
    borne_out = distinct > DAYS_A_MONTH or (distinct >= FEWEST_TIMES and not wanders(values))
    return borne_out or vocabulary.is_date(name) or bool(with_clock(name, table, kinds, options))


def _is_measured(values: FloatArray) -> bool:
    """Whether the values wander, and are not just a regular clock whose rows were shuffled."""
    return wanders(values) and not is_evenly_spaced(np.sort(values))


def _orders_each_series(table: Table, values: FloatArray, even: bool) -> bool:
    """Whether a column that names series makes an axis of values that repeat."""
    for name in filter(vocabulary.is_series, table.columns):
        codes = encode_labels(table.columns[name])[0]
        if (pd.Series(values).groupby(codes).diff().dropna() > 0).all() and codes.max() < len(codes) / 2:
            return True
        if (
            even
            and not pd.MultiIndex.from_arrays([codes, values]).has_duplicates
            and codes.max() < len(codes) / FEWEST_TIMES
        ):
            return True
    return False
