"""Join series that differ in one label and succeed each other, as the versions of a service do."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._reading.series_labels import METRIC, SOURCE, SeriesLabels
from scancp._reading.table import quote

# A series that is absent for this many of its steps has ended, and may come back with a rollback.
ABSENT_STEPS = 10
# Of the whole time. Old and new overlap during a rollout, while replicas overlap nearly always.
MOST_OVERLAP = 0.25
# Of the whole time. Series with longer pauses between them are not pointed out as successors.
MOST_PAUSE = 0.1


class Tenure(NamedTuple):
    """A stretch of time in which one of several series has samples. Times are numbers here."""

    start: float
    end: float
    member: int


def succeed_each_other(members: Sequence[pd.Series]) -> bool:
    """Whether the series have times, and only briefly have samples side by side."""
    if any(series.index.name is None for series in members):
        return False
    return _overlap_and_pause(_tenures(list(map(_stretches, members))))[0] <= MOST_OVERLAP


def join_successors(
    members: Sequence[pd.Series], values: Sequence[str | None]
) -> tuple[pd.Series, pd.Series]:
    """One series, and which of the members' `values` held at each of its samples.

    Where members overlap, the one that started last counts. So a shift lies at the start of its rollout.
    """
    ticks = [_ticks(series.index) for series in members]
    every_tick = np.concatenate(ticks)
    member_of_row = np.repeat(np.arange(len(members)), list(map(len, members)))
    order = np.argsort(every_tick, kind="stable")
    every_tick = every_tick[order]
    member_of_row = member_of_row[order]
    holder = member_of_row.copy()  # Outside all tenures there are only missing samples, and any row will do.
    for start, end, member in _tenures(list(map(_stretches, members))):
        holder[np.searchsorted(every_tick, start) : np.searchsorted(every_tick, end, "right")] = member
    kept = holder == member_of_row
    joined = pd.concat(members).iloc[order[kept]]
    first = ~joined.index.duplicated()
    return joined[first], pd.Series(pd.Categorical(np.array(values, object)).take(member_of_row[kept][first]))


def succession_doubts(series: Mapping[str, pd.Series], labels: Mapping[str, SeriesLabels]) -> list[str]:
    """A doubt for each label whose values seem to succeed each other, as a shift between them is missed."""
    names = [name for name, one in series.items() if one.index.name and set(labels[name]) - {METRIC, SOURCE}]
    starts = {name: series[name].index.array[0] for name in names}
    if len(set(starts.values())) < 2:
        return []

    @cache
    def stretches(name: str) -> list[tuple[float, float]]:
        return _stretches(series[name])

    doubts = []
    for label in sorted({label for name in names for label in labels[name]} - {METRIC, SOURCE}):
        for group in _differing_only_in(label, names, labels):
            if len({starts[name] for name in group}) < 2:
                continue
            if handover := _first_handover(_tenures(list(map(stretches, group)))):
                earlier, later = (group[tenure.member] for tenure in handover)
                doubts.append(
                    f"{quote(later)} seems to succeed {quote(earlier)}, and a shift between them is in "
                    f"neither: pass --follow {label} to join them"
                )
                break
    return doubts


def _first_handover(tenures: Sequence[Tenure]) -> tuple[Tenure, Tenure] | None:
    """The first tenure that ends while another member's goes on, if together they make up one series."""
    overlap, pause = _overlap_and_pause(tenures)
    if overlap > MOST_OVERLAP or pause > MOST_PAUSE:
        return None
    pairs = pairwise(tenures)
    return next(((old, new) for old, new in pairs if old.member != new.member and old.end < new.end), None)


def _differing_only_in(
    label: str, names: Sequence[str], labels: Mapping[str, SeriesLabels]
) -> list[list[str]]:
    groups: dict[frozenset[tuple[str, str]], list[str]] = {}
    for name in names:
        others = frozenset(pair for pair in labels[name].items() if pair[0] != label)
        groups.setdefault(others, []).append(name)
    return list(groups.values())


def _ticks(times: pd.Index) -> FloatArray:
    if isinstance(times, pd.DatetimeIndex):
        times = times.as_unit("us").astype(np.int64)
    return times.to_numpy(np.float64)


def _stretches(series: pd.Series) -> list[tuple[float, float]]:
    """The first and the last time of each stretch in which the series has samples."""
    ticks = _ticks(series.index)[~np.isnan(series.to_numpy())]
    if len(ticks) < 2:
        return [(tick, tick) for tick in ticks]
    steps = np.diff(ticks)
    ends = np.flatnonzero(steps > ABSENT_STEPS * np.median(steps))
    return list(zip(ticks[np.r_[0, ends + 1]], ticks[np.r_[ends, -1]], strict=True))


def _tenures(stretches: Sequence[list[tuple[float, float]]]) -> list[Tenure]:
    """All members' stretches, in order of their start."""
    return sorted(Tenure(start, end, member) for member, own in enumerate(stretches) for start, end in own)


def _overlap_and_pause(tenures: Sequence[Tenure]) -> tuple[float, float]:
    """The shares of the whole time in which several members have samples, and in which none has."""
    if not tenures:
        return 0, 0
    starts, ends, _ = np.array(tenures).T
    reached = np.maximum.accumulate(ends)
    whole = reached[-1] - starts[0]
    if not whole:
        return float(len(tenures) > 1), 0
    pause = np.maximum(starts[1:] - reached[:-1], 0).sum()
    covered = whole - pause
    overlap = (ends - starts).sum() - covered
    return float(overlap / covered) if covered else 0, float(pause / whole)
