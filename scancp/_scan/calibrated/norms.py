"""Turn many series' z-scores into the evidence of one test, however the series correlate."""

from collections.abc import Iterable, Sequence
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
    def of(cls, scores: FloatArray) -> "SquaresTail":
        """From scores with a column a series. The sum is a weighted χ²: Barndorff-Nielsen's saddlepoint."""
        scores = scores / np.sqrt(np.clip((scores**2).sum(axis=0), 1e-12, len(scores)))
        weights = np.linalg.eigvalsh(
            scores.T @ scores if len(scores) > scores.shape[1] else scores @ scores.T
        )
        weights = np.r_[weights[weights > 1e-9], 1e-3]
        tilt = (1 - np.geomspace(0.999, 1e-12, 1500))[:, None] / (2 * weights.max())
        shrunk = 1 - 2 * tilt * weights
        sums, curvature = (weights / shrunk).sum(axis=1), (2 * (weights / shrunk) ** 2).sum(axis=1)
        root = np.sqrt(2 * tilt[:, 0] * sums + np.log(shrunk).sum(axis=1))
        return cls(sums, root + np.log(tilt[:, 0] * np.sqrt(curvature) / root) / root)

    def evidence(self, sums: FloatArray) -> FloatArray:
        return np.interp(sums, self.sums, self.quantiles**2, left=0.0)


def joint_evidence(squares: Iterable[FloatArray], norm: Norm, tails: Sequence[SquaresTail]) -> FloatArray:
    """One squared z-score from each series' own. The most cautious of `tails` decides.

    L1 and L2 spend half the error rate on the largest score, so that they too see a shift in one series.
    """
    count, total, largest = 0, np.zeros(()), np.zeros(())
    for square in squares:
        count += 1
        total, largest = total + (np.sqrt(square) if norm == "L1" else square), np.maximum(largest, square)
    tail = special.log_ndtr(-np.sqrt(largest)) + np.log(count if norm == "max" else 2 * count)
    sparse: FloatArray = special.ndtri_exp(np.minimum(tail, np.log(0.5))) ** 2
    if norm == "max":
        return sparse
    if norm == "L1":
        # Two cautious translations into a sum of squares: Cauchy–Schwarz, and equal mean and variance.
        total = np.maximum(total**2 / count, count + (total - count * MEAN_SIZE) / SIZE_PER_SQUARE)
    # A one-sided quantile, read as two-sided, doubles the p-value.
    dense: FloatArray = np.min([tail.evidence(total) for tail in tails], axis=0)
    return np.maximum(sparse, dense)
