"""From a classifier's odds and a regression's statistic to a family-wise p-value."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scancp._arrays import FloatArray
from scancp._scan.calibrated.network import WEIGHTS

CONFIRMED = 4.5**2  # the statistic from which the regression confirms a step
EDGES = 1.5  # steps that count as one false alarm, since a passing episode may give one edge or both
LEAST_COUNTED = 5e-4  # the least p-value that generated series can vouch for


def log_p_of(statistic: FloatArray, positions: int) -> FloatArray:
    """That of a squared z-score at any of so many `positions`, by Bonferroni's bound."""
    return np.asarray(special.log_ndtr(-np.sqrt(statistic)) + np.log(2 * positions))


def z_score_of(log_p: ArrayLike, positions: int) -> FloatArray:
    """The z-score whose square `log_p_of` takes to `log_p`."""
    return np.asarray(-special.ndtri_exp(np.minimum(log_p, np.log(positions)) - np.log(2 * positions)))


def step_up(odds: FloatArray, statistic: FloatArray) -> FloatArray:
    """The log odds of one series' steps, raised by Benjamini and Hochberg's procedure.

    Among `k` reported steps, a false one is allowed `k` times as often as alone. Only steps that are likely,
    and that the regression confirms, take part.
    """
    confirmed = np.flatnonzero((odds > 0) & (statistic > CONFIRMED))
    order = confirmed[np.argsort(-odds[confirmed], kind="stable")]
    raised = odds[order] + np.log(np.maximum(np.arange(1, len(order) + 1) / EDGES, 1))
    adjusted = odds.copy()
    adjusted[order] = np.maximum.accumulate(raised[::-1])[::-1]
    return adjusted


@dataclass(frozen=True, eq=False)
class Calibration:
    """The share of generated series without a change in which a search reaches given odds.

    Attributes:
        lengths: The lengths of series for which it was counted.
        odds: The log odds at which it was counted, in order.
        counts: The log of the share: a row a length, a column for each of `odds`.
    """

    lengths: FloatArray
    odds: FloatArray
    counts: FloatArray

    @classmethod
    def named(cls, name: str, arrays: Mapping[str, FloatArray]) -> Self:
        return cls(*(arrays[f"{name}.{each.name}"] for each in fields(cls)))

    def log_p(self, odds: FloatArray, statistic: FloatArray, n: int) -> FloatArray:
        """The counted p-value. Where the odds are as good as counting can show, the regression's, if less."""
        counted = np.maximum(self.log_share(odds, n), np.log(LEAST_COUNTED))
        beyond = self.log_share(odds, min(n, int(self.lengths[-1]))) <= np.log(LEAST_COUNTED)
        return np.where(beyond, np.minimum(counted, log_p_of(statistic, n)), counted)

    def log_share(self, odds: FloatArray, n: int) -> FloatArray:
        """That for series of `n` samples. Beyond the table it falls as the odds rise, and grows with `n`."""
        place = np.interp(np.log(n), np.log(self.lengths), np.arange(len(self.lengths)))
        counts = np.maximum(1 - np.abs(np.arange(len(self.lengths)) - place), 0) @ self.counts
        longer = np.log(max(n / self.lengths[-1], 1))
        return np.asarray(np.interp(odds, self.odds, counts) - np.maximum(odds - self.odds[-1], 0) + longer)


@cache
def calibration(name: str) -> Calibration:
    """That of "confirmed" level shifts, or of "provisional" ones."""
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        return Calibration.named(name, arrays)
