"""Turn a table whose time runs along its columns, so that each row is one sample."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.constant_columns import constant_columns
from scancp._reading.columns.roles import given_tags, resolve, tag_candidates
from scancp._reading.columns.traits import encode_labels, kind_of_column
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import SeriesLabels
from scancp._reading.table import LONG_COLUMNS, Table, join_chunks, listing
from scancp._reading.values.cells import MONTH, Kind, is_time_of_day, kind_of

FEWEST_COLUMNS = 10  # named by times. Fewer may be series, such as the prices of three maturities.
TRAILING_COLUMNS = 8  # after the times, such as a total and the seasons' means
MONTHS = 12
LONGEST_STEP = 10  # years, as between censuses

# As FAO, R, the IMF and the World Bank head a year, or a day, week or month that is counted.
_PERIOD = re.compile(
    r"(?:[YXF]|(?i:yr|year)[_ ]?)?((?:1[89]|20)\d\d)(?: \[YR\d{4}\])?|(?:d_|(?i:day|week|month)[_ ]?)(\d+)"
)


def times_along(names: Sequence[str], options: ReadOptions) -> list[str]:
    """The run of names at or near the end that are dates, times of day, months, or periods in order."""
    for end in range(len(names), max(len(names) - TRAILING_COLUMNS, FEWEST_COLUMNS) - 1, -1):
        before = names[:end][::-1]
        if (
            len(run := list(takewhile(lambda name: kind_of(name, options) is Kind.TIME, before)))
            >= FEWEST_COLUMNS
        ):
            return run[::-1]
        if len(run := list(takewhile(_is_month, before))) == MONTHS:
            return run[::-1]
        run = list(takewhile(_PERIOD.fullmatch, before))
        steps = set(np.diff([int(_as_time(name)) for name in run]))
        if len(run) >= FEWEST_COLUMNS and len(steps) == 1 and 0 < abs(steps.pop()) <= LONGEST_STEP:
            # Wavelengths that only end among the years are no times.
            return [] if any(map(str.isdecimal, before[len(run) :][:1])) else run[::-1]
    return []


def upright(table: Table, options: ReadOptions) -> Table:
    """The long table of one whose columns are named by times. Any other is returned as it is."""
    if table.is_long or options.time_column:
        return table
    if options.columns and set(options.columns) <= set(table.columns):
        return table
    _refuse_flag_columns(table, options)
    if not (along := times_along(list(table.columns), options)):
        return table
    others = [name for name in table.columns if name not in set(along)]
    kinds = {name: kind_of_column(table.columns[name], options) for name in others}
    dated = [name for name in others if kinds[name] is Kind.TIME or vocabulary.is_time(name)]
    # A month needs its row's year, and a time of day its row's date. Whole dates need nothing.
    partial = _is_month(along[0]) or is_time_of_day(along[0])
    if _is_month(along[0]):
        dated = [name for name in others if vocabulary.may_be_part(name, "year")]
    if bool(dated) != partial or (partial and not _is_month(along[0]) and kinds[dated[0]] is not Kind.TIME):
        return table
    keys = [name for name in others if kinds[name] is Kind.TEXT or vocabulary.is_series(name)]
    if options.series_column:
        keys = (
            []
            if options.series_column == "none"
            else list(resolve("--series-column", options.series_column.split(","), others))
        )
    elif partial:
        keys = [
            name for name in keys if not vocabulary.is_remark(name) and len(table.columns[name].unique()) > 1
        ]
    else:
        keys = next(([name] for name in keys if _names_each_row(table.columns[name])), keys)
    names, codes, labels = _row_names(table, keys)
    if not partial and len(names) < len(table):
        if len(table) > len(along) and _PERIOD.fullmatch(along[0]) and not keys:
            return table  # Sensors and wavelengths have such numbers too.
        raise InputError(
            f"its columns are named by times ({listing(along)}), and nothing tells its rows apart. "
            "Pass the columns that name them to --series-column."
        )
    rows, columns = np.divmod(np.arange(len(table) * len(along)), len(along))
    times = pa.array(list(map(_as_time, along))).take(columns)
    if partial:
        days = pc.utf8_trim_whitespace(table.columns[dated[0]].cast(pa.string()))
        days = pc.replace_substring_regex(days, r"[T ]00:00:00(\.0+)?$", "")
        times = pc.binary_join_element_wise(days.take(rows), times, " ")
    values = join_chunks([table.columns[name] for name in along]).take(columns * len(table) + rows)
    long = Table.long(names, codes[rows], times, values, table.places[rows], table.unit, labels)
    ignored = [name for name in others if name not in (*keys, *dated[:1])]
    tags, doubts = given_tags(others, options)
    if tags is None:
        candidates = tag_candidates(table, {name: kinds[name] for name in ignored})
        tags = constant_columns([table.columns], keys, candidates, options)
    tags = tuple(name for name in tags if name not in LONG_COLUMNS)
    ignored = [name for name in ignored if name not in tags]
    return replace(
        long,
        columns=long.columns | {name: table.columns[name].take(rows) for name in tags},
        notes=table.notes,
        missing=table.missing,
        doubts=tuple(doubts),
        pins=table.pins | {"series_column": ",".join(keys) or "none", "tag_columns": list(tags)},
    ).noting(
        f"time runs along the columns, from {along[0]!r} to {along[-1]!r}",
        f"named by {listing(keys)}" * bool(keys),
        f"tagged by {listing(tags)}" * bool(tags),
        f"ignored {listing(ignored)}" * bool(ignored),
    )


def _refuse_flag_columns(table: Table, options: ReadOptions) -> None:
    """Statistics offices put a nameless column of flags after each period, which breaks the run of times."""
    names = list(table.columns)
    nameless = [at for at, name in enumerate(names) if vocabulary.is_unnamed(name)]
    if not nameless or not (
        along := times_along([n for n in names if not vocabulary.is_unnamed(n)], options)
    ):
        return
    first = names.index(along[0])
    last = names.index(along[-1])
    if between := [names[at] for at in nameless if first < at < last]:
        raise InputError(
            f"its columns are named by times, from {along[0]!r} to {along[-1]!r}, but among them are "
            f"columns without a name, such as {between[0]!r}, which scancp cannot read. If these hold "
            "flags, delete them, or export the table without flags."
        )


def _as_time(name: str) -> str:
    return (period[1] or period[2]) if (period := _PERIOD.fullmatch(name)) else name


def _is_month(name: str) -> bool:
    return bool(re.fullmatch(MONTH, name.lower()))


def _names_each_row(column: pa.Array) -> bool:
    labels = encode_labels(column)[1]
    return len(labels) == len(column) and all(labels)


def _row_names(table: Table, keys: Sequence[str]) -> tuple[list[str], IntArray, dict[str, SeriesLabels]]:
    """The distinct names of the rows, each row's position among them, and each name's labels."""
    encoded = {name: encode_labels(table.columns[name]) for name in keys}
    labels = [
        {name: cells[codes[row]] for name, (codes, cells) in encoded.items()} for row in range(len(table))
    ]
    names = ["/".join(filter(None, own.values())) or "value" for own in labels]
    codes, distinct = encode_labels(pa.array(names, pa.string()))
    return distinct, codes, dict(zip(names, labels, strict=True))
