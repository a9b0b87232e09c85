"""Find the columns of years, months, hours and so on that together make up a time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from scancp._reading import vocabulary
from scancp._reading.columns.evidence import AGAINST_SHARE, FEWEST_STEPS, values_of
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table
from scancp._reading.values.cells import Kind
from scancp._reading.values.packed_times import seconds_of_day

TIME_OF_DAY = ("hour", "minute", "second")
CALENDARS = (
    ("month", "day", *TIME_OF_DAY),
    ("day of year", *TIME_OF_DAY),
    ("week",),
    ("quarter",),
)
LARGEST = {"month": 12, "day": 31, "day of year": 366, "week": 53, "quarter": 4, "minute": 59, "second": 60}


def calendar_columns(table: Table, kinds: Mapping[str, Kind], options: ReadOptions) -> tuple[str, ...]:
    """A column of years and those that divide it, or none."""
    for year in (name for name in kinds if vocabulary.may_be_part(name, "year")):
        for units in CALENDARS:
            if len(parts := with_parts((year,), units, table, kinds, options)) > 1:
                return parts
    return ()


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
        if not found:
            break
        time = (*time, found[0])
    return time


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
    # In any order, the rows of a regular clock fill the same slots of each day, equally often.
    slots = pd.DataFrame({"period": periods, "part": values}).value_counts()
    return bool(2 * (slots == slots.median()).sum() > periods.nunique() * len(distinct))
