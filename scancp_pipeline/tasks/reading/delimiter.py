"""Decide what separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scancp._errors import InputError
from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.reading.cells import Kind, is_number, kind_of
from scancp_pipeline.tasks.reading.layout import PROFILE_ROWS, is_comment
from scancp_pipeline.tasks.reading.table import quote

NO_DELIMITER = "\x1f"  # no text has it, so each line is one cell
DELIMITERS = ("\t", ";", "|", ",", " ", NO_DELIMITER)  # on a tie, the one least likely to be within a cell
SNIFFED_CHARACTERS = 400  # of a line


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
    best = max([*present, NO_DELIMITER], key=lambda mark: _digits_read(last, mark, options))
    if best in ", " and _is_one_column(filled, best, options):
        return NO_DELIMITER
    if best == NO_DELIMITER and filled and not is_number(filled[0].strip()):
        # The rows may leave out empty cells at their ends.
        return next((mark for mark in "\t;|" if mark in filled[0]), best)
    return best


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's trimmed cells, after the number of lines that precede it. A blank line has no cells."""
    if delimiter == " ":
        # A comment's hash stays with its first word, which may be a column's name.
        lines = (re.sub("^# +", "#", line.replace("\t", " ").strip(" \n")) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    before = 0
    try:
        for row in reader:
            yield before, [cell.strip() for cell in row]
            before = reader.line_num
    except csv.Error as error:
        raise InputError(f"a row cannot be split into cells ({error}). Look for a stray quote.") from error


def _digits_read(lines: Sequence[str], delimiter: str, options: ReadOptions) -> int:
    total = 0
    for line in lines:
        cells = [cell for _, row in split_lines([line], delimiter) for cell in row]
        kinds = [kind_of(cell, options) for cell in cells]
        text = "".join(cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.TEXT)
        if delimiter == " " and text and ("\t" in line or re.search("[,;|]", text)):
            continue  # These spaces are within a name.
        data = (cell for cell, kind in zip(cells, kinds, strict=True) if kind in (Kind.NUMBER, Kind.TIME))
        total += len(re.findall(r"\d", "".join(data)))
    return total


def _is_one_column(lines: Sequence[str], delimiter: str, options: ReadOptions) -> bool:
    """Whether lines such as 12,5 or 1 234 are each one number, and not two."""
    kinds = [kind_of(line, options) for line in lines]
    if Kind.NUMBER not in kinds:
        return False
    start = kinds.index(Kind.NUMBER)
    if kinds[start:].count(Kind.NUMBER) < 0.9 * (len(lines) - start - kinds[start:].count(Kind.MISSING)):
        return False
    numbers = [line.strip() for line, kind in zip(lines, kinds, strict=True) if kind is Kind.NUMBER]
    rows = [line.split(delimiter) for line in numbers]
    widths = set(map(len, rows))
    if options.decimal == delimiter:
        return True
    if start and len(next(split_lines([lines[start - 1]], delimiter))[1]) == max(widths):
        return delimiter == " " and 1 in widths
    if len(widths) > 1 or any(re.match(r"0\d", row[1]) or " " in row[0] for row in rows):
        return True
    steps = set(np.diff([int(row[0]) for row in rows if row[0].isdecimal()]))
    if len(steps) == 1 and 0 not in steps:  # Row numbers or years.
        return False
    if start:
        return True
    raise InputError(
        f"lines such as {quote(numbers[0])} may hold one number or {len(rows[0])}. Pass --delimiter none "
        f"for one, or --delimiter {'space' if delimiter == ' ' else 'comma'}."
    )
