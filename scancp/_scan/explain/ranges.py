"""Find where a covariate goes beyond the range that it has at all other times."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from scancp._arrays import BoolArray, FloatArray, widen

BEYOND = 0.25  # share of the known range by which an excursion must pass it
LASTING = 9  # samples that an excursion must last. A shorter one gives an outlier at most.
LONGEST = 2 / 3  # of the rows. What is left must be enough to show a range.
UNBROKEN = 0.95  # share of its rows that must lie beyond, for it to be one excursion and not several
LEVELS = 40  # that are tried as the end of the known range
LEARNING = 100  # samples after which a new value has been seen
RECORD = 0.1  # share of the known range by which a value must pass all that were seen, to be new
SLACK = 12  # samples by which a change may miss the covariate's move that caused it


@dataclass(frozen=True, eq=False)
class Excursion:
    """The one stretch in which a covariate is above, or below, all its other values.

    Attributes:
        start: Its first row.
        end: The row after its last.
        doubtful: The rows at which the covariate reaches new values or comes back from them. A change there
            cannot be told from its effect.
    """

    start: int
    end: int
    doubtful: BoolArray


def excursions(values: FloatArray) -> list[Excursion]:
    """The excursion above and that below, where there is one."""
    steady = ndimage.median_filter(values, 2 * LASTING - 1, mode="mirror")
    found = (_above(sign * values, sign * steady) for sign in (1, -1))
    return sorted((each for each in found if each), key=lambda each: each.start)


def _above(values: FloatArray, steady: FloatArray) -> Excursion | None:
    size, bottom, peak = len(values), steady.min(), steady.max()
    for level in np.linspace(bottom, (peak + BEYOND * bottom) / (1 + BEYOND), LEVELS)[1:]:
        rows = np.flatnonzero(steady > level)
        if not len(rows):
            return None
        start, end = int(rows[0]), int(rows[-1]) + 1
        # What a series begins with is what was seen first.
        if start < SLACK or end - start > LONGEST * size or len(rows) < UNBROKEN * (end - start):
            continue
        others = np.r_[values[:start], values[end:]]
        low, high = np.quantile(others, [0.002, 0.998])
        if peak - high <= BEYOND * (high - low) or np.median(steady[start:end]) <= high:
            continue
        beyond = start + np.flatnonzero(steady[start:end] > high + RECORD * (high - low))
        start, end = int(beyond[0]), int(beyond[-1]) + 1
        if len(beyond) < UNBROKEN * (end - start):
            continue
        seen = np.maximum.accumulate(steady)[np.maximum(np.arange(size) - LEARNING, 0)]
        doubtful = steady > np.maximum(seen, high) + RECORD * (high - low)
        doubtful[end : end + SLACK] = True
        return Excursion(start, end, widen(doubtful, SLACK))
    return None
