"""Refuse a text file in which one table follows another.

The first would be skipped as a preamble, or its names would be given to the columns of the second.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.formats.body import FOOTER_ROWS
from scancp._reading.formats.header import PROFILE_ROWS, Row, is_comment
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, clean_name
from scancp._reading.values.cells import Kind, kind_of

FEWEST_ROWS = PROFILE_ROWS // 2  # of the first table. Fewer may be details about the table below.
EXAMINED_BREAKS = 100  # blank lines or comments within a table, after each of which a header is looked for


def second_table(line: int) -> InputError:
    """The error for a table that starts at this line, counted from 1."""
    return InputError(
        f"a second table starts at line {line}. Give each its own file, or read the second with "
        f"--skip-rows {line - 1}."
    )


def check_head(rows: Sequence[tuple[int, Row]], skipped: int, options: ReadOptions) -> None:
    """Look among the first rows, each with the number of lines above it, before the layout is chosen."""
    cells = [row for _, row in rows]
    headers = [at for at in range(len(cells)) if _starts_table(cells, at, options)]
    for first, second in pairwise(headers):
        timed = is_timed_header(cells[first], options) and is_timed_header(cells[second], options)
        body = [row for row in cells[first + 1 : second] if len(row) == len(cells[first])]
        if not timed:
            body = [row for row in body if _is_data(row, options)]
        # Under --skip-rows, the user has said that the first table is the one to read.
        fewest = 1 if options.skip_rows and not first else FEWEST_ROWS
        is_footer = not timed and len(cells) - second <= FOOTER_ROWS
        if cells[first] != cells[second] and len(body) >= fewest and not is_footer:
            raise second_table(skipped + rows[second][0] + 1)


def check_body(table: Table, options: ReadOptions) -> None:
    """Look for a header after each blank line or comment among a table's rows."""
    breaks = np.flatnonzero(np.diff(table.places[:-FOOTER_ROWS]) > 1)[:EXAMINED_BREAKS] + 1
    for at in breaks.tolist() if len(table.columns) > 1 else ():
        if is_header(_cells(table, at), options) and _has_numbers(_cells(table, at + 1), options):
            raise second_table(int(table.places[at]))


def is_header(row: Row, options: ReadOptions) -> bool:
    """Whether the row has several cells, and all are words."""
    return len(row) > 1 and not is_comment(row) and all(kind_of(cell, options) is Kind.TEXT for cell in row)


def is_timed_header(row: Row, options: ReadOptions) -> bool:
    """Whether the row is a header even with no blank line above it, since it names a time."""
    if any(cell[:1].isdigit() for cell in row):
        return False
    return any(map(vocabulary.is_time, row)) and is_header(row, options)


def _starts_table(rows: Sequence[Row], at: int, options: ReadOptions) -> bool:
    row = rows[at]
    after_break = at == 0 or not any(rows[at - 1]) or is_comment(rows[at - 1])
    if not ((after_break and is_header(row, options)) or is_timed_header(row, options)):
        return False
    below = rows[at + 1 : at + 3]  # The first may give units.
    return any(len(other) == len(row) and not is_comment(other) for other in below)


def _is_data(row: Row, options: ReadOptions) -> bool:
    return kind_of(row[0], options) in (Kind.NUMBER, Kind.TIME) or (
        bool(options.skip_rows) and _has_numbers(row, options)
    )


def _has_numbers(row: Row, options: ReadOptions) -> bool:
    return any(kind_of(cell, options) is Kind.NUMBER for cell in row)


def _cells(table: Table, row: int) -> list[str]:
    """The cells that are not empty."""
    return list(filter(None, (clean_name(column[row].as_py()) for column in table.columns.values())))
