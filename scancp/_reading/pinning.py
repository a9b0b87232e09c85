"""Turn what was guessed about a table into options, under which it is read the same way without a guess."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
from pandas.tseries.api import guess_datetime_format

from scancp._errors import InputError
from scancp._reading.columns.roles import Roles
from scancp._reading.columns.time_columns import format_of
from scancp._reading.options import ISO_8601, Pins, ReadOptions
from scancp._reading.table import Table, is_text, sample
from scancp._reading.values.numbers import read_numbers
from scancp._reading.values.packed_times import YEAR_POINT_MONTH
from scancp._reading.values.times import read_times


def find_pins(table: Table, roles: Roles, missing_codes: Sequence[str], options: ReadOptions) -> Pins:
    """The options that state this table's layout, roles and formats."""
    pins = dict(table.pins)
    if not roles.declared:
        pins |= _role_pins(roles)
    if roles.time and not roles.declared and not roles.pairs:
        pins |= _time_pins(table, roles.time, options)
    if texts := [name for name in roles.values if is_text(table.columns[name])]:
        pins |= _number_pins(table, texts, options)
    if missing_codes:
        pins["missing"] = [*options.missing, *missing_codes]
    return pins


def _role_pins(roles: Roles) -> Pins:
    pins: Pins = {} if roles.pairs else {"time_column": ",".join(roles.time) or "none"}
    pins["series_column"] = ",".join(roles.series) or "none"
    pins["label_column"] = ",".join(roles.label) or "none"
    pins["columns"] = list(roles.values)
    pins["tag_columns"] = list(roles.tags)
    if len(roles.values) == 1 and not roles.lone:
        pins["name_by_column"] = True
    return pins


def _time_pins(table: Table, names: Sequence[str], options: ReadOptions) -> Pins:
    column = table.columns[names[0]]
    if options.time_format or pa.types.is_duration(column.type):
        return {}
    times = read_times(table, names, options)

    def gives_the_same(trial: ReadOptions) -> bool:
        return read_times(table, names, trial).equals(times)

    if len(names) == 1:
        formats = [ISO_8601, *_strptime_formats(column), format_of(table, names[0], options)]
        candidates = [{"time_format": form} for form in formats if form != YEAR_POINT_MONTH]
        # A strict trial, so that a format for numbers does not pass for text.
        if pins := _first_that(gives_the_same, candidates, options.model_copy(update={"pinned": True})):
            return pins
    orders = [{"date_order": order} for order in ("dmy", "mdy", "ymd")]
    fitting = [order for order in orders if _first_that(gives_the_same, [order], options)]
    return fitting[0] if 0 < len(fitting) < len(orders) else {}


def _strptime_formats(column: pa.Array) -> list[str]:
    if not is_text(column):
        return []
    with warnings.catch_warnings(action="ignore"):  # That a date does not fit the order that is tried.
        formats = [
            guess_datetime_format(cell.strip(), dayfirst=day_first)
            for cell in sample(column, 3)
            for day_first in (True, False)
        ]
    return list(dict.fromkeys(form for form in formats if form))


def _number_pins(table: Table, names: Sequence[str], options: ReadOptions) -> Pins:
    numbers = read_numbers(table, names, options)

    def gives_the_same(trial: ReadOptions) -> bool:
        again = read_numbers(table, names, trial)
        return all(np.array_equal(numbers[name].values, again[name].values, equal_nan=True) for name in names)

    marks = [options.decimal] if options.decimal else [".", ","]
    candidates = [{"decimal": mark, "thousands": grouped} for grouped in (False, True) for mark in marks]
    return _first_that(gives_the_same, candidates, options)


def _first_that(
    holds: Callable[[ReadOptions], bool], candidates: Iterable[Pins], options: ReadOptions
) -> Pins:
    """The first candidate under which `holds` is true, or no pins."""
    for pins in candidates:
        with suppress(InputError):
            if holds(options.model_copy(update=pins)):
                return pins
    return {}
