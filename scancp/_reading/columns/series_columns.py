"""Guess whether a table is long, and which of its columns then name each row's series."""

from collections.abc import Mapping
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.mixed_series import STEADY_SHARE, Grouping, Labelled, classify_labels
from scancp._reading.columns.traits import (
    encode_labels,
    has_fractions,
    is_evenly_spaced,
    ticks_of,
    values_of,
)
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, listing
from scancp._reading.values.cells import Kind
from scancp._reading.values.numbers import is_boolean

CANDIDATES = 20  # columns: a table with more that could name series is a wide table of counts
REPEATED_SHARE = 0.2  # of the rows repeat a time in a long table. Fewer are duplicates, to be reported.
ROWS_A_SERIES = 2  # with fewer, a column identifies rows and not series
EXAMINED_ROWS = 10_000  # show whether numbers take turns, so that a long table of counts is not slow to read
COMPARED_COLUMNS = 3  # of values: enough to show that labels differ in level


def guess_series(
    table: Table, kinds: Mapping[str, Kind], times: pd.Index | None, options: ReadOptions
) -> tuple[tuple[str, ...], list[str]]:
    """The columns, among those in `kinds`, that together name the series, and any doubts about them."""
    numeric = [name for name, kind in kinds.items() if kind is Kind.NUMBER]
    labels = [name for name, kind in kinds.items() if kind is Kind.TEXT]
    counts = [name for name in numeric[:CANDIDATES] + numeric[CANDIDATES:][-1:] if len(numeric) > 1]
    counts = [name for name in counts if name in table.columns and not has_fractions(table.columns[name])]
    candidates = [name for name in labels + counts if not vocabulary.may_be_time(name)]
    # A unit is a machine or else a remark, so it names the series only if nothing else does.
    units = [name for name in candidates if vocabulary.words(name) == "unit"]
    candidates = [name for name in candidates if not vocabulary.is_remark(name)]
    if not candidates + units:
        return (), []
    split = _Split(table)
    steady = (
        times is not None and times.is_unique and is_evenly_spaced(np.sort(ticks_of(times)), STEADY_SHARE)
    )
    for name in filter(vocabulary.is_series, candidates):
        # On one steady clock, a batch id or a number called 'signal' describes the rows of one series.
        doubtful = vocabulary.is_any_id(name) or (name in counts and not vocabulary.names_series(name))
        if not (doubtful and steady) and (finer := split.by(name)) is not None:
            split.accept(name, finer)
    if times is not None and _split_repeats(split, candidates + units, labels, times) < REPEATED_SHARE:
        measured = [name for name in numeric if name in table.columns]
        measured = sorted(measured[:CANDIDATES], key=counts.__contains__)
        _split_mixed(split, candidates + units, labels, times, measured, options)
    if not split.chosen and not steady and len(numeric) == 1:
        _refuse_doubt(table, candidates)
    return tuple(name for name in kinds if name in split.chosen), split.doubts


class _Split:
    """The rows of a table, grouped by the columns chosen so far."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.groups: IntArray = np.zeros(len(table), np.int64)
        self.chosen: list[str] = []
        self.doubts: list[str] = []

    def by(self, name: str) -> IntArray | None:
        """The groups that the column makes, if it tells apart more series than are known."""
        column = self.table.columns[name]
        if name in self.chosen or pc.count_distinct(column).as_py() == len(column):
            return None
        finer = encode_labels(column)[0]
        if self.groups.any():
            finer = pd.factorize(self.groups * (finer.max() + 1) + finer)[0]
        more = not self.chosen or finer.max() > self.groups.max()
        return finer if more and (finer.max() + 1) * ROWS_A_SERIES <= len(column) else None

    def accept(self, name: str, groups: IntArray) -> None:
        self.groups = groups
        self.chosen.append(name)


def _split_repeats(split: _Split, candidates: list[str], labels: list[str], times: pd.Index) -> float:
    """Choose the columns that tell apart rows of one time. Return the share of rows that none does."""
    moments = pd.factorize(times)[0]
    repeated = _repeated(split.groups, moments)
    for name in candidates:
        if repeated < REPEATED_SHARE:
            break
        finer = split.by(name)
        if finer is None or (left := _repeated(finer, moments)) >= repeated:
            continue
        # Counts also tell rows apart, but by chance: as names they would leave most times empty.
        if name in labels or 2 * len(moments) > (finer.max() + 1) * (moments.max() + 1):
            split.accept(name, finer)
            repeated = left
            if name not in labels and _may_be_hours(split.table, name, times):
                split.doubts.append(f"if {name!r} is the hour, add it to the date in --time-column")
    return repeated


def _split_mixed(
    split: _Split,
    candidates: list[str],
    labels: list[str],
    times: pd.Index,
    measured: list[str],
    options: ReadOptions,
) -> None:
    """Choose the columns that name series whose clocks never meet."""
    table = split.table
    ticks = ticks_of(times)
    order = np.argsort(ticks, kind="stable")[: np.count_nonzero(times.notna())]
    for name in candidates:
        if (finer := split.by(name)) is None:
            continue
        rows = order if name in labels else order[:EXAMINED_ROWS]
        rows = rows[np.argsort(split.groups[rows], kind="stable")]
        labelled = Labelled(rows, ticks[rows], split.groups[rows], finer[rows])
        others = (values_of(table, other, options) for other in measured if other != name)
        grouping = classify_labels(
            labelled,
            islice(others, COMPARED_COLUMNS),
            named=(name in labels or vocabulary.is_series(name)) and not vocabulary.is_thread(name),
            dated=isinstance(times, pd.DatetimeIndex),
        )
        column = table.columns[name]
        # Sparse remarks, switches and batch numbers are so common that a doubt about them would be noise.
        plausible = (
            not column.null_count and not is_boolean(column) if name in labels else labelled.take_turns()
        )
        if grouping is Grouping.SEVERAL:
            split.accept(name, finer)
        elif grouping is Grouping.OPEN:
            raise InputError(_explain_doubt(table, name))
        elif grouping is Grouping.LIKELY_ONE and plausible:
            split.doubts.append(
                f"if {name!r} names several series, now read as one, pass it to --series-column"
            )


def _may_be_hours(table: Table, name: str, times: pd.Index) -> bool:
    if not isinstance(times, pd.DatetimeIndex) or not times.dropna().is_normalized:
        return False
    found = {label.lstrip("0") for label in encode_labels(table.columns[name])[1]}
    return len(found) == 24 and found >= set(map(str, range(1, 24)))


def _repeated(groups: IntArray, moments: IntArray) -> float:
    """The share of rows whose time their group has had before."""
    pairs = np.sort((groups * (moments.max() + 1) + moments)[moments >= 0])
    return float(np.count_nonzero(pairs[1:] == pairs[:-1]) / len(groups))


def _refuse_doubt(table: Table, labels: list[str]) -> None:
    """Labels beside one column of values, with no clock to show whether they are of one series."""
    for name in labels:
        codes, distinct = encode_labels(table.columns[name])
        if (
            "" not in distinct
            and 1 < np.count_nonzero(np.bincount(codes) > ROWS_A_SERIES) > len(distinct) / 2
        ):
            raise InputError(_explain_doubt(table, name))


def _explain_doubt(table: Table, name: str) -> str:
    return (
        f"column {name!r} may name several series ({listing(encode_labels(table.columns[name])[1])}) or "
        f"describe the rows of one. Pass --series-column {name!r} or --series-column none."
    )
