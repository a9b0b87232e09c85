"""The score for a change of mean."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from scancp._arrays import FloatArray, IntArray
from scancp.scores._protocol import ChangeScore
from scancp.scores._sums import Sides


class CUSUM(ChangeScore):
    """A change of mean: `|mean after − mean before| · √(n₁n₂ / (n₁ + n₂))`, for noise of unit variance."""

    def evaluate(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
        sides = Sides(X, starts, splits, ends)
        before, after = sides.means(sides.values)
        n_before, n_after = sides.counts
        scores: FloatArray = np.abs(after - before)
        scores *= np.sqrt(n_before * n_after / np.maximum(n_before + n_after, 1))
        return scores

    def noise_limit(self, chance: float, n_features: int) -> float:
        """The quantile of a sum of half-normal variables, by the saddlepoint approximation."""
        deviate = -ndtri(chance)
        tilt = brentq(lambda tilt: _saddlepoint(tilt, n_features)[1] - deviate, 1e-3, 40)
        return _saddlepoint(tilt, n_features)[0]


def _saddlepoint(tilt: float, count: int) -> tuple[float, float]:
    """The sum whose saddlepoint is `tilt`, and the normal deviate with the same tail (r*)."""
    hazard = math.exp(-(tilt**2) / 2) / math.sqrt(2 * math.pi) / ndtr(tilt)
    cumulant = tilt**2 / 2 + math.log(2 * ndtr(tilt))
    mean = tilt + hazard
    root = math.sqrt(2 * count * (tilt * mean - cumulant))
    wald = tilt * math.sqrt(count * (1 - hazard * mean))
    return float(count * mean), root + math.log(wald / root) / root
