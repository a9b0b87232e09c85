"""Find the table among the rows of a text file or a sheet: its header, and its first row of data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.formats.short_header import unnamed_place
from scancp._reading.formats.sideways import times_along
from scancp._reading.options import Pins, ReadOptions
from scancp._reading.table import quote
from scancp._reading.values.cells import Kind, is_number, kind_of

Row = Sequence[str]

HEAD_ROWS = 1000  # the most that titles and comments may take up without --skip-rows
PROFILE_ROWS = 40  # at the end of the head: they show what each column holds
PROFILE_COLUMNS = 40  # so that a very wide table is no slower to recognise
# A hash starts a comment, but also a spreadsheet's errors, such as #N/A and #DIV/0!.
COMMENT = r"^\s*(?:```|//|%\s|#(?:$|[^A-Z]|[A-Z](?:[a-z]|[A-Z]*[ :=_,])))"

_COMMENT = re.compile(COMMENT)
_MARKER = re.compile(r"[~!*;@%>]+[A-Za-z]?")  # sets a header off from the data, and names no column
_DAMAGED = re.compile(
    r"(?:[a-z. ]+ |[~<>≈=] ?)?[-+]?\d+[.,]\d.*|[~<>≈] ?\d+"
    r"|#[A-Z/0]+[!?]|(?i:err|fail|failed|invalid|offline)|ERROR"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/µ²³].*|(?i:units?|deg ?[cf]?|ts|rn|avg|smp|tot|utc|yyyy.*|dd\W.*|hh:.*)"
    r"|(?i:sec|min|ft|psi|ppm|rpm)"
    r"|[kMmchn]?(?:m|s|g|l|L|V|A|W|Wh|Pa|Hz|N|J|bar)|[KCFh]|dB|USD|EUR|API"
)


@dataclass(frozen=True)
class Layout:
    """Where a table starts.

    Attributes:
        header: A cell for each column, empty where it has no name.
        start: The position of the first row of data.
        skipped: The number of rows above it that are neither empty nor the header.
        note: What was guessed about the header, for the summary.
    """

    header: Row
    start: int
    skipped: int
    note: str

    def pins(self, rows_above: int) -> Pins:
        """The options that state this layout. Titles above a header may vary, and are not counted."""
        if any(self.header):
            return {"header": "yes"}
        return {"header": "no", "skip_rows": rows_above if self.skipped else None}


def find_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    """The layout of a table whose first rows these are. A blank line is a row without cells."""
    filled = [at for at, row in enumerate(rows) if any(row)]
    if not filled:
        if options.skip_rows:
            raise InputError(f"--skip-rows {options.skip_rows} leaves none of its rows. Pass a lower number.")
        raise InputError("it is empty. Check the program that wrote it.")
    head = _Head(rows, options)
    plain = [at for at in filled if not is_comment(rows[at])] or filled
    start = head.first_data()
    header: int | None
    if options.header == "no":
        header, start = None, plain[0]
    elif (along := _header_of_times(rows, plain, options)) is not None:
        header, start = along, along + 1
    elif start is None or (options.header == "yes" and options.skip_rows is not None):
        header, start = plain[0], plain[0] + 1
    else:
        header, start = head.find_header(start)
        if header is None and options.header == "yes":
            header, start = start, start + 1
    names = [] if header is None else list(rows[header])
    if len(names) == head.width + 1 and _MARKER.fullmatch(names[0]) and names[-1]:
        del names[0]
    elif names and is_comment(names):
        names = _uncommented(names)
    note = ""
    if len(names) == head.width - 1 > 0 and head.profile and all(row[-1] for row in head.profile):
        place = unnamed_place(names, head.profile, options)
        names.insert(place, "")
        note = f"the header has a name too few, taken to be the {'last' if place else 'first'} column's"
    names += [""] * (head.width - len(names))
    return Layout(names, start, sum(at < start and at != header for at in filled), note)


def is_comment(row: Row) -> bool:
    """Whether the row starts as a comment does."""
    return bool(row and _COMMENT.match(row[0]))


def _header_of_times(rows: Sequence[Row], plain: Sequence[int], options: ReadOptions) -> int | None:
    """The row that names the columns by years or dates, and so looks like data."""
    for at, below in pairwise(plain[:PROFILE_ROWS]):
        along = times_along(rows[at], options)
        if along and not along[0].isalpha() and not times_along(rows[below], options):
            return at
        if len(rows[at]) == len(rows[below]) and is_number(rows[at][-1]):
            break
    return None


def _uncommented(row: Row) -> list[str]:
    """The names in a header that NumPy wrote as a comment. A lone '#' before a comma heads row numbers."""
    return [row[0].lstrip("#%/ ") or row[0], *row[1:]]


class _Head:
    """The first rows of a file, seen through the columns that hold numbers or times further down."""

    def __init__(self, rows: Sequence[Row], options: ReadOptions) -> None:
        self.rows = rows
        self.options = options
        last = [row for row in rows if any(row)][-PROFILE_ROWS:]
        last = [row for row in last if not is_comment(row)] or last
        data = [row for row in last if {Kind.NUMBER, Kind.TIME} & set(map(self._kind, row[:PROFILE_COLUMNS]))]
        self.width = Counter(map(len, reversed(data or last))).most_common(1)[0][0]
        self.profile = [row for row in data if len(row) == self.width]
        self.kinds: dict[int, Kind] = {}
        for column in range(min(self.width, PROFILE_COLUMNS)):
            found = Counter(self._kind(row[column]) for row in self.profile)
            kind = max((Kind.TIME, Kind.NUMBER), key=found.__getitem__)
            if found[kind] and found[kind] >= found[Kind.TEXT]:
                self.kinds[column] = kind

    def first_data(self) -> int | None:
        """The first full row with nothing out of place."""
        for at, row in enumerate(self.rows):
            if len(row) >= self.width and self._fitting(row) and not self._misfits(row):
                return at
        return None

    def find_header(self, start: int) -> tuple[int | None, int]:
        """The header's position, if there is one, and that of the first row of data."""
        above = [at for at in range(start) if any(self.rows[at]) and not is_comment(self.rows[at])]
        while above and self._is_data(self.rows[above[-1]], [self.rows[at] for at in above[-3:-1]]):
            start = above.pop()
        if not any(self._is_header(self.rows[at]) for at in above[-4:]):
            if self._has_numbers_for_names(start):
                return start, start + 1
            if self.width > 1:
                comments = [at for at in range(start) if is_comment(self.rows[at])][-1:]
                # A colon makes a detail of a comment, as in '# Source: here'. A lone '#' heads row numbers.
                above += [
                    at for at in comments if self.rows[at][0] == "#" or ":" not in "".join(self.rows[at])
                ]
        candidates = [at for at in above[-4:] if self._is_header(self.rows[at])]
        if not candidates:
            return None, start
        header = max(candidates, key=lambda at: (self._merit(self.rows[at]), at))
        while start - 1 > header and self.rows[start - 1] and not any(self.rows[start - 1]):
            start -= 1  # Empty cells, unlike a blank line, are missing samples.
        if (
            self.width == 1
            and " " in self.rows[header][0]
            and not (any(self.rows[start]) or self.options.header)
        ):
            raise InputError(
                f"{quote(self.rows[header][0])} may be a title above an empty row, or the name of a column "
                f"whose first sample is missing. Pass --skip-rows {start + 1} or --header yes."
            )
        return header, start

    def _kind(self, cell: str) -> Kind:
        return kind_of(cell, self.options)

    def _fitting(self, row: Row) -> list[int]:
        return [at for at, kind in self.kinds.items() if at < len(row) and self._kind(row[at]) is kind]

    def _misfits(self, row: Row) -> list[int]:
        fitting = self._fitting(row)
        others = (at for at in self.kinds if at < len(row) and at not in fitting)
        return [at for at in others if self._kind(row[at]) is not Kind.MISSING]

    def _is_data(self, row: Row, above: Sequence[Row]) -> bool:
        """Whether a row just above the data is data too, however damaged, so that its fault is named."""
        misfits = self._misfits(row)
        fitting = self._fitting(row)
        headed = any(self._is_header(other) for other in above)
        if len(row) < self.width and not headed:
            return bool(fitting) and not misfits
        if not misfits:  # A dash for each unit, with no time, is dropped later as an empty row.
            return bool(fitting) or headed or all(self._kind(cell) is Kind.MISSING for cell in row)
        if any(self.kinds[at] is Kind.TIME for at in fitting):
            return True
        if all(_DAMAGED.fullmatch(row[at]) for at in misfits):
            return headed or self.options.header != "yes"
        timed = [at for at, kind in self.kinds.items() if kind is Kind.TIME and at < len(row)]
        if timed and not fitting and not any(re.search(r"\d", row[at]) for at in timed):
            return False  # With neither a time nor a number, it is a further row of the header.
        if any(vocabulary.may_be_time(row[at]) for at in misfits) or self._is_units(row):
            return False
        if fitting:
            return headed or not all(row[at].isdigit() for at in fitting)
        if self.width == 1:  # A title has several words. Under one word, which is a name, the data begin.
            return headed and " " not in above[-1][0] and row[0].lower() != "value"
        return headed and len(set(row)) < len(row)

    def _is_header(self, row: Row) -> bool:
        """Whether the row could name the columns. A title fills one cell, or has its own number of them."""
        names = sum(map(bool, row))
        if len(row) < self.width - 1 or (is_comment(row) and len(row) != self.width):
            return False
        if ":" in row or "=" in row:  # A detail such as 'site : north', split at its spaces.
            return False
        if names == 1 and len(self.kinds) > 1:
            return len(row) == self.width and not row[0]
        return bool(self._misfits(_uncommented(row) if is_comment(row) else row))

    def _is_units(self, row: Row) -> bool:
        cells = [cell for cell in row if self._kind(cell) is not Kind.MISSING]
        return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)

    def _merit(self, row: Row) -> tuple[bool, bool, int]:
        """Of several rows above the data, that of names beats those of units and of groups."""
        timed = any(map(vocabulary.is_time, row[:PROFILE_COLUMNS]))
        return not self._is_units(row), timed, len(set(filter(None, row[: self.width])))

    def _has_numbers_for_names(self, start: int) -> bool:
        """Whether the first row, though all numbers, is a header such as pandas' 0,1,2."""
        row = self.rows[start]
        below = [other for other in self.profile if other is not row]
        names = row if row[0] else row[1:]
        if len(below) < 5 or len(set(names)) < len(names) or not all(name.isdecimal() for name in names):
            return False
        if not row[0]:  # The corner above a column of times or row numbers.
            return all(other[0] for other in below)
        cells = [cell for other in below for cell in other[:PROFILE_COLUMNS] if cell]
        if any(re.fullmatch(r"-?\d+", cell) for cell in cells):
            return len(names) > 3 and list(names) == list(map(str, range(len(names))))
        if self.options.header or (len(names) > 1 and list(names) == list(map(str, range(len(names))))):
            return True
        if len(names) == 1 and names[0] != "0":
            return False
        raise InputError(
            f"the first row, {quote(', '.join(row))}, has whole numbers where the rest have fractions, "
            "so it may hold names or samples. Pass --header yes or --header no."
        )
