"""The penalty: its default, its checks, and how it is applied to the columns' scores."""

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_number
from scancp.scores import ChangeScore

FALSE_ALARM = 0.02  # the target family-wise error rate in pure noise; the true rate stays under 5%
CLUMP = 30  # the bandwidth at which noise passes a typical limit in two neighbouring windows at a time

Penalty = float | FloatArray


def quiet_penalty(score: ChangeScore, shape: tuple[int, int], bandwidths: IntArray, agg: str) -> float:
    """The penalty that unit Gaussian noise of this shape seldom passes in any window."""
    n, width = shape
    alpha = FALSE_ALARM / float(np.sum(n / (1 + bandwidths / CLUMP)))
    return score.noise_limit(alpha, width) if agg == "sum" else score.noise_limit(alpha / width, 1)


def bic_penalty(shape: tuple[int, int]) -> float:
    """The default of skchange's CUSUM score."""
    n, width = shape
    return float(np.sqrt((width + 1) * np.log(n)))


def given_penalty(penalty: object, width: int, agg: str) -> Penalty:
    given = np.asarray(penalty, dtype=object)
    values = np.array([check_number("penalty", each, low=0, ends="[)") for each in given.ravel()])
    if len(values) == 1:
        return float(values[0])
    if given.shape != (width,):
        raise InputError(
            f"penalty must be a number, or one for each of the {width} columns, not {penalty!r}."
        )
    if (np.diff(values) < 0).any():
        raise InputError(f"penalty must not decrease, since entry k is for k + 1 columns: {penalty!r} does.")
    if agg != "sum":
        raise InputError(f"An array penalty sums the largest scores, so agg must be 'sum', not {agg!r}.")
    return values


def penalise(scores: FloatArray, penalty: Penalty | None, agg: str) -> FloatArray:
    """One number for each window, which is positive at a change. `scores` has a row for each window."""
    combined: FloatArray
    if penalty is None:
        combined = scores[:, 0]
    elif isinstance(penalty, np.ndarray):
        largest_first = np.sort(scores, axis=1)[:, ::-1]
        combined = (largest_first.cumsum(axis=1) - penalty).max(axis=1)
    else:
        combined = (scores.sum(axis=1) if agg == "sum" else scores.max(axis=1)) - penalty
    return combined
