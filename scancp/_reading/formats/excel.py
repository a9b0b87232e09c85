"""Read the sheet of a workbook that holds the table."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from scancp._errors import InputError
from scancp._reading.formats.body import build_table
from scancp._reading.formats.header import HEAD_ROWS, find_layout
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, check_unpacked, check_width, column_of, listing, quote
from scancp._reading.values.cells import is_number

DATA_ROWS = 10  # with numbers: a sheet with fewer, beside one with more, is a cover or a legend

Rows = list[Sequence[Any]]


def read_excel(content: bytes, options: ReadOptions) -> Table:
    """The table of the sheet that `options` names, or of the only sheet with numbers."""
    try:
        sheets = _load_sheets(content, options)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through.
        raise InputError(f"it is no readable .xlsx workbook ({error}). Save it as .xlsx or CSV.") from error
    counts = {name: sum(any(map(is_number, row)) for row in _head(rows)) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count >= min(DATA_ROWS, max(counts.values()))]
    if len(filled) != 1:
        raise InputError(f"its sheets {listing(filled)} each may hold the table. Pick one with --sheet.")
    table = _read_sheet(sheets[filled[0]], options).noting(f"sheet {quote(filled[0])}")
    return table.pinning(sheet=filled[0] if len(sheets) > 1 else None)


def _load_sheets(content: bytes, options: ReadOptions) -> dict[str, Rows]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
        sheets: list[Any] = list(
            load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        )
        if options.sheet is None:
            chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        else:
            chosen = [sheet for sheet in sheets if sheet.title.casefold() == options.sheet.casefold()]
        if not chosen:
            titles = listing([sheet.title for sheet in sheets])
            raise InputError(f"it has no sheet {options.sheet!r}. Pass one of {titles} to --sheet.")
        for sheet in chosen:
            sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
        return {sheet.title: _collect(sheet.iter_rows(values_only=True), options) for sheet in chosen}


def _collect(rows: Iterable[Sequence[Any]], options: ReadOptions) -> Rows:
    """The rows down to the last that holds anything, without their empty ends."""
    kept: Rows = []
    width = height = 0
    for row in rows:
        length = len(row)
        while length and row[length - 1] is None:
            length -= 1
        kept.append(row[:length])
        if length:
            width = max(width, length)
            height = len(kept)
        check_unpacked(8 * max(width * height, len(kept)), options)
    check_width(width, options)
    return kept[options.skip_rows or 0 : height]


def _head(rows: Rows) -> list[list[str]]:
    return [["" if cell is None else str(cell).strip() for cell in row] for row in rows[:HEAD_ROWS]]


def _read_sheet(rows: Rows, options: ReadOptions) -> Table:
    used = sorted({at for row in rows for at, cell in enumerate(row) if cell is not None})
    rows = [[row[at] if at < len(row) else None for at in used] for row in rows]
    layout = find_layout(_head(rows), options)
    body = rows[layout.start :]
    columns = [column_of([row[at] for row in body]) for at in range(len(used))]
    places = np.arange(len(body)) + (options.skip_rows or 0) + layout.start + 1
    table = build_table(layout, columns, places, "row", options)
    return table.pinning(**layout.pins((options.skip_rows or 0) + layout.start))
