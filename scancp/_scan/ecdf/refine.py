"""Move a rough changepoint to where the samples around it split into two levels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._signal import as_vector


@dataclass(frozen=True)
class Split:
    """The best split of a sequence of labels.

    Attributes:
        index: Position of the first label on the right.
        total_correct: How many labels agree with the majority on their side.
        left_majority: The commoner label on the left, or 1 if they tie.
        right_majority: The same on the right.
        accuracy_if_assigning_majorities: `total_correct` as a share of all labels.
    """

    index: int
    total_correct: int
    left_majority: int
    right_majority: int
    accuracy_if_assigning_majorities: float


def best_split_free(labels: ArrayLike) -> Split:
    """Split labels of 1 and 2 so that most agree with their side's majority. The first best split wins."""
    values = as_vector(labels, "labels")
    wrong = np.flatnonzero((values != 1) & (values != 2))
    if len(wrong):
        raise InputError(f"labels must all be 1 or 2, but position {wrong[0]} holds {values[wrong[0]]:g}.")
    if len(values) < 2:
        raise InputError("One label cannot be split. Pass at least two.")
    return _best_split(values == 2)


def refine(values: FloatArray, rough: int, margin: int) -> int:
    """The best split within `margin` of `rough`, or `rough` if the samples there show no two levels."""
    start = max(rough - margin, 0)
    present = start + np.flatnonzero(~np.isnan(values[start : rough + margin + 1]))
    if len(present) < 2:
        return rough
    split = _best_split(_upper_cluster(values[present]))
    return rough if split.left_majority == split.right_majority else int(present[split.index])


def _best_split(is_two: BoolArray) -> Split:
    n = len(is_two)
    left_size, left_twos = np.arange(1, n), np.cumsum(is_two)[:-1]
    right_size, right_twos = n - left_size, is_two.sum() - left_twos
    correct = np.maximum(left_twos, left_size - left_twos) + np.maximum(right_twos, right_size - right_twos)
    best = int(correct.argmax())
    return Split(
        index=best + 1,
        total_correct=int(correct[best]),
        left_majority=2 if 2 * left_twos[best] > left_size[best] else 1,
        right_majority=2 if 2 * right_twos[best] > right_size[best] else 1,
        accuracy_if_assigning_majorities=float(correct[best] / n),
    )


def _upper_cluster(values: FloatArray) -> BoolArray:
    """Exact two-means: on a line, the best clusters lie on the two sides of one cut."""
    ordered = np.sort(values)
    below = np.arange(1, len(values))
    between = np.abs(np.cumsum(ordered - ordered.mean())[:-1]) / np.sqrt(below * (len(values) - below))
    return values > float(ordered[between.argmax()])
