"""What is alike for all databases: the query's parameters, and its rows as a table."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.sources.query import EmptyAnswerError, Query
from scancp._reading.table import Table, check_unpacked, check_width, column_names, column_of, join_chunks

BATCH_CELLS = 200_000  # are Python objects at a time. The rest of the answer is packed in Arrow.

# Strings, quoted names and comments are matched so that a parameter is not sought within them.
_TOKEN = re.compile(
    r"""\b[eE]'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|(\$\w*\$).*?\1|::"""
    r"|:(?P<name>since|until)\b",
    re.DOTALL,
)


def parameters_in(text: str) -> list[re.Match[str]]:
    """Each use of :since or :until in a query. Its group `name` says which."""
    return [token for token in _TOKEN.finditer(text) if token["name"]]


def replace_parameters(text: str, marks: Sequence[str]) -> str:
    """The query with one of `marks` in place of each use of a parameter."""
    remaining = iter(marks)
    return _TOKEN.sub(lambda token: next(remaining) if token["name"] else token[0], text)


def check_parameters(query: Query, options: ReadOptions) -> None:
    """Refuse an option that the query does not use, and a parameter that has no value."""
    used = {use["name"] for use in parameters_in(query.text)}
    for name, sign in (("since", ">="), ("until", "<")):
        if getattr(options, name) and name not in used:
            raise InputError(f"--{name} would have no effect. Write WHERE time {sign} :{name} in --query.")
    if "since" in used and not query.since:
        raise InputError("the query has :since. Say when that is with --since, such as --since 30d.")


def collect(header: Sequence[str], fetch: Callable[[int], Sequence[Any]], options: ReadOptions) -> Table:
    """The table of all the rows that `fetch` gives, a batch at a time."""
    check_width(len(header), options)
    chunks: dict[str, list[pa.Array]] = {name: [] for name in column_names(header)}
    count = size = 0
    while header and (rows := fetch(max(BATCH_CELLS // len(header), 1))):
        for own, cells in zip(chunks.values(), zip(*rows, strict=True), strict=True):
            own.append(_column(cells))
            size += own[-1].nbytes
        count += len(rows)
        check_unpacked(size, options)
    if not count:
        raise EmptyAnswerError("it answered with no rows. Check --query, and any --since and --until.")
    return Table({name: join_chunks(chunks.pop(name)) for name in list(chunks)}, np.arange(count) + 1)


def _column(cells: Sequence[Any]) -> pa.Array:
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {Decimal}:
        return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())
    if kinds == {datetime}:
        column = pa.array(cells)
        return column.cast(pa.timestamp("us", "UTC")) if column.type.tz else column
    if len(kinds) == 1 and kinds <= {bool, date, float, timedelta}:
        return pa.array(cells)
    return column_of(cells)
