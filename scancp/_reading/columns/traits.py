"""What a column's cells say about it."""

import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, clean_name, is_numeric, is_text, sample
from scancp._reading.values.cells import Kind, is_number, is_time_of_day, kind_of
from scancp._reading.values.numbers import GLANCE, read_numbers

DAMAGED_SHARE = 0.1  # of a column's cells: with this many numbers it is a damaged series, and no text
EVEN_SHARE = 0.9  # of the steps are equal in an evenly spaced column, which may have a few gaps
EVEN_TOLERANCE = 0.1  # of a step, since depths are rounded
AGAINST_SHARE = 0.2  # of the steps: a clock that restarts, or a depth of many casts, turns back less often
FEWEST_STEPS = 4  # fewer steps are in order by chance

_HASH = re.compile(r"[0-9a-f]{6,64}")
_WITH_UNIT = re.compile(r"[-+<>~]?\d+(?:[.,]\d+)? ?[^\d\s]{1,6}")


def kind_of_column(column: pa.Array, options: ReadOptions) -> Kind:
    """What most of the cells hold."""
    if column.null_count == len(column):
        return Kind.MISSING
    if is_numeric(column):
        return Kind.NUMBER
    if not is_text(column):
        return Kind.TIME if pa.types.is_temporal(column.type) else Kind.TEXT
    if all(cell and is_number(cell) for cell in column[: GLANCE // 2].to_pylist()):
        return Kind.NUMBER
    if holds_hashes(column):
        return Kind.TEXT
    cells = sample(column)
    kinds = Counter(kind_of(cell, options) for cell in cells)
    present = len(cells) - kinds[Kind.MISSING]
    if not present:
        return Kind.MISSING
    if 2 * kinds[Kind.TIME] >= present:
        return Kind.TIME
    numbers = kinds[Kind.NUMBER] + sum(bool(_WITH_UNIT.fullmatch(cell)) for cell in cells)
    return Kind.NUMBER if numbers >= DAMAGED_SHARE * present else Kind.TEXT


def holds_hashes(column: pa.Array) -> bool:
    """Whether the text is hexadecimal, as commits are, though a short one may be all digits or hold an e."""
    cells = {cell.strip().lower() for cell in sample(column)} - {""}
    hashes = [cell for cell in cells if _HASH.fullmatch(cell)]
    lettered = sum(bool(re.search(r"[a-df]", cell)) and not cell.isalpha() for cell in hashes)
    return len(cells) > 1 and len(hashes) >= EVEN_SHARE * len(cells) and 2 * lettered >= len(hashes)


def has_fractions(column: pa.Array) -> bool:
    """Whether the first cells show measurements, which cannot be names or row numbers."""
    return any(
        re.fullmatch(r"\s*-?[\d,.]*[.,]\d*[1-9]\d*(e.*)?\s*", str(cell))
        for cell in column[:GLANCE].to_pylist()
    )


def values_of(table: Table, name: str, options: ReadOptions) -> FloatArray:
    """A column's numbers, to guess by."""
    try:
        return read_numbers(table, [name], options)[name].values
    except InputError:  # Its decimal mark is open, which matters only once the column is used.
        return read_numbers(table, [name], options.model_copy(update={"decimal": "."}))[name].values


def ticks_of(times: pd.Index) -> FloatArray:
    """Times as numbers, which for dates are seconds. A missing one is NaN."""
    if isinstance(times, pd.DatetimeIndex):
        times = (times - times.min()).total_seconds()
    return times.to_numpy(np.float64)


def holds_times_of_day(column: pa.Array) -> bool:
    """Whether a column of times has no dates."""
    return all(is_time_of_day(str(cell)) for cell in sample(column, 3))


def encode_labels(column: pa.Array) -> tuple[IntArray, list[str]]:
    """Each row's position among the column's distinct labels, and these in order of appearance."""
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode("encode")
    labels = [label_of(cell) for cell in encoded.dictionary.to_pylist()]
    merged, distinct = pd.factorize(np.array(labels, object))
    return merged[encoded.indices.to_numpy()], list(distinct)


def label_of(cell: object) -> str:
    """A cell as a series' name. 7.0 is 7, as it was before an empty cell made floats of its column."""
    return clean_name(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def plain_spelling(label: str) -> str:
    """What is left of a name without letter case, full-width letters, and punctuation at its end."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".,;:")


def is_strictly_ordered(values: FloatArray) -> bool:
    """Whether the values only rise or only fall."""
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) >= FEWEST_STEPS and bool((steps > 0).all() or (steps < 0).all())


def is_evenly_spaced(values: FloatArray, share: float = EVEN_SHARE) -> bool:
    """Whether `share` of the steps from one value to the next are the same, and not zero."""
    return is_even(np.diff(values[~np.isnan(values)]), share)


def is_even(steps: FloatArray, share: float) -> bool:
    """Whether `share` of the steps are the same, and not zero."""
    if len(steps) < FEWEST_STEPS:
        return False
    step = np.median(steps)
    return bool(np.mean(np.abs(steps - step) < EVEN_TOLERANCE * abs(step)) >= share)


def wanders(values: FloatArray) -> bool:
    """Whether the values both rise and fall, as a measurement does and a clock does not."""
    steps = np.diff(values[~np.isnan(values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) > max(1, AGAINST_SHARE * (rises + falls)))


def counts_rows(values: FloatArray) -> bool:
    """Whether the values number the rows from 0 or 1, in any order."""
    return len(values) > FEWEST_STEPS and any(
        np.array_equal(np.sort(values), np.arange(len(values)) + first) for first in (0, 1)
    )
