"""Find the columns of years, months, hours and so on that together make up a time."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.traits import (
    AGAINST_SHARE,
    EVEN_TOLERANCE,
    FEWEST_STEPS,
    has_fractions,
    ticks_of,
    values_of,
)
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, sample
from scancp._reading.values.calendar_parts import LARGEST, TIME_OF_DAY, are_whole
from scancp._reading.values.cells import MONTH, Kind
from scancp._reading.values.packed_times import YEARS, seconds_of_day
from scancp._reading.values.times import read_times

CALENDARS = (
    ("month", "day", *TIME_OF_DAY),
    ("day of year", *TIME_OF_DAY),
    ("week",),
    ("quarter",),
)
YEAR_AMONG = 3  # first columns, if no name says which it is: a station's number or name may come before it
MOST_PARTS = 6


def calendar_columns(table: Table, kinds: Mapping[str, Kind], options: ReadOptions) -> tuple[str, ...]:
    """A column of years and those that divide it, or none."""
    for year in (name for name in kinds if vocabulary.may_be_part(name, "year")):
        for units in CALENDARS:
            if len(parts := with_parts((year,), units, table, kinds, options)) > 1:
                return with_unknown_parts(parts, table, kinds, options)
        if len(parts := with_unknown_parts((year,), table, kinds, options)) > 1:
            return parts
        before = list(kinds)[: list(kinds).index(year)][-1:]  # As in month,year.
        if (
            len(
                parts := with_unknown_parts(
                    (year,), table, {name: kinds[name] for name in (year, *before)}, options
                )
            )
            > 1
        ):
            return parts
    names = list(kinds)
    for at, year in enumerate(names[:YEAR_AMONG]):
        if kinds[year] is not Kind.NUMBER or year not in table.columns or has_fractions(table.columns[year]):
            continue
        # The less that the first column shows, the more parts must bear it out.
        values = values_of(table, year, options)
        unnamed = vocabulary.is_unnamed(year)
        if are_whole(values, *YEARS):
            fewest = 2 if unnamed else 3
        elif unnamed and are_whole(values, 0, 99):
            fewest = 4
        else:
            continue
        # Some loggers give the day of the year, and then the month and the day as well.
        for skipped in (0, 1):
            later = {name: kinds[name] for name in (year, *names[at + 1 + skipped :])}
            if len(parts := with_unknown_parts((year,), table, later, options)) >= fewest:
                return parts
    return ()


def with_unknown_parts(
    time: tuple[str, ...], table: Table, kinds: Mapping[str, Kind], options: ReadOptions
) -> tuple[str, ...]:
    """`time` and the columns after it that divide it, as their cells show under any name.

    A column of hours carries over into the next day in one ordinary step, and a column of plots does not.
    """
    if time[0] not in table.columns:
        return time
    names = list(kinds)
    best = time
    parts = time
    for name in names[names.index(time[-1]) + 1 :][: MOST_PARTS - len(time)]:
        if kinds[name] is not Kind.NUMBER or name not in table.columns or vocabulary.is_series(name):
            break
        cells = pd.DataFrame({part: table.columns[part].to_pandas() for part in parts})
        values = values_of(table, name, options)
        if not cells.duplicated().any() or not are_whole(values, 0, 240000):
            break
        parts = (*parts, name)
        try:
            times = read_times(table, parts, options)
        except InputError:
            continue
        if not times.hasnans and (_carries(ticks_of(times), values) or _is_dated_log(parts, times)):
            best = parts
    return best


def with_clock(date: str, table: Table, kinds: Mapping[str, Kind], options: ReadOptions) -> tuple[str, ...]:
    """The columns after a date that give its time of day. Under an unknown name, 1 to 24 may be plots."""
    clock = with_unknown_parts((date,), table, kinds, options)[1:]
    if clock and (vocabulary.is_unnamed(clock[0]) or np.nanmax(values_of(table, clock[0], options)) >= 100):
        return clock
    return ()


def _carries(ticks: FloatArray, values: FloatArray) -> bool:
    """Whether time runs on evenly where the values start again, or skip from 0959 to 1000."""
    ticks, first = np.unique(ticks, return_index=True)
    steps = np.diff(ticks)
    moves = np.diff(values[first])
    if len(steps) <= FEWEST_STEPS:
        return False
    even = np.abs(steps - np.median(steps)) <= EVEN_TOLERANCE * np.median(steps)
    carries = moves != np.median(moves)
    return bool(even.mean() >= 1 - AGAINST_SHARE and carries.any() and even[carries].mean() >= 0.5)


def _is_dated_log(parts: tuple[str, ...], times: pd.Index) -> bool:
    """Whether unnamed columns, of at least a year, a month and a day, put each row after the last."""
    unnamed = len(parts) > 2 and all(map(vocabulary.is_unnamed, parts))
    return unnamed and len(times) > 2 * FEWEST_STEPS and times.is_unique and times.is_monotonic_increasing


def with_parts(
    time: tuple[str, ...],
    units: tuple[str, ...],
    table: Table,
    kinds: Mapping[str, Kind],
    options: ReadOptions,
) -> tuple[str, ...]:
    """`time` and a column for each of `units`, as far as the table has them."""
    for unit in units:
        named = [name for name in kinds if name not in time and vocabulary.may_be_part(name, unit)]
        spelled_out = [name for name in named if vocabulary.words(name) == unit]
        numeric = [name for name in named if kinds[name] is Kind.NUMBER]
        found = spelled_out or [name for name in numeric if _divides(time, name, unit, table, options)]
        if unit == "month" and not found:
            texts = [name for name in kinds if kinds[name] is Kind.TEXT and not vocabulary.is_series(name)]
            found = [name for name in texts if _names_months(table.columns[name])]
        if not found:
            break
        time = (*time, found[0])
    return time


def _names_months(column: pa.Array) -> bool:
    """Whether the cells are such as Jan or M01, and not just a March and a May, who may be people."""
    cells = {str(cell).strip().lower() for cell in sample(column)}
    return len(cells) > FEWEST_STEPS and all(re.fullmatch(rf"{MONTH}|m0\d|m1[0-2]", cell) for cell in cells)


def _divides(time: tuple[str, ...], name: str, unit: str, table: Table, options: ReadOptions) -> bool:
    """Whether the cells bear out a short name, since HR is also a heart rate, and mm the rain."""
    values = values_of(table, name, options)
    distinct = np.unique(values[~np.isnan(values)])
    if not len(distinct) or (distinct % 1).any() or distinct[0] < 0:
        return False
    if unit == "hour":
        fits = seconds_of_day(values) is not None
    else:
        fits = distinct[-1] <= LARGEST[unit] and (distinct[0] > 0 or unit in TIME_OF_DAY)
    if not fits or len(distinct) == 1:
        return bool(fits)
    coarser = pd.DataFrame({part: table.columns[part].to_pandas() for part in time})
    periods = coarser.groupby(list(time), dropna=False).ngroup()
    steps = pd.Series(values).groupby(periods).diff().dropna().to_numpy()
    if unit not in TIME_OF_DAY or not len(steps):
        return len(steps) > 0  # With one row a year, a day of the year is what was observed.
    one_way = min(np.mean(steps > 0), np.mean(steps < 0)) < AGAINST_SHARE * np.mean(steps != 0)
    if one_way and len(steps) >= FEWEST_STEPS * periods.nunique():
        return True
    # In any order, the rows of a regular clock fill the same times of each day, equally often.
    counts = pd.DataFrame({"period": periods, "part": values}).value_counts()
    return bool(2 * (counts == counts.median()).sum() > periods.nunique() * len(distinct))
