"""Guess whether a table is long, and which of its columns then name each row's series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp_pipeline.tasks.reading import names as vocabulary
from scancp_pipeline.tasks.reading.cells import Kind
from scancp_pipeline.tasks.reading.columns import encode_labels, has_fractions, is_evenly_spaced
from scancp_pipeline.tasks.reading.table import Table, listing

CANDIDATES = 20  # columns: a table with more that could name series is a wide table of counts
REPEATED_SHARE = 0.2  # of the rows repeat a time in a long table. Fewer are duplicates, to be reported.
STEADY_SHARE = 0.6  # of the steps are equal on one series' clock, even if it stops at weekends
ROWS_A_SERIES = 2  # with fewer, a column identifies rows and not series


def guess_series(table: Table, kinds: Mapping[str, Kind], times: pd.Index | None) -> tuple[str, ...]:
    """The columns, among those in `kinds`, that together name the series. A wide table has none."""
    numeric = [name for name, kind in kinds.items() if kind is Kind.NUMBER]
    labels = [name for name, kind in kinds.items() if kind is Kind.TEXT]
    counts = [name for name in numeric[:CANDIDATES] + numeric[CANDIDATES:][-1:] if len(numeric) > 1]
    counts = [name for name in counts if name in table.columns and not has_fractions(table.columns[name])]
    candidates = [name for name in labels + counts if not vocabulary.may_be_time(name)]
    candidates = [name for name in candidates if not vocabulary.is_remark(name)]
    if not candidates:
        return ()
    moments = None if times is None else pd.factorize(times)[0]
    steady = times is not None and times.is_unique and _is_steady(times)
    groups = np.zeros(len(table), np.int64)
    chosen: list[str] = []

    def split_by(name: str) -> IntArray | None:
        """The groups that the column makes, if it tells apart more series than are known."""
        finer = _combine(groups, encode_labels(table.columns[name])[0])
        distinct = finer.max() + 1
        return (
            finer
            if (not chosen or distinct > groups.max() + 1) and distinct * ROWS_A_SERIES <= len(table)
            else None
        )

    for name in filter(vocabulary.is_series, candidates):
        # On one steady clock, a batch id or a number called 'signal' describes the rows of one series.
        doubtful = vocabulary.is_any_id(name) or (name in counts and not vocabulary.names_series(name))
        if not (doubtful and steady) and (finer := split_by(name)) is not None:
            groups, chosen = finer, [*chosen, name]
    if moments is not None:
        repeated = _repeated(groups, moments)
        for name in candidates:
            if repeated < REPEATED_SHARE:
                break
            finer = split_by(name)
            if finer is None or (left := _repeated(finer, moments)) >= repeated:
                continue
            # Counts also tell rows apart, but by chance: as names they would leave most times empty.
            if name in labels or 2 * len(table) > (finer.max() + 1) * (moments.max() + 1):
                groups, chosen, repeated = finer, [*chosen, name], left
    if not chosen and not steady and len(numeric) == 1:
        _refuse_doubt(table, candidates)
    return tuple(name for name in kinds if name in chosen)


def _is_steady(times: pd.Index) -> bool:
    ticks = pd.to_numeric(times.dropna().to_series()).to_numpy(np.float64)
    return is_evenly_spaced(np.sort(ticks), STEADY_SHARE)


def _combine(first: IntArray, second: IntArray) -> IntArray:
    return pd.factorize(first * (second.max() + 1) + second)[0] if first.any() else second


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
            raise InputError(
                f"column {name!r} may name several series ({listing(distinct)}) or describe the rows of one. "
                f"Pass --series-column {name!r} or --series-column none."
            )
