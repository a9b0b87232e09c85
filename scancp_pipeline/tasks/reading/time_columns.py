"""Guess which columns say when, or how deep, each row was measured."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.reading import names as vocabulary
from scancp_pipeline.tasks.reading.cells import Kind, is_time_of_day
from scancp_pipeline.tasks.reading.columns import (
    counts_rows,
    encode_labels,
    is_evenly_spaced,
    is_strictly_ordered,
)
from scancp_pipeline.tasks.reading.numbers import read_numbers
from scancp_pipeline.tasks.reading.table import Table, sample
from scancp_pipeline.tasks.reading.times import EPOCH_SECONDS

FEWEST_TIMES = 10  # distinct values, for a column that repeats them to pass as a long table's axis

_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")


def guess_time(table: Table, kinds: Mapping[str, Kind], options: ReadOptions) -> tuple[str, ...]:
    """The columns that make up the time, among those in `kinds`. There may be none."""
    timed = [name for name, kind in kinds.items() if kind is Kind.TIME]
    clocks = [name for name in timed if all(is_time_of_day(str(c)) for c in sample(table.columns[name], 3))]
    if dates := [name for name in timed if name not in clocks]:
        return _with_dates(table, kinds, dates, clocks, options)
    for units in (vocabulary.CALENDAR_PARTS, ("year", "week"), ("year", "quarter")):
        if len(parts := _calendar_parts(kinds, units)) > 1:
            return parts
    numeric = [name for name, kind in kinds.items() if kind is Kind.NUMBER]
    named = [name for name, kind in kinds.items() if vocabulary.is_time(name) and kind is not Kind.MISSING]
    lone = lone_measurement(table, numeric, options)
    if lone in named and not is_strictly_ordered(_values(table, lone, options)):
        named.remove(lone)
    if named:
        return (max(named, key=lambda name: is_strictly_ordered(_values(table, name, options))),)
    first = next(iter(table.columns))
    axes = [name for name in kinds if vocabulary.may_be_time(name)] + [first] * (first in kinds)
    for name in axes:
        if name in clocks or (name in numeric and len(numeric) > 1 and is_axis(table, name, options)):
            return (name,)
    # Passed over, dates in a rare style would leave a newest-first file reversed.
    return tuple(name for name, kind in kinds.items() if kind is Kind.TEXT and _names_years(table, name))[:1]


def is_axis(table: Table, name: str, options: ReadOptions) -> bool:
    """Whether numbers under a name that does not settle it behave as a time or a depth does."""
    values = _values(table, name, options)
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


def is_row_number(table: Table, name: str, options: ReadOptions) -> bool:
    """Whether the column only counts the rows."""
    return counts_rows(_values(table, name, options))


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
    named = [name for name in named if name in dates or _holds_epochs(table, name, options)] or dates[:1]
    date = max(named, key=lambda name: len(table.columns[name].unique())) if named[1:] else named[0]
    hours = tuple(clocks[:1]) or _calendar_parts(kinds, vocabulary.CALENDAR_PARTS[3:])
    if not hours or date not in dates:
        return (date,)
    texts = [str(cell) for cell in sample(table.columns[date])]
    whole_days = all(":" not in text or text.endswith("00:00:00") for text in texts)
    wanted = vocabulary.is_time(hours[0]) or len(table.columns[date].unique()) < len(table)
    return (date, *hours) if whole_days and wanted else (date,)


def _calendar_parts(kinds: Mapping[str, Kind], units: tuple[str, ...]) -> tuple[str, ...]:
    found = {vocabulary.words(name): name for name in kinds}
    return tuple(found[unit] for unit in takewhile(found.__contains__, units))


def _names_years(table: Table, name: str) -> bool:
    if vocabulary.is_series(name) or vocabulary.is_remark(name):
        return False
    cells = {str(cell) for cell in sample(table.columns[name])}
    return len(cells) >= FEWEST_TIMES and all(_YEAR.search(cell) for cell in cells)


def _holds_epochs(table: Table, name: str, options: ReadOptions) -> bool:
    return bool(pd.Series(_values(table, name, options)).median() > EPOCH_SECONDS[0])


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


def _values(table: Table, name: str, options: ReadOptions) -> FloatArray:
    try:
        return read_numbers(table, [name], options)[name].values
    except InputError:  # Its decimal mark is open, which matters only once the column is used.
        return read_numbers(table, [name], options.model_copy(update={"decimal": "."}))[name].values
