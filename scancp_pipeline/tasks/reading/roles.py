"""Decide what each column is: the time, the name of a series, values, or nothing to analyse."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from scancp._errors import InputError
from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.reading import names as vocabulary
from scancp_pipeline.tasks.reading.cells import Kind, kind_of
from scancp_pipeline.tasks.reading.columns import has_fractions, kind_of_column
from scancp_pipeline.tasks.reading.series_columns import guess_series
from scancp_pipeline.tasks.reading.table import Table, clean_name, counted, listing, quote
from scancp_pipeline.tasks.reading.time_columns import (
    FEWEST_TIMES,
    guess_time,
    is_axis,
    is_row_number,
    lone_measurement,
)
from scancp_pipeline.tasks.reading.times import read_times


@dataclass(frozen=True)
class Roles:
    """The columns of a table, by what they are for.

    Attributes:
        time: Those that make up the time. There may be none.
        series: Those that name each row's series. A wide table has none.
        values: Those to analyse.
        ignored: The rest.
    """

    time: tuple[str, ...]
    series: tuple[str, ...]
    values: tuple[str, ...]
    ignored: tuple[str, ...] = ()


def find_roles(
    table: Table, options: ReadOptions, names: Sequence[str] | None = None, folders: Collection[str] = ()
) -> tuple[Roles, pd.Index | None]:
    """The roles, from the options or else by guessing, and the rows' times.

    If `table` is only a sample of a wider one, `names` are all its columns. Those left out hold numbers.
    `folders` are the columns by which its files are partitioned, which are never values.
    """
    names = names or list(table.columns)
    if not len(table) or not names:
        raise InputError("it has no rows of data. Check the program that wrote it.")
    time = _given("--time-column", options.time_column, names)
    series = _given("--series-column", options.series_column, names)
    values = options.columns and resolve("--columns", options.columns, names)
    given = [*(time or ()), *(series or ()), *(values or ())]
    if len(set(given)) < len(given):
        twice = next(name for name in given if given.count(name) > 1)
        raise InputError(
            f"column {twice!r} is given twice among --time-column, --series-column and --columns."
        )
    kinds = {
        name: kind_of_column(table.columns[name], options) if name in table.columns else Kind.NUMBER
        for name in names
    }
    # Columns that the user chose still count as numbers, so that no guess depends on --columns.
    open_kinds = {name: kind for name, kind in kinds.items() if name not in (time or ()) + (series or ())}
    if time is None:
        time = guess_time(table, open_kinds, options)
        time = () if set(time) & set(values or ()) else time
    times = read_times(table, time, options) if time else None
    open_kinds = {name: kind for name, kind in open_kinds.items() if name not in time}
    if series is None:
        series = tuple(name for name in guess_series(table, open_kinds, times) if name not in (values or ()))
    open_kinds = {name: kind for name, kind in open_kinds.items() if name not in series}
    if not values:
        values = _guess_values(
            table, {name: kind for name, kind in open_kinds.items() if name not in folders}, options
        )
        if not time:
            _refuse_sideways(values, len(table), options)
    analysed = set(values)
    return Roles(time, series, values, tuple(name for name in open_kinds if name not in analysed)), times


def resolve(flag: str, wanted: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """The columns that the user means: by name, by name in another letter case, or by place from 1."""
    known = {str(place): name for place, name in enumerate(names, 1)}
    known |= {name.casefold(): name for name in reversed(names)}
    exact = set(names)
    if ",".join(wanted) in exact or ", ".join(wanted) in exact:  # One name that holds a comma.
        wanted = list({",".join(wanted), ", ".join(wanted)} & exact)
    found = []
    for text in map(clean_name, wanted):
        if text not in exact and text.casefold() not in known:
            raise InputError(f"it has no column {quote(text)}. Pass {flag} one of {listing(names)}.")
        found.append(text if text in exact else known[text.casefold()])
    return tuple(dict.fromkeys(found))


def _given(flag: str, text: str | None, names: Sequence[str]) -> tuple[str, ...] | None:
    if text is None:
        return None
    if text.lower() == "none" and text not in names:
        return ()
    return resolve(flag, [part.strip() for part in text.split(",")], names)


def _guess_values(table: Table, kinds: dict[str, Kind], options: ReadOptions) -> tuple[str, ...]:
    """Numbers that are no times, row numbers or ids, and named columns that a dead sensor left empty."""
    numeric = [name for name, kind in kinds.items() if kind is Kind.NUMBER and not vocabulary.is_id(name)]
    measured = [name for name in numeric if not _is_bookkeeping(table, name, options)]
    if not measured and (lone := lone_measurement(table, numeric, options)):
        measured = [lone]
    empty = [name for name, kind in kinds.items() if kind is Kind.MISSING]
    empty = [name for name in empty if not (vocabulary.is_remark(name) or vocabulary.is_time(name))]
    if not measured and not empty:
        texts = [name for name, kind in kinds.items() if kind is Kind.TEXT]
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
    return tuple(name for name in kinds if name in chosen)


def _is_bookkeeping(table: Table, name: str, options: ReadOptions) -> bool:
    if name not in table.columns:
        return False
    if vocabulary.is_time(name) or vocabulary.calendar_part(name):
        return True
    first = name == next(iter(table.columns))
    if vocabulary.may_be_time(name) and is_axis(table, name, options):
        return True
    if has_fractions(table.columns[name]):
        return False
    if first and vocabulary.is_unnamed(name) and not all(map(vocabulary.is_unnamed, table.columns)):
        return True  # The index of a pandas or R table.
    return (vocabulary.is_row_number(name) and not vocabulary.may_be_time(name)) or is_row_number(
        table, name, options
    )


def _refuse_sideways(values: Sequence[str], rows: int, options: ReadOptions) -> None:
    if len(values) > 2 and all(kind_of(name, options) is Kind.TIME for name in values[-3:]):
        sign = f"its columns are named by times ({listing(values)})"
    elif rows < FEWEST_TIMES < len(values) and all(map(vocabulary.is_unnamed, values)):
        sign = f"it has {counted(rows, 'row')} and {len(values):,} columns without names"
    else:
        return
    raise InputError(f"{sign}, so its series run along the rows. Transpose it, so that each row is a time.")
