"""Make one table of files that continue one another, so that a shift between two of them is seen."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._arrays import BoolArray
from scancp._reading.columns.roles import Roles, find_roles
from scancp._reading.columns.traits import encode_labels, ticks_of, values_of
from scancp._reading.options import ReadOptions
from scancp._reading.sources.continuation import LONGEST_PAUSE
from scancp._reading.sources.name_runs import bare_years
from scancp._reading.table import Table, counted, join_chunks

SEAM_STEPS = 3  # between numbered files: a logger that starts a new file loses no more samples
UNTIMED = (
    "no dates in the rows show that the files run on, so each is analysed by itself: to join them in the "
    "order of their names, pass --join-files yes --time-column none"
)


class ApartError(Exception):
    """The files do not continue one another. The message, if there is one, says why they seemed to."""


def join_tables(
    tables: Mapping[str, Table], options: ReadOptions, *, dated: bool
) -> tuple[Table, Roles, pd.Index | None]:
    """One table, its roles and its times. All the rows decide, as a day's file shows too little.

    `tables` are named by their files. `dated` says that these names differ by a date, and not by a counter.

    Raises:
        ApartError: If the times do not run on, and the user has not asked for the join.
    """
    forced = options.join_files == "yes"
    if not forced and not _have_like_columns(tables):
        raise ApartError
    whole = _end_to_end(tables)
    table = whole.keep(_not_repeated(whole, {name: _codes(cells) for name, cells in whole.columns.items()}))
    roles, times = find_roles(table, options)
    if times is None or roles.pairs:
        if not forced:
            raise ApartError(UNTIMED * (dated and times is None))
        if times is None:  # Without a clock, equal rows are different samples.
            table = whole
            roles, times = find_roles(table, options)
    else:
        # The same sample may come under another row number, or in another spelling.
        facts: dict[str, np.ndarray] = {name: encode_labels(table.columns[name])[0] for name in roles.series}
        facts |= {name: values_of(table, name, options) for name in roles.values}
        kept = _not_repeated(table, facts | {"": pd.factorize(times)[0]})
        table = table.keep(kept)
        times = times[kept]
        if not forced:
            _require_run(table, times, dated=dated)
    repeats = len(whole) - len(table)
    joined = "joined end to end" + " (--join-files no keeps them apart)" * (not forced)
    return (
        table.noting(joined, f"skipped {counted(repeats, 'row')} that two files hold" * bool(repeats)),
        roles,
        times,
    )


def _have_like_columns(tables: Mapping[str, Table]) -> bool:
    """Whether some file has all the columns, as when a logger gains a sensor."""
    every = {name for table in tables.values() for name in table.columns}
    return any(len(table.columns) == len(every) for table in tables.values())


def _end_to_end(tables: Mapping[str, Table]) -> Table:
    parts = list(tables.values())
    names = dict.fromkeys(
        name for part in sorted(parts, key=lambda part: -len(part.columns)) for name in part.columns
    )
    return replace(
        parts[0],
        columns={
            name: join_chunks([part.columns.get(name, pa.nulls(len(part))) for part in parts])
            for name in names
        },
        places=np.concatenate([part.places for part in parts]),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        doubts=tuple(dict.fromkeys(doubt for part in parts for doubt in part.doubts)),
        missing=tuple(dict.fromkeys(code for part in parts for code in part.missing)),
        is_long=all(part.is_long for part in parts),
        series_labels={name: own for part in parts for name, own in part.series_labels.items()},
        pins={
            name: pin
            for name, pin in parts[0].pins.items()
            if all(part.pins.get(name) == pin for part in parts)
        },
        files=tuple(tables),
        origins=np.repeat(np.arange(len(parts)), [len(part) for part in parts]),
    )


def _codes(cells: pa.Array) -> np.ndarray:
    return np.asarray(cells.dictionary_encode().indices.fill_null(-1))


def _not_repeated(table: Table, facts: Mapping[str, np.ndarray]) -> BoolArray:
    """The rows whose facts no earlier file has."""
    groups = np.zeros(len(table), np.int64)
    for column in facts.values():
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    origins = pd.Series(table.origins)
    return np.asarray(origins == origins.groupby(groups).transform("first"))


def _require_run(table: Table, times: pd.Index, *, dated: bool) -> None:
    ticks = pd.Series(ticks_of(times))
    spans = ticks.groupby(np.asarray(table.origins)).agg(["min", "max"]).sort_values(["min", "max"])
    if len(spans) < 2 or spans.isna().any(axis=None):
        raise ApartError
    if dated and isinstance(times, pd.DatetimeIndex):
        # A serial number may look like a year. A true one is that of the rows, or of the day after.
        for at, start in zip(spans.index, spans["min"], strict=True):
            year = (times.min() + pd.Timedelta(seconds=start)).year
            named = bare_years(table.files[at])
            if named and not {year, year + 1} & set(named):
                raise ApartError
    first, last = spans["min"].to_numpy(), spans["max"].to_numpy()
    pauses = first[1:] - last[:-1]
    # A late row, or a last one that was corrected, makes no other series of a day's file.
    leeway = np.minimum((last - first)[1:], (last - first)[:-1]) / 2 if dated else 0
    overlaps = (pauses < -leeway) | (np.diff(first) == 0)
    if not dated and overlaps.any():
        raise ApartError
    if overlaps.mean() > 0.5:
        one, other = (table.files[at] for at in spans.index[overlaps.argmax() :][:2])
        cure = "--duplicate-times average" if isinstance(times, pd.DatetimeIndex) else "--time-column none"
        raise ApartError(
            f"{one} and {other} overlap in time and disagree, so each file is analysed by itself: to join "
            f"them, pass --join-files yes {cure}"
        )
    step = np.median(np.diff(np.unique(ticks.dropna())))
    if dated:
        longest = LONGEST_PAUSE * max(np.median(last - first), step)
    elif spans.index.is_monotonic_increasing or spans.index[1:].is_monotonic_decreasing:  # As logs rotate.
        longest = SEAM_STEPS * step
    else:
        raise ApartError
    if np.quantile(pauses, 0.5, method="lower") > longest:
        raise ApartError
