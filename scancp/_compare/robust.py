"""Robust summaries of tables in which NaN is a missing result."""

import numpy as np

from scancp._arrays import FloatArray

LEAST_NOISE = 1e-4  # of a logarithm, so that a constant has a scale
NORMAL_MAD = 0.6745  # the median size of a standard normal


def median(values: FloatArray, axis: int) -> FloatArray:
    """The median of what is there, or 0 where nothing is."""
    if not values.shape[axis]:
        return np.zeros(values.shape[1 - axis])
    ordered = np.sort(values, axis)
    counts = (~np.isnan(values)).sum(axis, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, at, axis) for at in (np.maximum(counts - 1, 0) // 2, counts // 2)
    )
    return np.nan_to_num((low + high).squeeze(axis) / 2)


def run_scales(scores: FloatArray) -> FloatArray:
    """A column with each row's robust scale, or 1 if that is less."""
    return np.maximum(median(np.abs(scores), axis=1) / NORMAL_MAD, 1)[:, None]


def winsorised_squares(residuals: FloatArray, limit: float) -> FloatArray:
    """The squares, with none beyond `limit` times its column's robust scale."""
    squares = residuals**2
    counts = np.maximum((~np.isnan(squares)).sum(axis=0), 1)
    variances = np.maximum(median(squares, axis=0) / NORMAL_MAD**2, LEAST_NOISE**2)
    for _ in range(3):
        clipped = np.minimum(squares, limit**2 * variances)
        variances = np.maximum(np.nansum(clipped, axis=0) / counts, LEAST_NOISE**2)
    return clipped


def winsorised_scale(residuals: FloatArray, weights: FloatArray, limit: float) -> FloatArray:
    """Each column's root mean winsorised square, with a weight for each row."""
    squares = winsorised_squares(residuals, limit)
    totals = np.maximum(weights @ ~np.isnan(squares), 1e-12)
    scale: FloatArray = np.sqrt(np.maximum(weights @ np.nan_to_num(squares) / totals, LEAST_NOISE**2))
    return scale
