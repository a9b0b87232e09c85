"""The score for a change of mean, of variance, or of both."""

from typing import Self

import numpy as np
from scipy.special import chdtri

from scancp._arrays import FloatArray, IntArray
from scancp.scores._protocol import ChangeScore
from scancp.scores._sums import Sides

BARTLETT = 1.1  # the score's mean on noise over its χ² mean, at five samples a side, where it is greatest
ROUNDING = 16 * np.finfo(np.float64).eps  # of a running total of squares: a variance under it is not known


class GaussianMeanVariance(ChangeScore):
    """A change of mean or variance: `(n − 2) log s² − (n₁ − 1) log s₁² − (n₂ − 1) log s₂²`.

    Each `s²` is a sum of squares about the mean, over the weight before it. This is twice the Gaussian log
    likelihood ratio with degrees of freedom in place of counts, which keeps it near χ² in short windows.
    """

    min_size = 5
    _quantisation_variance: FloatArray | float = 0.0

    def fit(self, X: FloatArray) -> Self:
        """Learn each column's resolution, so that a run of equal readings is not taken for zero variance."""
        gaps = [np.diff(np.unique(column[~np.isnan(column)])) for column in X.T]
        self._quantisation_variance = np.array([gap.min() ** 2 / 12 if len(gap) else 0.0 for gap in gaps])
        return self

    def evaluate(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
        sides = Sides(X, starts, splits, ends)
        counts = sides.counts.clip(2)
        means = sides.means(sides.values)
        squares = sides.values**2
        floor = self._quantisation_variance + ROUNDING * squares.sum(axis=0) + np.finfo(np.float64).tiny
        apart = (sides.sums(squares) - counts * means**2).clip(0)
        together = apart.sum(axis=0) + (means[1] - means[0]) ** 2 / (1 / counts).sum(axis=0)

        def cost(scatter: FloatArray, freedom: FloatArray) -> FloatArray:
            variance: FloatArray = np.maximum(scatter / freedom, floor)
            return freedom * np.log(variance)

        scores = cost(together, counts.sum(axis=0) - 2) - cost(apart, counts - 1).sum(axis=0)
        return sides.where_filled(self.min_size, scores)

    def noise_limit(self, chance: float, n_features: int) -> float:
        return BARTLETT * float(chdtri(2 * n_features, chance))
