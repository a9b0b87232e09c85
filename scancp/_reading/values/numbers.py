"""Turn columns into floats, with the decimal mark that the table itself shows."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, as_mask, is_numeric, is_text, sample
from scancp._reading.values.cells import ANY_NUMBER, MISSING, NUMBER, SCIENTIFIC, UNGROUPED, respell
from scancp._reading.values.units import factors

GLANCE = 8  # cells: enough to see a decimal point in most columns, which spares them every pattern
BOOLEANS = ("false", "true")
_SURE_POINT = re.compile(r"\s*[-+]?(?:0?\.\d+|\d{4,}\.\d+|\d+\.(?:\d\d?|\d{4,}))\s*", re.ASCII)
USUAL_GRADE = 0.6  # of the cells have one grade. No decimal but 0 is so common.
_GRADED = re.compile(r"[-+]?\d{4,},[0-9A-Z]")
_GRADED_NINES = re.compile(r"\+?9+,9")
_UNIT = r"[\pL°][\pL°/²³]*"
_NO_TEXT = pa.scalar(None, pa.string())


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's values. Where a cell is `wrong`, and so neither a number nor missing, the value is NaN.

    `unit` is the one that cells of several were brought to. `doubt` has {} for the names of its series.
    """

    values: FloatArray
    wrong: BoolArray
    unit: str = ""
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class _Spelling:
    """A column of text, and the cells that are numbers under each decimal mark."""

    cells: pa.Array
    fits: dict[str, BoolArray]
    scale: FloatArray | float = 1.0
    unit: str = ""
    doubt: str = ""

    @property
    def mark(self) -> str | None:
        """The mark under which more cells are numbers."""
        lead = int(self.fits["."].sum()) - int(self.fits[","].sum())
        return "." if lead > 0 else "," if lead < 0 else None


def read_numbers(table: Table, names: Sequence[str], options: ReadOptions) -> dict[str, Numbers]:
    """The values of these columns. One that leaves its decimal mark open takes that of the others."""
    plain: dict[str, FloatArray] = {}
    spelled: dict[str, _Spelling] = {}
    for name in names:
        values = _plain_values(table.columns[name], options)
        if values is None:
            spelled[name] = _spell(table.columns[name], options)
        else:
            plain[name] = values
    marks = {spelling.mark for spelling in spelled.values()} - {None}
    if any(is_text(table.columns[name]) for name in plain):
        marks.add(".")
    shared = marks.pop() if len(marks) == 1 else None
    codes = (*options.missing, *table.missing)
    found = {name: _finish(values, np.isinf(values), codes) for name, values in plain.items()}
    for name, spelling in spelled.items():
        mark = options.decimal or spelling.mark or shared or _settle_mark(table, name, spelling)
        values = _convert(spelling, mark) * spelling.scale
        numbers = _finish(values, as_mask(spelling.cells.is_valid()) & ~np.isfinite(values), codes)
        found[name] = replace(numbers, unit=spelling.unit, doubt=spelling.doubt)
    return {name: found[name] for name in names}


def without_missing(column: pa.Array, options: ReadOptions) -> pa.Array:
    """Trimmed text, in which every spelling of a missing sample is null."""
    cells = pc.utf8_trim_whitespace(column)
    spellings = pa.array(MISSING | {text.lower() for text in options.missing}, pa.string())
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), spellings), _NO_TEXT, cells)


def is_boolean(column: pa.Array) -> bool:
    """Whether the cells are all true or false."""
    if not is_text(column):
        return bool(pa.types.is_boolean(column.type))
    return bool(pc.all(pc.is_in(pc.ascii_lower(column.drop_null()), pa.array(BOOLEANS))).as_py())


def _plain_values(column: pa.Array, options: ReadOptions) -> FloatArray | None:
    """The values, if Arrow can convert the column as it stands."""
    if is_numeric(column) or pa.types.is_boolean(column.type) or pa.types.is_null(column.type):
        return _floats(column)
    if pa.types.is_duration(column.type):
        return np.asarray(column.to_pandas().dt.total_seconds(), np.float64)
    if not is_text(column) or options.decimal == ",":
        return None
    if any(cell and _SURE_POINT.fullmatch(cell) for cell in column[:GLANCE].to_pylist()):
        with suppress(pa.ArrowInvalid):
            _floats(column[:GLANCE])  # Arrow is slow to fail on a column in which every cell is padded.
            return _floats(column)
        with suppress(pa.ArrowInvalid):
            return _floats(without_missing(column, options))
    return None


def _spell(column: pa.Array, options: ReadOptions) -> _Spelling:
    if not is_text(column):
        column = pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
    cells = without_missing(column, options)
    whole = _matches(cells, r"-?\d+")
    if whole.sum() == len(cells) - cells.null_count:
        return _Spelling(cells, {".": whole, ",": whole})
    if options.decimal != "," and _are_graded(cells):
        cells = pc.replace_substring_regex(cells, r"^\+|,.$", "")
        whole = _matches(cells, r"-?\d+")
        doubt = (
            "the cells of {} are read as a value, a comma and a grade: for a decimal comma, pass --decimal ,"
        )
        return _Spelling(cells, {".": whole, ",": whole}, doubt=doubt)
    scale: FloatArray | float = 1.0
    unit = ""
    unusual = pa.array(as_mask(cells.is_valid()) & ~_matches(cells, ANY_NUMBER))
    if unusual.true_count:
        respelled = [respell(cell) for cell in cells.filter(unusual).to_pylist()]
        cells = pc.replace_with_mask(cells, unusual, pa.array(respelled, pa.string()))
        cells, scale, unit = (_as_bits(cells), 1.0, "") if is_boolean(cells) else _without_units(cells)
    patterns = NUMBER if options.thousands else UNGROUPED
    fits = {mark: _matches(cells, f"{pattern}|{SCIENTIFIC}") for mark, pattern in patterns.items()}
    return _Spelling(cells, fits, scale, unit)


def _are_graded(cells: pa.Array) -> bool:
    """Whether cells such as +0206,1 hold a number and its grade, which unlike a decimal hardly varies."""
    if not all(_GRADED.fullmatch(cell) for cell in cells[:GLANCE].drop_null().to_pylist()):
        return False
    some = sample(cells)
    if len(set(map(len, some))) != 1 or not all(map(_GRADED.fullmatch, some)):
        return False
    grades = Counter(cell[-1] for cell in some if not _GRADED_NINES.fullmatch(cell))
    padded = any(cell[0] in "+0" or _GRADED_NINES.fullmatch(cell) for cell in some)
    usual = max(grades.values(), default=0) >= USUAL_GRADE * grades.total()
    return (padded or len(set(some)) > GLANCE * len(grades)) and usual and "0" not in grades


def _as_bits(cells: pa.Array) -> pa.Array:
    return pc.index_in(pc.ascii_lower(cells), pa.array(BOOLEANS)).cast(pa.string())


def _without_units(cells: pa.Array) -> tuple[pa.Array, FloatArray | float, str]:
    """The bare numbers, if their units are one or can be converted, with the factors and their unit."""
    parts = pc.extract_regex(cells, rf"^(?P<number>{ANY_NUMBER}) ?(?P<unit>{_UNIT})$")
    numbers, units = parts.flatten()
    bare = _matches(cells, ANY_NUMBER) & ~_matches(cells, "0")
    if not bare.any() and pc.count_distinct(units).as_py() == 1:
        return pc.coalesce(numbers, cells), 1.0, ""
    encoded = pc.if_else(pa.array(bare), "", units).dictionary_encode()
    if len(encoded.dictionary) < 2 or not (found := factors(encoded.dictionary.to_pylist())):
        return cells, 1.0, ""
    return pc.coalesce(numbers, cells), np.array(found[1])[encoded.indices.fill_null(0).to_numpy()], found[0]


def _settle_mark(table: Table, name: str, spelling: _Spelling) -> str:
    """The decimal mark of a column that reads as well with either, as 1,234 does."""
    commas, points = (_matches(spelling.cells, rf"[^eE]*[{mark}][^eE]*") for mark in ",.")
    doubtful = commas & (spelling.fits["."] | spelling.fits[","])
    if not doubtful.any():
        # 1.234 is a fraction nearly everywhere, but hardly among neighbours such as 954 and 987.
        hundreds = spelling.cells.filter(pa.array(_matches(spelling.cells, r"[1-9]\d\d")))
        if len(hundreds.unique()) < 2 or not (doubtful := points & spelling.fits[","]).any():
            return "."
    raise InputError(
        f"{table.cell(name, int(doubtful.argmax()))}, and no cell shows whether that mark separates "
        "decimals or thousands. Pass --decimal . or --decimal , to say which is the decimal mark."
    )


def _convert(spelling: _Spelling, mark: str) -> FloatArray:
    cells = pc.if_else(pa.array(spelling.fits[mark]), spelling.cells, _NO_TEXT)
    characters = cells.buffers()[2].to_pybytes()
    scientific = _matches(cells, SCIENTIFIC) if b"e" in characters or b"E" in characters else None
    bare = cells
    for separator in " '" + ".,".replace(mark, ""):
        if separator.encode() in characters:
            bare = pc.replace_substring(bare, separator, "")
    if scientific is not None:
        bare = pc.if_else(pa.array(scientific), cells, bare)
    return _floats(pc.replace_substring(bare, ",", ".") if b"," in characters else bare)


def _finish(values: FloatArray, wrong: BoolArray, codes: Sequence[str]) -> Numbers:
    for text in codes:
        with suppress(ValueError):
            marked = values == float(text)
            values = np.where(marked, np.nan, values)
            wrong = wrong & ~marked
    return Numbers(np.where(wrong, np.nan, values) if wrong.any() else values, wrong)


def _matches(cells: pa.Array, pattern: str) -> BoolArray:
    return as_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def _floats(column: pa.Array) -> FloatArray:
    values: FloatArray = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values
