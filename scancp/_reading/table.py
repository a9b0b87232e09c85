"""The table that every format is read into, before anything is known of what its columns mean."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from scancp._arrays import BoolArray, IntArray
from scancp._errors import InputError
from scancp._reading.options import MEGABYTE, Pins, ReadOptions
from scancp._reading.series_labels import SeriesLabels

SAMPLE_CELLS = 200  # spread over a column, they tell text from numbers even if a few are damaged
LISTED = 5  # names in a message, before "and 995 more"
QUOTED_CHARACTERS = 60
LONG_COLUMNS = ("series", "time", "value")

_INVISIBLE = str.maketrans("", "", "\0\u200b\ufeff")


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length.

    Attributes:
        columns: Arrow arrays, of text unless the format has types. An empty cell is null.
        places: Where the user finds each row, counted from 1.
        unit: What `places` counts.
        notes: What was skipped or guessed, for the summary.
        missing: The numbers that, as the file itself says, mark a missing sample.
        doubts: What would matter if it were wrong, and what a server warned of.
        is_long: Whether the format itself says that the columns are `LONG_COLUMNS`. Any others are tags.
        series_labels: In such a table, the labels of each name in the column `series`.
        pins: The options that state how its format was read, such as the delimiter.
        files: The files that were joined to make it, if there are several.
        origins: Which of `files` each row is from.
    """

    columns: dict[str, pa.Array]
    places: IntArray
    unit: str = "row"
    notes: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    is_long: bool = False
    series_labels: Mapping[str, SeriesLabels] = field(default_factory=dict)
    pins: Pins = field(default_factory=dict)
    files: tuple[str, ...] = ()
    origins: IntArray | None = None

    @classmethod
    def long(
        cls,
        names: Sequence[str],
        codes: IntArray,
        time: pa.Array,
        value: pa.Array,
        places: IntArray,
        unit: str,
        series_labels: Mapping[str, SeriesLabels] | None = None,
    ) -> "Table":
        """A table whose roles need no guess. `codes` is the position in `names` of each row's series."""
        series = pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(names, pa.string()))
        labels = {clean_name(name): own for name, own in (series_labels or {}).items()}
        columns = dict(zip(LONG_COLUMNS, (series, time, value), strict=True))
        return cls(columns, places, unit, is_long=True, series_labels=labels)

    def __len__(self) -> int:
        return len(self.places)

    def place(self, row: int) -> str:
        """Such as 'line 12'."""
        file = "" if self.origins is None else f" of {self.files[self.origins[row]]}"
        return f"{self.unit} {self.places[row]}{file}"

    def cell(self, name: str, row: int) -> str:
        """The start of a message about one cell: where it is and what it holds."""
        value = self.columns[name][row].as_py()
        holds = "is empty" if value is None else f"holds {quote(str(value))}"
        return f"{self.place(row)}, column {name!r}, {holds}"

    def keep(self, rows: BoolArray) -> "Table":
        """The table with only these rows."""
        if rows.all():
            return self
        mask = pa.array(rows)
        columns = {name: column.filter(mask) for name, column in self.columns.items()}
        origins = None if self.origins is None else self.origins[rows]
        return replace(self, columns=columns, places=self.places[rows], origins=origins)

    def noting(self, *notes: str) -> "Table":
        """The table with more notes, of which empty ones are left out."""
        return replace(self, notes=(*self.notes, *filter(None, notes)))

    def doubting(self, *doubts: str) -> "Table":
        """The table with more doubts, of which empty ones are left out."""
        return replace(self, doubts=(*self.doubts, *filter(None, doubts)))

    def pinning(self, **pins: object) -> "Table":
        """The table with more pins, of which those that are None are left out."""
        return replace(self, pins=self.pins | {name: pin for name, pin in pins.items() if pin is not None})

    def lacking(self, codes: Sequence[str]) -> "Table":
        """The table in which these numbers are missing samples."""
        notes = (f"{code} is a missing sample, as the file says" for code in codes)
        return replace(self, missing=tuple(codes)).noting(*notes)


def column_names(header: Sequence[object]) -> list[str]:
    """A distinct name for each column. One without a name is called by its place, as in 'column 3'."""
    given = [clean_name(cell) for cell in header]
    taken = set(given)
    names: dict[str, None] = {}
    for place, cell in enumerate(given, 1):
        name = stem = cell or f"column {place}"
        copy = 1
        while name in names or (name != cell and name in taken):
            copy += 1
            name = f"{stem} ({copy})"
        names[name] = None
    return list(names)


def clean_name(cell: object) -> str:
    """A name without what cannot be seen: padding, kinds of space, and how its accents were composed."""
    text = "" if cell is None else unicodedata.normalize("NFC", str(cell))
    return " ".join(text.translate(_INVISIBLE).split())


def column_of(cells: Sequence[Any]) -> pa.Array:
    """An array of a spreadsheet's or JSON's cells: numbers if all of them are, or else text."""
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        try:
            return pa.array(cells)
        except (pa.ArrowInvalid, OverflowError):  # Whole numbers too long for the column's type.
            pass
    return pa.array([_as_text(cell) for cell in cells], pa.string())


def join_chunks(chunks: Sequence[pa.Array]) -> pa.Array:
    """One array of a plain type. Files of one folder may have stored a column in different ones."""
    plain = [_plain(chunk) for chunk in chunks] or [pa.nulls(0)]
    if len(plain) == 1:
        return plain[0]
    try:
        joined = pa.concat_tables([pa.table({"": chunk}) for chunk in plain], promote_options="permissive")
    except pa.ArrowException:
        joined = pa.concat_tables([pa.table({"": chunk.cast(pa.string())}) for chunk in plain])
    return joined.column(0).combine_chunks()


def is_text(column: pa.Array | pa.Field) -> bool:
    """Whether the cells are strings."""
    return bool(pa.types.is_string(column.type))


def is_numeric(column: pa.Array | pa.Field) -> bool:
    """Whether the format itself says that the cells are numbers."""
    kind = column.type
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def as_mask(flags: pa.Array) -> BoolArray:
    """Arrow's booleans as NumPy's. Null is false."""
    mask: BoolArray = flags.fill_null(False).to_numpy(zero_copy_only=False)
    return mask


def sample(column: pa.Array, size: int = SAMPLE_CELLS) -> list[Any]:
    """Some cells that are not empty, from all over the column."""
    cells = column.drop_null() if column.null_count else column
    if len(cells) > size:
        cells = cells.take(np.arange(size) * (len(cells) - 1) // (size - 1))
    return list(cells.to_pylist())


def check_width(count: int, options: ReadOptions) -> None:
    """Refuse a table with too many columns."""
    if count > options.max_columns:
        raise InputError(
            f"it has {count:,} columns, above the limit of {options.max_columns:,}. Raise --max-columns."
        )


def check_unpacked(size: int, options: ReadOptions) -> None:
    """Refuse content that unpacks to too many bytes."""
    if size > options.max_unpacked_mb * MEGABYTE:
        raise InputError(
            f"it unpacks to more than the limit of {options.max_unpacked_mb:g} MB. Raise --max-unpacked-mb."
        )


def quote(text: str) -> str:
    """The user's text for a message: short, and with its control characters spelled out."""
    return repr(text if len(text) <= QUOTED_CHARACTERS else f"{text[:QUOTED_CHARACTERS]}...")


def listing(names: Sequence[str]) -> str:
    """The first few names, quoted."""
    more = f" and {len(names) - LISTED:,} more" if len(names) > LISTED else ""
    return ", ".join(map(quote, names[:LISTED])) + more


def counted(count: int, noun: str) -> str:
    """Such as '1 row' or '2,000 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _as_text(cell: Any) -> str | None:
    if isinstance(cell, float):  # With an exponent, its point cannot be taken for a thousands separator.
        return np.format_float_scientific(cell)
    return None if cell is None or cell == "" else str(cell)


def _plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_large_string(column.type) or pa.types.is_string_view(column.type):
        return column.cast(pa.string())
    if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
        return pa.array([None if cell is None else str(cell) for cell in column.to_pylist()], pa.string())
    return column
