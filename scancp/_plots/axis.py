"""Choose the horizontal axis: the series' own time where that can be drawn, else the sample's position."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray

DATE_RESOLUTION = 1e-3  # seconds: Plotly's date axis tells no finer times apart
DATE_UNITS = {"D": 86_400, "m": 60, "s": 1}
ELAPSED_UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60}
LEAST_UNITS = 3  # an elapsed time is told in the largest unit of which it spans this many


class Axis(NamedTuple):
    """Each sample's coordinate, which is in seconds since 1970 if the axis is `dated`."""

    x: FloatArray
    title: str
    dated: bool = False


def choose_axis(time: "pd.Series[Any]") -> Axis:
    """The axis for samples with these labels. Labels that are missing, text or out of order give none."""
    axis = None if time.hasnans else _own_axis(pd.Index(time))
    if axis is None or not _advances(axis):
        return Axis(np.arange(len(time), dtype=np.float64), "sample")
    return axis


def coordinates(x: FloatArray, dated: bool) -> list[Any]:
    """What Plotly is given for `x`. Dates are text, which no browser moves into its own time zone."""
    if not dated:
        return list(x.tolist())
    stamps = np.rint(x * 1000).astype("datetime64[ms]")
    unit: Any = next((unit for unit, seconds in DATE_UNITS.items() if not (x % seconds).any()), "ms")
    return list(np.datetime_as_string(stamps, unit=unit).tolist())


def _own_axis(time: pd.Index) -> Axis | None:
    if isinstance(time, pd.PeriodIndex):
        time = time.to_timestamp()
    elif time.dtype == object and time.inferred_type in ("date", "datetime"):
        time = pd.to_datetime(time, utc=getattr(time[0], "tzinfo", None) is not None, errors="coerce")
    if isinstance(time, pd.DatetimeIndex):
        local = Axis(_seconds(time.tz_localize(None)), f"time ({time.tz})" if time.tz else "time", True)
        if time.tz is None or _advances(local):
            return local
        return Axis(_seconds(time.tz_convert(None)), "time (UTC)", True)  # The local clock was put back.
    if isinstance(time, pd.TimedeltaIndex):
        seconds = time.total_seconds().to_numpy()
        for unit, length in ELAPSED_UNITS.items():
            if np.ptp(seconds) >= LEAST_UNITS * length:
                return Axis(seconds / length, f"time ({unit})")
        return Axis(seconds, "time (seconds)")
    return Axis(time.to_numpy(dtype=np.float64), "time") if time.dtype.kind in "fiu" else None


def _seconds(time: pd.DatetimeIndex) -> FloatArray:
    microseconds = time.to_numpy().astype("datetime64[us]").astype(np.int64)
    return np.where(time.isna(), np.nan, microseconds / 1e6)


def _advances(axis: Axis) -> bool:
    spacing = np.diff(axis.x)
    if not len(spacing) or not np.isfinite(axis.x).all() or spacing.min() < 0:
        return False
    return bool(spacing.mean() > (DATE_RESOLUTION / 2 if axis.dated else 0))
