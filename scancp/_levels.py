"""A series' usual value on the two sides of a change, and the change in percent."""

import numpy as np

from scancp._arrays import FloatArray, IntArray

SIDE = 30  # samples: enough for a steady median, and few enough that drift hardly bends it
CLEAR = 3.0  # standard errors by which a level must be off zero to bear a percentage
STRAYS = 0.1  # the share of its samples that may lie beyond zero
BULK = 0.8  # this quantile of the deviations, over the root of their count, is a median's standard error


def levels_around(values: FloatArray, index: IntArray, shift: FloatArray, bounds: IntArray) -> FloatArray:
    """Three rows: before, after and percent, for the changes at `index`. No side crosses any of `bounds`."""
    present = np.flatnonzero(~np.isnan(values))
    values, at = values[present], np.searchsorted(present, index)
    edges = np.unique(np.r_[0, np.searchsorted(present, bounds), at, len(values)])
    levels = np.full((3, len(index)), np.nan)
    with np.errstate(all="ignore"):
        for row, (split, edge) in enumerate(zip(at, np.searchsorted(edges, at), strict=True)):
            if 0 < split < len(values):
                left, right = values[edges[edge - 1] : split], values[split : edges[edge + 1]]
                levels[:, row] = _levels(left[-SIDE:], right[:SIDE], shift[row])
    return np.where(np.isfinite(levels), levels, np.nan)


def _levels(left: FloatArray, right: FloatArray, shift: float) -> tuple[float, float, float]:
    """The two levels are `shift` apart. Both sides place them, so that a slope's pull on each cancels."""
    low, high = np.median(left), np.median(right)
    spread, other = np.quantile(np.abs(left - low), BULK), np.quantile(np.abs(right - high), BULK)
    shift = high - low if np.isnan(shift) else shift
    share = spread / (spread + other) if spread else 0.0  # The steadier side has more say.
    before = low + share * (high - shift - low)
    after = high if share == 1 else before + shift
    error = spread / np.sqrt(len(left))
    clear = abs(before) > CLEAR * error and np.mean(np.sign(left) == -np.sign(before)) <= STRAYS
    return before, after, shift / abs(before) * 100 if clear else np.nan
