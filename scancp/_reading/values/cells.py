"""How numbers, times and missing samples are spelled. The patterns suit both Python and Arrow (RE2)."""

import re
from enum import Enum

from scancp._reading.options import ReadOptions

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "none", "nil", "missing"}
    | {"-", "--", "---", "–", "—", ".", "..", "?", "\\n", "undefined", "unavailable", "unknown"}
)


def _number(mark: str, separator: str) -> str:
    # Groups of two, as in 12,34,567, are Indian.
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} ']\d{{3}})+|[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    return rf"[-+]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"


NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
UNGROUPED = {mark: rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)" for mark in NUMBER}
# Its one mark is a decimal mark, whatever the rest of the file uses.
SCIENTIFIC = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)[eE][-+]?\d+"
ANY_NUMBER = f"{NUMBER['.']}|{NUMBER[',']}|{SCIENTIFIC}"

MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|tember|ember|ober|ust|ch|il|e|y|t)?"
)
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
CLOCK = r"\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?"
_DATES = (
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?日?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)",
    r"\d{4}[-/m]\d\d?|\d\d?[-/]\d{4}|\d{4}[- ]?q[1-4]|q[1-4][- ]\d{4}|\d{4}-?w\d\d|\d{8}t\d{4,6}",
    rf"(?:{WEEKDAY},? )?(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{MONTH}\.?"
    r"(?:[-/, ]*\d{1,4}(?:st|nd|rd|th)?){1,2}",
    rf"\d{{4}}[-/ ]{MONTH}|\d{{8}}",
)
# Any zone, known or not. A bare number after the clock is none, but the next cell of the line.
_ZONE = r"(?: ?[a-z][a-z/_]*)?(?: ?[-+]\d\d?(?::?\d\d)?)?(?: ?[(\[].*[)\]]| [a-z]+)?"
_CLOCK = re.compile(rf"{CLOCK}(?:z|[-+]\d\d:?\d\d)?", re.IGNORECASE)
_TIME = re.compile(
    rf"(?:{'|'.join(_DATES)})(?:[t ,:_]+{CLOCK}{_ZONE}|[t ]\d\d|z)?|{_CLOCK.pattern}", re.IGNORECASE
)
_NUMBER = re.compile(rf"{ANY_NUMBER}|[-+]?(?i:inf|infinity)", re.ASCII)
_TYPOGRAPHY = str.maketrans(
    "\u2212\u2013\u00a0\u202f\u2009\u2019" + "".join(map(chr, range(0xFF0B, 0xFF1A))),  # Full-width signs.
    "--   '+,-./0123456789",
)
_UNIT = re.compile(r"^([-+(]?) ?[$€£¥] ?| ?[$€£¥%](?=\)?$)")
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_FORTRAN = re.compile(r"(?<=\d)[dD](?=[-+]\d+$)")


class Kind(Enum):
    """What one cell holds."""

    MISSING = 0
    NUMBER = 1
    TIME = 2
    TEXT = 3


def kind_of(cell: str, options: ReadOptions) -> Kind:
    """What the cell holds, judged without its neighbours."""
    cell = cell.strip()
    if cell.lower() in MISSING or (cell in options.missing and not is_number(cell)):
        return Kind.MISSING
    if is_number(cell):
        return Kind.NUMBER
    return Kind.TIME if _TIME.fullmatch(cell) else Kind.TEXT


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(respell(cell)))


def is_time_of_day(cell: str) -> bool:
    """Whether the cell is a time without a date."""
    return bool(_CLOCK.fullmatch(cell.strip()))


def respell(cell: str) -> str:
    """A number as typographers, accountants or Fortran write it, in plain characters."""
    cell = _UNIT.sub(r"\1", cell.translate(_TYPOGRAPHY).strip())
    if negative := _NEGATIVE.fullmatch(cell):
        return f"-{(negative[1] or negative[2]).strip()}"
    return _FORTRAN.sub("e", cell)
