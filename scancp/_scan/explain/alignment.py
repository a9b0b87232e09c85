"""Put covariates on the rows of the series that they explain."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._scan.settings import LEAST_SAMPLES
from scancp._signal import UNNAMED, Signal, as_signal

LONGEST_BRIDGE = 4.5  # of a covariate's usual spacings: a gap up to this is interpolated
GLITCH_SPAN = 9  # samples of the running median from which a glitch stands out
JUMP = 6.0  # usual moves from which a covariate has jumped between two samples, at a time that is unknown


@dataclass(frozen=True, eq=False)
class Covariates:
    """Covariates on a series' rows: a column each.

    Attributes:
        names: Their names.
        values: Their values, interpolated where they have no sample.
        known: False where that is a guess: in a long gap, across a jump, or beyond the ends.
    """

    names: tuple[str, ...]
    values: FloatArray
    known: BoolArray


def as_covariates(data: object) -> dict[str, Signal]:
    """Check the `covariates` argument. Each Series in a dict keeps its own clock."""
    if isinstance(data, Mapping) and data:
        return {str(name): _one(each, str(name)) for name, each in data.items()}
    table = as_signal(data, "covariates")
    names = ["covariate" if name == UNNAMED else str(name) for name in table.names]
    return {name: table.column(column) for column, name in enumerate(names)}


def on_rows_of(series: Signal, covariates: Mapping[str, Signal]) -> Covariates:
    """Match by time where both have times, and otherwise row by row."""
    columns = [_interpolated(*_clocks(series, each, name), each, name) for name, each in covariates.items()]
    values, known = zip(*columns, strict=True)
    return Covariates(tuple(covariates), np.column_stack(values), np.column_stack(known))


def _one(data: object, name: str) -> Signal:
    signal = as_signal(data, f"The covariate {name!r}")
    if len(signal.names) > 1:
        raise InputError(f"The covariate {name!r} has {len(signal.names)} columns. Give each its own name.")
    return signal


def _clocks(series: Signal, covariate: Signal, name: str) -> tuple[FloatArray, FloatArray]:
    """The times of the series and of the covariate, as numbers."""
    ours, theirs = series.time, covariate.time
    if ours is None or theirs is None or ours.equals(theirs):
        if len(series) == len(covariate):
            return np.arange(len(series), dtype=np.float64), np.arange(len(series), dtype=np.float64)
        raise InputError(
            f"The covariate {name!r} has {len(covariate):,} rows, and {str(series.names[0])!r} has "
            f"{len(series):,}. Give both a time index, or the same rows."
        )
    (kind, at), (other_kind, other_at) = as_numbers(ours), as_numbers(theirs)
    if kind != other_kind or kind == "labels":
        raise InputError(
            f"The covariate {name!r} has {other_kind} for its index, and {str(series.names[0])!r} has "
            f"{kind}. Give them one kind of clock, or the same index."
        )
    return at, other_at


def as_numbers(time: pd.Index) -> tuple[str, FloatArray]:
    """The kind of an index in words, and its entries as numbers if they are times."""
    if isinstance(time, pd.PeriodIndex):
        time = time.to_timestamp()
    if isinstance(time, pd.DatetimeIndex):
        kind = "times without a zone" if time.tz is None else "times with a zone"
        return kind, time.as_unit("us").astype(np.int64).to_numpy(np.float64)
    if isinstance(time, pd.TimedeltaIndex):
        return "durations", time.total_seconds().to_numpy()
    if time.dtype.kind in "fiu":
        return "numbers", time.to_numpy(np.float64)
    return "labels", np.empty(0)


def _interpolated(
    at: FloatArray, times: FloatArray, covariate: Signal, name: str
) -> tuple[FloatArray, BoolArray]:
    present = ~np.isnan(covariate.values[:, 0])
    present[present] = ~_glitches(covariate.values[present, 0])
    times, first = np.unique(times[present], return_index=True)
    values = covariate.values[present, 0][first]
    if len(times) < 2:
        raise InputError(f"The covariate {name!r} has {len(times)} samples. Give more, or leave it out.")
    spacing, moves = np.diff(times), np.abs(np.diff(values))
    usual = np.median(spacing)
    bridged = (spacing <= LONGEST_BRIDGE * usual) & (moves <= JUMP * np.median(moves))
    after = np.searchsorted(times, at).clip(max=len(times) - 1)
    known = (times[after] == at) | np.where(
        (at > times[0]) & (at < times[-1]), bridged[after - 1], np.abs(times[after] - at) <= usual / 2
    )
    if known.sum() < min(LEAST_SAMPLES, len(at)):
        raise InputError(
            f"The covariate {name!r} is known at only {known.sum()} of the series' times. "
            "Give it for the same period, or leave it out."
        )
    return np.interp(at, times, values), known


def _glitches(values: FloatArray) -> BoolArray:
    """The brief readings that are off by more than twice the covariate's usual range."""
    if len(values) < GLITCH_SPAN:
        return np.zeros(len(values), bool)
    steady = ndimage.median_filter(values, GLITCH_SPAN, mode="mirror")
    span = max(np.ptp(steady), np.ptp(np.quantile(values, [0.02, 0.98])))
    return np.asarray((np.abs(values - steady) > 2 * span) & (span > 0))
