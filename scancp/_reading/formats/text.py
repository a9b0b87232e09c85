"""Read delimited text: through Arrow where every line is regular, and line by line where not."""

import io
import re
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp._reading.formats.body import build_table
from scancp._reading.formats.delimiter import DELIMITERS, NO_DELIMITER, find_delimiter, split_lines
from scancp._reading.formats.header import HEAD_ROWS, PROFILE_ROWS, find_layout, is_comment
from scancp._reading.formats.stacked_tables import (
    check_body,
    check_head,
    is_header,
    is_timed_header,
    second_table,
)
from scancp._reading.options import MEGABYTE, ReadOptions
from scancp._reading.table import Table, check_width, counted, quote

HEAD_BYTES = MEGABYTE // 4  # a wide table shows its layout in far fewer rows than HEAD_ROWS
BLOCK_BYTES = 32 * MEGABYTE  # Arrow pays for each column of each block

# Only a code of nines is believed, since 'Missing: 12' may as well be a count.
_DECLARED = re.compile(
    r"(?im)^\W*(?:null|missing|no[ _]?data|fill)(?:[ _]?(?:data|values?|code))*[ \t.:=,;\"]+"
    r"(-9{2,}(?:\.\d+)?|9{4,}(?:\.\d+)?)(?![\d.]|,\d)"
)

Cells = tuple[list[pa.Array], IntArray]


def read_text(content: bytes, options: ReadOptions) -> Table:
    """The table in UTF-8 text whose lines end in a line feed."""
    stream = io.BytesIO(content)
    skipped = sum(1 for _ in islice(stream, options.skip_rows or 0))
    lines: list[bytes] = []
    origin = stream.tell()
    for line in islice(stream, HEAD_ROWS):
        lines.append(line)
        if stream.tell() - origin > HEAD_BYTES and len(lines) > PROFILE_ROWS // 2:
            break
    head = [line.decode() for line in lines]
    delimiter = find_delimiter(head, options)
    check_width(max((line.count(delimiter) + 1 for line in head if delimiter != " "), default=0), options)
    if head and head[0].strip('"\n').lower().startswith("sep="):  # A hint for Excel.
        head[0] = "\n"
    rows = list(split_lines(head, delimiter))
    check_head(rows, skipped, options)
    layout = find_layout([row for _, row in rows], options)
    width = len(layout.header)
    check_width(width, options)
    above = rows[layout.start][0] if layout.start < len(rows) else len(head)
    end = len(content)
    while content.endswith(b"\n", 0, end):
        end -= 1
    body = pa.py_buffer(content)[min(origin + sum(map(len, lines[:above])), end) : end]
    first = skipped + above + 1
    line_count = content.count(b"\n", end - len(body), end) + 1
    regular = delimiter in DELIMITERS and content.find(b' "', end - len(body)) < 0 and line_count > len(head)
    cells = _split_regular(body, delimiter, width, first, line_count) if regular else None
    columns, places = cells or _split_any(
        (line.decode() for line in io.BytesIO(body)), delimiter, width, first, options
    )
    table = build_table(layout, columns, places, "line", options)
    check_body(table, options)
    table = table.pinning(
        delimiter={"\t": "tab", " ": "space", NO_DELIMITER: "none"}.get(delimiter, delimiter),
        **layout.pins(skipped + above),
    )
    return table.lacking(declared_missing("".join(head[:above])))


def declared_missing(preamble: str) -> list[str]:
    """The codes that the lines above a table give for a missing sample, as in 'NULL. -999.25'."""
    return _DECLARED.findall(preamble)


def _split_regular(body: pa.Buffer, delimiter: str, width: int, first: int, line_count: int) -> Cells | None:
    """The columns and line numbers, if each line is one row of `width` cells."""
    names = [str(column) for column in range(width)]
    try:
        table = csv.read_csv(
            body,
            csv.ReadOptions(column_names=names, use_threads=False, block_size=BLOCK_BYTES),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=width > 1),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    places = np.arange(line_count)
    if len(table) < line_count:
        ends = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
        places = np.flatnonzero(np.diff(ends, prepend=-1, append=len(body)) > 1)
    if len(table) != len(places):
        return None
    return [column.combine_chunks() for column in table.columns], first + places


def _split_any(lines: Iterable[str], delimiter: str, width: int, first: int, options: ReadOptions) -> Cells:
    cells: list[str] = []
    places: list[int] = []
    for before, row in split_lines(lines, delimiter):
        if len(row) != width:
            if is_comment(row) or (width > 1 and not any(row)):
                continue
            after_break = bool(places) and places[-1] < first + before - 1
            if is_timed_header(row, options) or (
                after_break and len(row) > width and is_header(row, options)
            ):
                raise second_table(first + before)
            if any(row[width:]) or (delimiter == " " and len(row) < width):
                raise InputError(_explain_ragged(row, first + before, width, delimiter))
            row = (row + [""] * width)[:width]
        if any("\n" in cell and cell.count(delimiter) >= width - 1 > 0 for cell in row):
            raise InputError(f"a quote in line {first + before} is not closed on that line. Remove it.")
        cells += row
        places.append(first + before)
    columns = [pa.array([cell or None for cell in cells[at::width]], pa.string()) for at in range(width)]
    return columns, np.array(places, np.int64)


def _explain_ragged(row: list[str], line: int, width: int, delimiter: str) -> str:
    shown = quote(delimiter.replace(NO_DELIMITER, "").join(row))
    cure = "Write NA for a missing sample" if len(row) < width else f"Quote cells that hold {delimiter!r}"
    return (
        f"line {line} has {counted(len(row), 'cell')} where the table has {width}: {shown}. "
        f"{cure}, or pass --delimiter."
    )
