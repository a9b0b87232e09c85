"""Make a table of the rows below a header, without the comments and totals among and under them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scancp._reading.formats.header import COMMENT, Layout
from scancp._reading.options import ReadOptions
from scancp._reading.table import (
    Table,
    as_mask,
    clean_name,
    column_names,
    counted,
    is_text,
    sample,
)
from scancp._reading.values.cells import Kind, kind_of

FOOTER_ROWS = 10  # the most that totals and footnotes may take up

_TOTAL = re.compile(
    r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count"
    r"|st(?:d|d?\W*dev))\W*"
)


def build_table(
    layout: Layout, columns: Sequence[pa.Array], places: np.ndarray, unit: str, options: ReadOptions
) -> Table:
    """The table of these cells, without comments, repeated headers, totals and empty margins."""
    named = zip(column_names(layout.header), layout.header, columns, strict=True)
    kept = {name: column for name, cell, column in named if cell or any(map(_shown, sample(column, 20)))}
    table = Table(kept, places, unit)
    if not kept or not len(table):
        return table
    name, first = next(iter(kept.items()))
    kinds = Counter(kind_of(str(cell), options) for cell in sample(first))
    labels = kinds[Kind.TEXT] > kinds[Kind.NUMBER] + kinds[Kind.TIME]
    leading = Kind.TEXT if labels else max((Kind.NUMBER, Kind.TIME), key=kinds.__getitem__)
    keep = np.ones(len(table), bool)
    if is_text(first):
        if not labels:  # A series may be called #1.
            keep &= ~as_mask(pc.match_substring_regex(first, COMMENT))
        for row in np.flatnonzero(as_mask(pc.equal(first, name))).tolist():  # As where files were joined.
            keep[row] = list(map(clean_name, _cells(table, row))) != list(kept)
    end = len(table)
    while end and (not keep[end - 1] or _is_footer(table, end - 1, leading, options)):
        end -= 1
    dropped = (~keep[:end]).sum() + sum(
        any(_cells(table, row)) for row in range(end, len(table))[:FOOTER_ROWS]
    )
    keep[end:] = False
    return table.keep(keep).noting(
        layout.note,
        f"skipped {counted(layout.skipped, unit)} above the data" * (layout.skipped > 0),
        f"skipped {counted(dropped, unit)} of comments or totals" * bool(dropped),
    )


def _shown(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _cells(table: Table, row: int) -> list[str]:
    return [_shown(column[row].as_py()) for column in table.columns.values()]


def _is_footer(table: Table, row: int, leading: Kind, options: ReadOptions) -> bool:
    """Whether a last row is empty, a total or a remark. `leading` is the first column's kind."""
    cells = _cells(table, row)
    if not any(cells):
        return True
    if len(cells) == 1 or row < len(table) - FOOTER_ROWS:
        return False
    name, label = next((name, cell) for name, cell in zip(table.columns, cells, strict=True) if cell)
    if _TOTAL.fullmatch(label):  # Unless a series has that name.
        return bool(pc.equal(table.columns[name], label).true_count == 1)
    if leading is Kind.TEXT or kind_of(cells[0], options) is not Kind.TEXT:
        return False
    # Under times, a word in any language labels a total. With a digit it may be a damaged time.
    return not any(cells[1:]) or (leading is Kind.TIME and not re.search(r"[\d#]", label))
