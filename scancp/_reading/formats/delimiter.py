"""Decide what separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from statistics import mode

import numpy as np

from scancp._errors import InputError
from scancp._reading.columns.traits import FEWEST_STEPS
from scancp._reading.formats.header import PROFILE_ROWS, is_comment
from scancp._reading.options import ReadOptions
from scancp._reading.table import quote
from scancp._reading.values.cells import Kind, is_number, kind_of

NO_DELIMITER = "\x1f"  # no text has it, so each line is one cell
DELIMITERS = ("\t", ";", "|", ",", " ", NO_DELIMITER)  # on a tie, the one least likely to be within a cell
SNIFFED_CHARACTERS = 400  # of a line
DAMAGED_LINES = 0.1  # the share of a lone column's lines that may hold its decimal mark and be no number

# Spaces that end no cell: after a comment's hash, whose first word may name a column, and within a time.
_NO_BREAK = re.compile(r"(^#|:\d\d(?:\.\d+)?(?= +(?:[AaPp][Mm]|(?:\+[01]|-0)\d:?[034][05])\b)) +")


def find_delimiter(lines: Sequence[str], options: ReadOptions) -> str:
    """The delimiter under which the most digits of these first lines lie in numbers and times."""
    if options.delimiter:
        return NO_DELIMITER if options.delimiter == "none" else options.delimiter
    filled = [
        line.strip("\n")[:SNIFFED_CHARACTERS] for line in lines if line.strip() and not is_comment([line])
    ]
    last = filled[-PROFILE_ROWS:]
    present = [
        mark for mark in DELIMITERS[:-1] if 2 * sum(mark in line.strip(" ") for line in last) >= len(last)
    ]
    digits = {mark: _digits_read(last, mark, options) for mark in [*present, NO_DELIMITER]}
    best, *others = sorted(digits, key=digits.__getitem__, reverse=True)
    if best == " " and digits[others[0]] and _spaces_are_within_cells(filled, others[0], options):
        best = others[0]
    if best in ", " and _is_one_column(filled, best, options):
        return NO_DELIMITER
    if best == NO_DELIMITER and filled and not is_number(filled[0].strip()):
        # The rows may leave out empty cells at their ends.
        return next((mark for mark in "\t;|" if mark in filled[0]), best)
    return best


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's trimmed cells, after the number of lines that precede it. A blank line has no cells."""
    if delimiter == " ":
        lines = (_NO_BREAK.sub(r"\1", line.replace("\t", " ").strip(" \n")) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    before = 0
    try:
        for row in reader:
            yield before, [cell.strip() for cell in row]
            before = reader.line_num
    except csv.Error as error:
        raise InputError(f"a row cannot be split into cells ({error}). Look for a stray quote.") from error


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell for _, row in split_lines([line], delimiter) for cell in row]


def _digits_read(lines: Sequence[str], delimiter: str, options: ReadOptions) -> int:
    cells = (cell for line in lines for cell in _cells(line, delimiter))
    data = (cell for cell in cells if kind_of(cell, options) in (Kind.NUMBER, Kind.TIME))
    return len(re.findall(r"\d", "".join(data)))


def _spaces_are_within_cells(lines: Sequence[str], rival: str, options: ReadOptions) -> bool:
    """Whether `rival` is the delimiter though spaces set more digits free, as in 'pump 2001,5'."""
    if (headed := _has_header(lines, rival, options)) != _has_header(lines, " ", options):
        return headed
    texts = [cell for cell in _cells(lines[-1], " ") if kind_of(cell, options) is Kind.TEXT]
    return bool(texts) and (rival == "\t" or rival in "".join(texts))


def _has_header(lines: Sequence[str], delimiter: str, options: ReadOptions) -> bool:
    """Whether one of the first lines has a word for each cell of the last lines."""
    width = mode(len(_cells(line, delimiter)) for line in lines[-PROFILE_ROWS:])
    rows = (_cells(line, delimiter) for line in lines[:PROFILE_ROWS])
    return any(
        len(row) == width > 1 and all(kind_of(cell, options) is Kind.TEXT for cell in row) for row in rows
    )


def _is_one_column(lines: Sequence[str], delimiter: str, options: ReadOptions) -> bool:
    """Whether lines such as 12,5 or 1 234 are each one number, and not two."""
    kinds = [kind_of(line, options) for line in lines]
    if Kind.NUMBER not in kinds:
        return False
    start = kinds.index(Kind.NUMBER)
    # A line without the delimiter is a missing or damaged sample, and no sign of a second column.
    split = sum(kinds[at] is not Kind.NUMBER and delimiter in lines[at] for at in range(start, len(lines)))
    if split > DAMAGED_LINES * (len(lines) - start):
        return False
    numbers = [line.strip() for line, kind in zip(lines, kinds, strict=True) if kind is Kind.NUMBER]
    rows = [line.split(delimiter) for line in numbers]
    widths = set(map(len, rows))
    if options.decimal == delimiter:
        return True
    if start and len(_cells(lines[start - 1], delimiter)) == max(widths):
        return delimiter == " " and 1 in widths
    if widths == {1}:  # Such lines are the samples, or else the foot of a table.
        return len(rows) >= start
    if len(widths) > 1 or any(re.match(r"0\d", row[1]) or " " in row[0] for row in rows):
        return True
    steps = set(np.diff([int(row[0]) for row in rows if row[0].isdecimal()]))
    if len(rows) > FEWEST_STEPS and len(steps) == 1 and 0 not in steps:  # Row numbers or years.
        return False
    if start:
        return True
    raise InputError(
        f"lines such as {quote(numbers[0])} may hold one number or {len(rows[0])}. Pass --delimiter none "
        f"for one, or --delimiter {'space' if delimiter == ' ' else 'comma'}."
    )
