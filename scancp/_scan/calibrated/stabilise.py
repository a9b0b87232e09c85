"""A variance-stabilising transform, for series whose noise grows with their level.

A shift that multiplies such a series is a plain step in its logarithm. The user's zero may lie anywhere, so
the transform's own zero is estimated, by maximum likelihood, as in the shifted Box–Cox transform.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, quantiles_of

# The distances that are tried between the zero and the series' nearer edge, as shares of the series' range.
OFFSETS = 3.0 ** np.arange(3, -8, -1)
EDGE = 0.005  # share of the samples that may lie beyond an edge, where the transform goes on as a line
MOST_PAIRS = 1200  # of neighbouring samples that the likelihood is taken over
BLOCKS = (48, 288)  # samples that hold whole cycles of the usual lengths
LEAST_BLOCKS = 6
LEAST_GAIN = 5.0  # in log likelihood, under which a series is left as it is

_Slopes = Callable[[FloatArray], FloatArray]


class Stabiliser(NamedTuple):
    """`sign * log(sign * (y - edge) + offset)`. The sign is 1 if the zero is below the series, else -1."""

    sign: int
    edge: float
    offset: float

    def __call__(self, values: FloatArray) -> FloatArray:
        distance = self.sign * (values - self.edge) / self.offset
        return np.asarray(self.sign * (np.log1p(np.maximum(distance, 0)) + np.minimum(distance, 0)))


def fit_stabiliser(readings: FloatArray, resolution: float) -> Stabiliser | None:
    """The transform that evens out the noise or, failing that, the cycle's swing. None if none does.

    Values that are nearer to each other than `resolution` cannot be told apart.
    """
    low, high = quantiles_of(readings[:: len(readings) // 10_000 + 1], [EDGE, 1 - EDGE]).tolist()
    if high - low <= 8 * resolution:
        return None
    offsets = np.maximum(OFFSETS * (high - low), resolution)

    def slopes_at(levels: FloatArray) -> FloatArray:
        """The slope of every transform at each level: by the zero's side, by offset and by level."""
        return np.asarray(1 / (np.maximum([levels - low, high - levels], 0)[:, None] + offsets[:, None]))

    gains = _gains_in_moves(readings, resolution, slopes_at)
    for width in BLOCKS:
        if gains.max() < LEAST_GAIN and len(readings) >= LEAST_BLOCKS * width:
            gains = _gains_in_swings(readings, width, resolution, slopes_at)
    side, best = np.unravel_index(gains.round(3).argmax(), gains.shape)
    if gains[side, best] < LEAST_GAIN:
        return None
    return Stabiliser(-1, high, float(offsets[best])) if side else Stabiliser(1, low, float(offsets[best]))


def _gains_in_moves(readings: FloatArray, resolution: float, slopes_at: _Slopes) -> FloatArray:
    """Each transform's gain in log likelihood, if the moves from sample to sample follow a Laplace law."""
    # An odd stride keeps out of step with most cycles.
    first = np.arange(0, len(readings) - 1, len(readings) // MOST_PAIRS | 1)
    moves = np.abs(readings[first + 1] - readings[first]) + resolution / 2
    moves = np.minimum(moves, quantiles_of(moves, [0.98])[0])  # A few steps or spikes must not decide.
    slopes = slopes_at((readings[first] + readings[first + 1]) / 2)
    jacobian = np.log(slopes).sum(axis=2)
    return np.asarray(jacobian - len(moves) * np.log(slopes @ moves / moves.sum()))


def _gains_in_swings(readings: FloatArray, width: int, resolution: float, slopes_at: _Slopes) -> FloatArray:
    """The same, if the swings within blocks of `width` samples follow a log-normal law."""
    blocks = readings[len(readings) % width :].reshape(-1, width)
    levels = blocks.mean(axis=1)
    swings = np.abs(blocks - levels[:, None]).mean(axis=1) + resolution
    scatter = np.log(swings * slopes_at(levels)).var(axis=2) + 1e-3
    return np.asarray(len(blocks) / 2 * np.log((np.log(swings).var() + 1e-3) / scatter))
