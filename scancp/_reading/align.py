"""Put several series on the same rows, for sync mode, or say why they cannot be."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from scancp._arrays import IntArray
from scancp._errors import InputError

# Of its times, a series must share this many with others. Dropouts leave more; another clock leaves fewer.
SHARED_TIMES = 0.25
STEP_DIGITS = 6  # depths that agree to this many digits of a step, as 0.1 + 0.2 and 0.3 do, are the same
_CURE = "or analyse each series by itself with --mode async"


def align(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A column a series, and a row for each time at which any of them has one. The rest is NaN.

    Series without times are paired row by row.

    Raises:
        InputError: If the series are on clocks that cannot be compared, or that rarely meet.
    """
    if not series:
        raise InputError("There is no series to analyse jointly.")
    names = list(series)
    clocks = [one.index for one in series.values()]
    _check_comparable(names, clocks)
    if all(clock is clocks[0] or clock.equals(clocks[0]) for clock in clocks):
        values = np.stack([one.to_numpy() for one in series.values()])
        return pd.DataFrame(values.T, clocks[0], names, copy=False)
    clocks = _in_common_units(clocks)
    union = clocks[0].append(clocks[1:]).unique().sort_values().rename("time")
    rows = [union.get_indexer(clock) for clock in clocks]
    _check_overlap(names, rows, union)
    values = np.full((len(names), len(union)), np.nan)
    for column, own, one in zip(values, rows, series.values(), strict=True):
        column[own] = one.to_numpy()
    return pd.DataFrame(values.T, union, names, copy=False)


def _describe(clock: pd.Index) -> str:
    if isinstance(clock, pd.DatetimeIndex):
        return "times without a zone" if clock.tz is None else "times with a zone"
    return f"{len(clock):,} rows and no time column" if clock.name is None else "numbers for times"


def _check_comparable(names: list[str], clocks: list[pd.Index]) -> None:
    first = _describe(clocks[0])
    for name, clock in zip(names, clocks, strict=True):
        if _describe(clock) != first:
            dated = isinstance(clock, pd.DatetimeIndex) and isinstance(clocks[0], pd.DatetimeIndex)
            cure = "Pass --timezone" if dated else "Give them time columns of one kind"
            raise InputError(
                f"Sync mode cannot align {names[0]!r}, which has {first}, with {name!r}, which has "
                f"{_describe(clock)}. {cure}, {_CURE}."
            )


def _in_common_units(clocks: list[pd.Index]) -> list[pd.Index]:
    dated = [clock for clock in clocks if isinstance(clock, pd.DatetimeIndex)]
    if dated:
        return [clock if clock.tz is None else clock.tz_convert(dated[0].tz) for clock in dated]
    if all(clock.dtype.kind in "iu" for clock in clocks):
        return clocks
    step = min(np.diff(clock.to_numpy()).min() if len(clock) > 1 else 1.0 for clock in clocks)
    digits = STEP_DIGITS - int(np.floor(np.log10(step)))
    return [pd.Index(clock.to_numpy(np.float64).round(digits)) for clock in clocks]


def _check_overlap(names: list[str], rows: list[IntArray], union: pd.Index) -> None:
    present, running = np.zeros((2, len(union)), np.int64)
    for own in rows:
        present[own] += 1
        running[own[0] : own[-1] + 1] += 1
    for name, own in zip(names, rows, strict=True):
        beside = int((running[own] > 1).sum())
        shared = int((present[own] > 1).sum())
        if not beside:
            raise InputError(
                f"Sync mode cannot align {name!r}: it runs from {union[own[0]]} to {union[own[-1]]}, "
                f"when no other series does. Leave it out, {_CURE}."
            )
        if shared < SHARED_TIMES * beside:
            alone = own[(running[own] > 1) & (present[own] == 1)][0]
            raise InputError(
                f"Sync mode cannot align {name!r}: other series have a sample at only {shared:,} of its "
                f"{len(own):,} times, and none at {union[alone]}. Resample them to one clock, {_CURE}."
            )
