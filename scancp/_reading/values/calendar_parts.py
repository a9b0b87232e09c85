"""Say which part of a time each of several columns gives, where their names do not."""

from collections.abc import Sequence

import numpy as np

from scancp._arrays import FloatArray
from scancp._reading import vocabulary
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table
from scancp._reading.values.numbers import read_numbers
from scancp._reading.values.packed_times import YEARS

TIME_OF_DAY = ("hour", "minute", "second")
LARGEST = {"month": 12, "day": 31, "day of year": 366, "week": 53, "quarter": 4, "minute": 59, "second": 60}


def parts_of(table: Table, names: Sequence[str], options: ReadOptions) -> list[str | None]:
    """Like `vocabulary.units_of`. After a year, columns of unknown names divide it in the usual order."""
    units = vocabulary.units_of(names)
    if None not in units or "%" in (options.time_format or ""):
        return units
    if not (
        units[0] == "year"
        or (len(names) > 2 and _within(table, names[0], 0, 99, options))
        or _within(table, names[0], *YEARS, options)
    ):
        return units
    monthly = _within(table, names[1], 1, LARGEST["month"], options) and (
        len(names) == 2 or _within(table, names[2], 1, LARGEST["day"], options)
    )
    for calendar in (("year", "month", "day", *TIME_OF_DAY), ("year", "day of year", *TIME_OF_DAY)):
        agrees = all(unit in (None, usual) for unit, usual in zip(units, calendar, strict=False))
        fits = units[1] or (
            monthly if calendar[1] == "month" else _within(table, names[1], 1, LARGEST[calendar[1]], options)
        )
        if agrees and fits and len(names) <= len(calendar):
            return list(calendar[: len(names)])
    return units


def are_whole(values: FloatArray, least: float, most: float) -> bool:
    """Whether there are numbers, and all are whole and lie from `least` to `most`."""
    known = values[~np.isnan(values)]
    return bool(len(known) and least <= known.min() and known.max() <= most and not (known % 1).any())


def _within(table: Table, name: str, least: int, most: int, options: ReadOptions) -> bool:
    decided = options.model_copy(update={"decimal": "."})
    return are_whole(read_numbers(table, [name], decided)[name].values, least, most)
