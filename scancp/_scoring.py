"""Score the changes that were found against those that are known."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scancp._arrays import IntArray
from scancp._errors import InputError, check_integer
from scancp._result import Result


class Score(NamedTuple):
    """How well changes match labels. With nothing to find, and nothing found, all three are 1.

    Attributes:
        precision: The share of the changes that match a label.
        recall: The share of the labels that have a change.
        f1: The harmonic mean of the two.
    """

    precision: float
    recall: float
    f1: float


def score(found: Result | Iterable[int], labels: Iterable[int], margin: int = 5) -> Score:
    """Match changes to labels one to one, as many as can be.

    Args:
        found: A result, or the positions of its changes.
        labels: The positions of the true changes: of the first sample of each new segment.
        margin: The samples by which a change may miss its label.

    Raises:
        InputError: The positions or the margin are not whole numbers.
    """
    changes = as_positions(found.changepoints if isinstance(found, Result) else found, "found")
    marks = as_positions(labels, "labels")
    hits = count_matches(changes, marks, check_integer("margin", margin, least=0))
    return score_of(hits, len(changes), len(marks))


def score_of(hits: int, found: int, labelled: int) -> Score:
    """The score for so many matches among so many changes and labels."""
    return Score(
        precision=hits / found if found else 1.0,
        recall=hits / labelled if labelled else 1.0,
        f1=2 * hits / (found + labelled) if found + labelled else 1.0,
    )


def count_matches(changes: IntArray, labels: IntArray, margin: int) -> int:
    """Both are in order. Giving each label the earliest change that it can have makes the most matches."""
    hits = free = 0
    for label in labels:
        free = max(free, int(np.searchsorted(changes, label - margin)))
        if free < len(changes) and changes[free] <= label + margin:
            hits += 1
            free += 1
    return hits


def as_positions(positions: object, name: str) -> IntArray:
    """Distinct 0-based positions, in order."""
    array = np.array(list(positions) if isinstance(positions, Iterable) else None)
    whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and np.isfinite(array).all() and not (array % 1).any()
    )
    if array.ndim != 1 or not whole or (array < 0).any():
        raise InputError(
            f"{name} must be a list of 0-based positions, one for each change. For times, use "
            "y.index.searchsorted(times), and for a mask, np.flatnonzero(mask)."
        )
    return np.unique(array.astype(np.int64))
