"""Each column's noise deviation, which steps and spikes do not inflate."""

import numpy as np

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp._signal import Signal

QUARTILE = 1.1503  # deviations: the size that three Gaussian differences in four stay under
TRIM = 4.0  # deviations: a larger difference is a step or a spike; Gaussian noise loses 0.1% of its variance
MARGIN = 6.0  # over n: how far Student's t lies beyond the normal at a typical limit, so the scale errs high
ROUNDING = 16 * np.finfo(np.float64).eps  # of a value: a smaller difference is no difference
NOISELESS = 0.01  # of the smallest step: the scale of a series without noise, so that every step stands out
FINEST = 1e-7  # of the range: the least such scale, which keeps rounding from standing out too
WIDEST = 1e12  # deviations: running totals over a wider range lose the noise to rounding


def noise_scales(signal: Signal) -> FloatArray:
    """Each column's scale, from the differences of its successive samples. NaN if it never moves."""
    scales = np.full(len(signal.names), np.nan)
    for position, column in enumerate(signal.values.T):
        present = column[~np.isnan(column)]
        if len(present) > 1 and (extent := np.ptp(present)):
            scales[position] = extent * _relative_scale(present / extent) * (1 + MARGIN / len(present))
            if extent > WIDEST * scales[position]:
                row = np.nanargmax(np.abs(column - np.median(present)))
                raise InputError(
                    f"Series {signal.names[position]!r} holds {column[row]:g} at position {row}, over "
                    f"{WIDEST:g} times its noise from the rest. If that stands for no reading, make it NaN."
                )
    return scales


def _relative_scale(values: FloatArray) -> float:
    """The scale of a series whose range is 1."""
    differences = np.diff(values)
    sizes = np.abs(differences - _order_statistic(differences, 0.5))
    magnitudes = np.abs(values[1:])
    sizes[sizes <= ROUNDING * (magnitudes + _order_statistic(magnitudes, 0.5))] = 0
    deviation = _order_statistic(sizes, 0.75) / QUARTILE
    if not deviation:
        return _scale_of_ties(sizes)
    for _ in range(2):
        deviation = np.sqrt(np.mean(sizes[sizes <= TRIM * deviation] ** 2))
    return float(deviation / np.sqrt(2))


def _order_statistic(values: FloatArray, level: float) -> float:
    """A quantile that is one of the values. One partition is several times quicker than `np.quantile`."""
    rank = int(level * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def _scale_of_ties(sizes: FloatArray) -> float:
    """The scale where most differences are zero: of counts, coarse readings, or steps without noise."""
    moved = sizes > 0
    if not moved.any():
        return FINEST
    smallest_step = float(sizes[moved].min())
    returns = moved[1:] & moved[:-1]  # Noise moves and at once moves again, where a step stays.
    if not returns.any():
        return max(NOISELESS * smallest_step, FINEST)
    typical = np.median(np.minimum(sizes[1:], sizes[:-1])[returns])
    variance = np.mean(sizes[sizes <= TRIM * typical] ** 2) / 2
    return float(np.sqrt(max(variance, typical**2 / 12)))
