"""Turn the sum of many series' z-scores into the p-value of one test, however the series correlate."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from scancp._arrays import FloatArray
from scancp._scan.settings import Norm

MEAN_SIZE = np.sqrt(2 / np.pi)  # of |z|
SIZE_PER_SQUARE = np.sqrt((1 - 2 / np.pi) / 2)  # deviation of |z| over that of z²


@dataclass(frozen=True, eq=False)
class SquaresTail:
    """The distribution of the sum of squared scores where nothing changes, as a table of normal quantiles."""

    sums: FloatArray
    quantiles: FloatArray

    @classmethod
    def of(cls, gram: FloatArray) -> "SquaresTail":
        """From the rows' Gram matrix, whose eigenvalues are those of the series' correlation matrix.

        The sum is a χ² with those weights. Its tail is Barndorff-Nielsen's saddlepoint approximation.
        """
        weights = np.linalg.eigvalsh(gram)
        weights = np.r_[weights[weights > 1e-9], 1e-3]
        tilt = (1 - np.geomspace(0.999, 1e-12, 1500))[:, None] / (2 * weights.max())
        shrunk = 1 - 2 * tilt * weights
        sums = (weights / shrunk).sum(axis=1)
        curvature = (2 * (weights / shrunk) ** 2).sum(axis=1)
        root = np.sqrt(2 * tilt[:, 0] * sums + np.log(shrunk).sum(axis=1))
        return cls(sums, root + np.log(tilt[:, 0] * np.sqrt(curvature) / root) / root)

    def log_p(self, sums: FloatArray) -> FloatArray:
        """The log of the chance of a sum as large, at one position."""
        return np.asarray(special.log_ndtr(-np.interp(sums, self.sums, self.quantiles, left=0.0)))


def summand(scores: FloatArray, norm: Norm) -> FloatArray:
    """What one series adds to the sum, and so its part in a change."""
    return scores**2 if norm == "L2" else scores


def as_squares(total: FloatArray, count: int, norm: Norm) -> FloatArray:
    """The sum of squares that is as surprising as this total of `count` summands."""
    if norm == "L2":
        return total
    # Two translations: by Cauchy–Schwarz, and by equal mean and variance.
    return np.asarray(np.maximum(total**2 / count, count + (total - count * MEAN_SIZE) / SIZE_PER_SQUARE))


def log_p_of_largest(largest: FloatArray, count: int) -> FloatArray:
    """The log of the chance of a score as large in any of `count` series, by Bonferroni's bound."""
    return np.asarray(special.log_ndtr(-largest) + np.log(2 * count))


def as_score(log_p: FloatArray | float) -> FloatArray:
    """The size of the z-score that has this two-sided chance."""
    return np.asarray(-special.ndtri_exp(np.minimum(log_p, 0) - np.log(2)))
