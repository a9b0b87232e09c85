"""Thin one series down to what a plot needs, so that its spikes and steps survive."""

import math
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, IntArray
from scancp._plots import labels
from scancp._plots.axis import choose_axis
from scancp._slope_units import for_reading

FIGURE_POINTS = 20_000  # a browser pans and zooms a figure of this many samples with ease
KEPT_PER_BUCKET = 5  # the extremes of the value and of the residual, and the score's peak
CLOSE_UP = 50  # samples on each side of a change that are all kept, so that zooming in shows the step
CLOSE_UP_SHARE = 0.2  # of the points may go to the close-ups of changes, and as many to those of spikes
NOISE_DIGITS = 2  # values keep this many decimal digits below the noise; more would only fill the page
SCORE_DIGITS = 3
ROUNDING = 1e-14  # of the values: noise below this is only that of floating point
MAD_TO_SD = 1.4826

Curve = list[float | None]


class Change(TypedDict):
    """A change as it is drawn. `x`, `low` and `high` are coordinates on the axis."""

    index: int
    x: float
    low: float
    high: float
    shift: float
    size: str
    details: list[str]


class View(TypedDict):
    """The samples of a series that are drawn, in types that JSON holds. An absent curve is empty."""

    series: str
    samples: int
    noise: float
    axis: str
    dated: bool
    extent: list[float]  # the lowest and highest value that is no outlier
    residual_extent: list[float]
    index: list[int]
    x: list[float]
    value: Curve
    fit: Curve
    season: Curve
    residual: Curve
    score: Curve
    limit: Curve
    outliers: list[int]  # places in the curves
    changes: list[Change]
    changes_left_out: int
    # Where covariates or peers explain a part of the series, `value` is the rest.
    given: NotRequired[Curve]
    expected: NotRequired[Curve]  # the explained part on top of the trend, the steps and the season


def view_series(components: pd.DataFrame, changes: pd.DataFrame, outliers: pd.DataFrame, points: int) -> View:
    """A view of about `points` samples, from one series' rows of the tables that a result gives."""
    is_explained = "net" in components
    value, steps, trend, season, residual, score, limit = (
        components[name].to_numpy(dtype=np.float64)
        for name in (
            "net" if is_explained else "value",
            "steps",
            "trend",
            "season",
            "residual",
            "score",
            "limit",
        )
    )
    axis = choose_axis(components["time"])
    origin = int(components["index"].iloc[0])  # An incremental run's history need not start at 0.
    x = axis.x + origin if axis.title == "sample" else axis.x
    drawn = _largest_changes(changes, x, origin, most=points // 4)
    spikes = outliers["index"].to_numpy(dtype=np.int64) - origin
    ordinary = np.isfinite(value)
    ordinary[spikes] = False
    changepoints = np.array([change["index"] for change in drawn], np.int64) - origin
    kept = _kept_samples(value, residual, score, changepoints, spikes, points)
    noise = _noise(residual[ordinary])
    extent = _extent(value[ordinary])
    if noise < ROUNDING * max(map(abs, extent)):
        noise = 0.0
    # A noiseless series still has its shape to show.
    resolution = max(noise, (extent[1] - extent[0]) * 1e-6) or abs(extent[0]) * 1e-6
    score_scale = _extent(np.abs(limit))[0] or _extent(np.abs(score))[1] / 10
    view = View(
        series=str(components["series"].iloc[0]),
        samples=len(value),
        noise=noise,
        axis=axis.title,
        dated=axis.dated,
        extent=extent,
        residual_extent=_extent(residual[ordinary]),
        index=(kept + origin).tolist(),
        x=x[kept].tolist(),
        value=_curve(value[kept], resolution, NOISE_DIGITS),
        fit=_curve(steps[kept] + trend[kept], resolution, NOISE_DIGITS),
        season=_curve(season[kept], resolution, NOISE_DIGITS) if np.nan_to_num(season).any() else [],
        residual=_curve(residual[kept], resolution, NOISE_DIGITS),
        score=_curve(score[kept], score_scale, SCORE_DIGITS),
        limit=_curve(limit[kept], score_scale, SCORE_DIGITS),
        outliers=np.flatnonzero(~ordinary[kept] & np.isfinite(value[kept])).tolist(),
        changes=drawn,
        changes_left_out=len(changes) - len(drawn),
    )
    if is_explained:
        given = components["value"].to_numpy(dtype=np.float64)[kept]
        view["given"] = _curve(given, resolution, NOISE_DIGITS)
        view["expected"] = _curve(given - residual[kept], resolution, NOISE_DIGITS)
    return view


def bucket_peaks(values: FloatArray, buckets: int) -> IntArray:
    """The position of the highest value in each of up to `buckets` equal stretches."""
    width = math.ceil(len(values) / buckets)
    padded = np.full(math.ceil(len(values) / width) * width, -np.inf)
    np.fmax(values, -np.inf, out=padded[: len(values)])
    within: IntArray = padded.reshape(-1, width).argmax(axis=1)
    return within + np.arange(0, len(padded), width)


def _kept_samples(
    value: FloatArray,
    residual: FloatArray,
    score: FloatArray,
    changepoints: IntArray,
    spikes: IntArray,
    points: int,
) -> IntArray:
    n = len(value)
    if n <= points:
        return np.arange(n)
    reach = int(np.clip(CLOSE_UP_SHARE * points / max(2 * len(changepoints), 1), 1, CLOSE_UP))
    # Without its neighbours a spike would be drawn as a wide peak.
    tallest = spikes[np.argsort(-np.abs(residual[spikes]))[: int(CLOSE_UP_SHARE * points / 3)]]
    around = [changepoints[:, None] + np.arange(-reach, reach), tallest[:, None] + np.arange(-1, 2)]
    close_ups = np.concatenate(around, axis=None).clip(0, n - 1)
    buckets = max((points - len(close_ups) - 2) // KEPT_PER_BUCKET, 1)
    peaks = [bucket_peaks(curve, buckets) for curve in (value, -value, residual, -residual, score)]
    return np.unique(np.concatenate([[0, n - 1], close_ups, *peaks]))


def _largest_changes(changes: pd.DataFrame, x: FloatArray, origin: int, most: int) -> list[Change]:
    if changes.empty:
        return []
    changes = for_reading(changes)
    kinds = changes.get("kind", ["level"] * len(changes))
    sizes = list(map(labels.shift, changes["shift"], kinds, changes["per"]))
    shift, se, p, low, high = (
        changes[name].to_numpy(dtype=np.float64, na_value=np.nan)
        for name in ("shift", "shift_se", "p_value", "index_low", "index_high")
    )
    index, time = changes["index"].to_numpy(dtype=np.int64), labels.moments(changes["time"].array)
    first, last = (
        np.where(np.isnan(end), index, end).astype(np.int64).clip(origin, origin + len(x) - 1)
        for end in (low, high)
    )
    shared = (changes["scope"] == "shared").to_numpy() if "scope" in changes else np.zeros(len(changes), bool)
    return [
        Change(
            index=int(index[row]),
            x=float(x[index[row] - origin]),
            low=float(x[first[row] - origin]),
            high=float(x[last[row] - origin]),
            shift=float(np.nan_to_num(shift[row])),
            size=sizes[row],
            details=_details(index[row], time[row], sizes[row], se[row], p[row], first[row], last[row])
            + ["shared with its peers"] * int(shared[row]),
        )
        for row in np.sort(np.argsort(-np.abs(shift), kind="stable")[:most])
    ]


def _details(index: int, time: str, size: str, se: float, p: float, low: int, high: int) -> list[str]:
    error = "" if math.isnan(se) else f" ± {labels.number(se, digits=2)}"
    lines = [
        size and f"{'' if size[0].isalpha() else 'shift '}{size}{error}",
        time,
        f"sample {index:,}" + (f" ({labels.interval(low, high)})" if low < high else ""),
        "" if math.isnan(p) else f"p-value {labels.p_value(p)}",
    ]
    return [line for line in lines if line]


def _noise(residual: FloatArray) -> float:
    """A robust deviation. Sparse counts have a median deviation of 0, and get the mean one."""
    residual = residual[np.isfinite(residual)]
    if not len(residual):
        return 0.0
    deviation = np.abs(residual - np.median(residual))
    return float(MAD_TO_SD * np.median(deviation) or deviation.mean())


def _extent(values: FloatArray) -> list[float]:
    finite = values[np.isfinite(values)]
    return [float(finite.min()), float(finite.max())] if len(finite) else [0.0, 0.0]


def _curve(values: FloatArray, scale: float, digits: int) -> Curve:
    """`values` rounded to `digits` below `scale`, with None for what JSON cannot hold."""
    finite = np.isfinite(values)
    if not finite.any():
        return []
    with np.errstate(all="ignore"):
        rounded = values.round(digits - math.floor(math.log10(scale))) if scale else values
    curve: Curve = np.where(np.isfinite(rounded), rounded, values).tolist()
    for place in np.flatnonzero(~finite):
        curve[place] = None
    return curve
