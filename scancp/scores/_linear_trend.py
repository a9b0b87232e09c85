"""The score for a break in a straight line."""

import numpy as np
from scipy.special import chdtri

from scancp._arrays import FloatArray, IntArray
from scancp.scores._protocol import ChangeScore
from scancp.scores._sums import Sides

LEAST_SPREAD = 0.5  # the sum of squares of two neighbouring times: a side with less has no slope


class LinearTrend(ChangeScore):
    """A jump or a change of slope: how much less two lines leave unexplained than one, in squares."""

    min_size = 2

    def evaluate(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
        sides = Sides(X, starts, splits, ends)
        centres, means, spreads, slopes = _lines(sides)
        # Two orthogonal contrasts, since a difference of sums of squares would cancel on a steep trend.
        bend = (slopes[1] - slopes[0]) ** 2 / (1 / spreads).sum(axis=0)
        distance = centres[1] - centres[0]
        spread = spreads.sum(axis=0)
        jump = means[1] - means[0] - distance * (slopes * spreads).sum(axis=0) / spread
        jump_variance = (1 / sides.counts.clip(1)).sum(axis=0) + distance**2 / spread
        return sides.where_filled(self.min_size, bend + jump**2 / jump_variance)

    def noise_limit(self, chance: float, n_features: int) -> float:
        return float(chdtri(2 * n_features, chance))

    def shifts(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
        """The gap between the two lines, half a sample before each split."""
        sides = Sides(X, starts, splits, ends)
        centres, means, _, slopes = _lines(sides)
        before, after = means + slopes * (splits[:, None] - 0.5 - centres)
        return sides.where_filled(self.min_size, after - before, np.nan)


def _lines(sides: Sides) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Each side's mean time, mean value, sum of squares of time, and slope."""
    times = np.arange(len(sides.values), dtype=np.float64)[:, None] * sides.present
    centres = sides.means(times)
    means = sides.means(sides.values)
    spreads = (sides.sums(times**2) - sides.counts * centres**2).clip(LEAST_SPREAD)
    slopes = (sides.sums(times * sides.values) - sides.counts * centres * means) / spreads
    return centres, means, spreads, slopes
