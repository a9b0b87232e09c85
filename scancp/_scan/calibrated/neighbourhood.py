"""The shape of a series around each candidate, summed up in bins that widen with the distance."""

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import FloatArray, IntArray, kernel, median_of
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.contrasts import Form, Table

# Distances from the candidate that bound the bins.
FINE_BINS = np.array([0, 1, 2, 3, 5, 8, 12, 17, 24, 34, 48, 72, 112, 176, 288, 512, 1024, 8192])
COARSE_BINS = np.array([0, 2, 5, 12, 24, 48, 112, 288, 1024])
SUMMARIES = ("mean", "lowest", "highest", "roughness", "share above the middle")


def names(bins: IntArray) -> tuple[str, ...]:
    """Those of the columns of `summary`."""
    sides = ("before", "after")
    binned = (f"{each} up to {end} {side}" for side in sides for end in bins[1:] for each in SUMMARIES)
    return (*binned, "lasts after", "lasts before", "move", "scale")


def summary(form: Form, candidates: Candidates, bins: IntArray, min_segment: int) -> Table:
    """A row a candidate. Values count from the middle of its move, on a scale of the move and the noise."""
    before, after = levels(form.adjusted, candidates.at, min_segment)
    scale = np.hypot(after - before, 1.0)
    table = np.zeros((len(scale), 2 * (len(bins) - 1) * len(SUMMARIES) + 4), np.float32)
    _summarise(form.adjusted, form.clipped, form.raw, *candidates, (before + after) / 2, scale, bins, table)
    table[:, -2] = candidates.sign * (after - before) / scale
    table = squashed(table)
    table[:, -1] = np.log(scale) / 2
    return table


def levels(y: FloatArray, at: IntArray, min_segment: int) -> tuple[FloatArray, FloatArray]:
    """The level just before each of `at`, and just after."""
    span = np.arange(min(min_segment, 10) | 1)
    before, after = median_of(y.take([at[:, None] - 1 - span, at[:, None] + span], mode="clip"))
    return before, after


def squashed(values: NDArray[np.floating]) -> Table:
    """`np.arcsinh` in single precision, from the functions that NumPy has vectorised on every processor."""
    single = values.clip(-1e18, 1e18).astype(np.float32, copy=False)
    return np.asarray(np.copysign(np.log(np.abs(single) + np.sqrt(single * single + 1)), single))


@kernel
def _summarise(
    adjusted: FloatArray,
    clipped: FloatArray,
    raw: FloatArray,
    at: IntArray,
    sign: IntArray,
    middles: FloatArray,
    scales: FloatArray,
    bins: IntArray,
    out: Table,
) -> None:
    """For each bin on each side: its mean, lowest, highest, roughness, and share above the middle.

    Then, for each side, how long it is until the series is back across the middle.
    """
    count = len(bins) - 1
    for k in range(len(at)):
        middle, per_unit = middles[k], 2 / scales[k]
        raw_middle, turned = middle + raw[at[k]] - adjusted[at[k]], sign[k] * per_unit
        for side in range(2):
            step = 2 * side - 1
            first, room = at[k] - 1 + side, len(adjusted) - at[k] if side else at[k]
            for place in range(count):
                width = min(bins[place + 1], room) - bins[place]
                if width <= 0:
                    break
                stride, total, rough, above, low, high = 1 + width // 64, 0.0, 0.0, 0, np.inf, -np.inf
                seen, start = (width + stride - 1) // stride, first + step * bins[place]
                for taken in range(seen):
                    t = start + step * stride * taken
                    here, nearer = np.uint64(t), np.uint64(t - step)  # Unsigned, they need no wrapping.
                    low, high = low if low < raw[here] else raw[here], high if high > raw[here] else raw[here]
                    total += clipped[here] - middle
                    rough += abs(adjusted[here] - adjusted[nearer])
                    above += (adjusted[here] - middle > 1e-3) - (adjusted[here] - middle < -1e-3)
                column, share = (side * count + place) * len(SUMMARIES), 1 / seen
                low, high = turned * (low - raw_middle), turned * (high - raw_middle)
                out[k, column], out[k, column + 4] = turned * total * share, sign[k] * above * share
                out[k, column + 1], out[k, column + 2] = min(low, high), max(low, high)
                out[k, column + 3] = np.log(rough * share * per_unit + 0.02)
            away = back = 0
            while back < 3 and away < min(room, 512):
                across = step * sign[k] * (adjusted[first + step * away] - middle) < -1e-3
                away, back = away + 1, (back + 1) * across
            out[k, -3 - side] = np.log(away) - 3
