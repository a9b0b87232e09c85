"""Several measures of a step's size. The judge says how far off each is likely to be."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.model import Verdicts
from scancp._scan.calibrated.samples import Samples

WIDE = 150  # samples on each side, at most, that the plain measures take
FREEDOM = 5  # of the Student's t whose scale the judge learns
WIDENED = 1.25  # from that scale to a standard error of which 1.96 hold about 95%
PREFERENCE = 1.5  # times that a plain measure must be more precise, to be taken in place of the regression


class Sizes(NamedTuple):
    """A row a step, and a column a measure, with the regression's first.

    Attributes:
        shift: What each measure gives.
        scale: The unit in which the judge speaks of its error.
    """

    shift: FloatArray
    scale: FloatArray

    def best(self, log_errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each step's size and its standard error, given the log of each measure's error over its scale."""
        errors = self.scale * np.exp(log_errors) * WIDENED
        errors[:, 0] = np.maximum(errors[:, 0], self.scale[:, 0])
        chosen = np.arange(len(errors)), np.c_[errors[:, 0] / PREFERENCE, errors[:, 1:]].argmin(axis=1)
        return self.shift[chosen], errors[chosen]


def measure(samples: Samples, steps: IntArray, slots: IntArray, way: IntArray, tested: Verdicts) -> Sizes:
    """The sizes of steps at `slots`, given the other `steps`.

    After the regression come medians near and wide, means, which see rare events, and the moves of the lowest
    and the highest values, which see a floor under bursts.
    """
    present = samples.present
    y, raw, at = samples.values[present], samples.as_given[present], np.searchsorted(present, slots)
    at, fences = at.clip(1, len(y) - 1), np.r_[0, np.searchsorted(present, steps), len(y)]
    starts = np.maximum(fences[np.searchsorted(fences, at) - 1], at - WIDE)
    stops = np.minimum(fences[np.searchsorted(fences, at, "right")], at + WIDE)
    shift = np.empty((len(at), 6))
    for k, (start, here, stop) in enumerate(zip(starts, at, stops, strict=True)):
        after = _levels(y[here:stop], raw[here:stop], samples.min_segment, way[k])
        shift[k, 1:] = after - _levels(y[start:here][::-1], raw[start:here], samples.min_segment, way[k])
    seen = np.isfinite(tested.error)
    shift[:, 0] = np.where(seen, tested.shift, shift[:, 1])
    error = np.where(seen, tested.error, np.abs(shift[:, 1])) + samples.grain.floor
    return Sizes(shift, np.hypot(error[:, None], (shift - shift[:, :1]) / 2))


def _levels(y: FloatArray, raw: FloatArray, segment: int, way: int) -> FloatArray:
    """One side's level by each plain measure. `y` runs outwards from the step."""
    near, wide, extremes = np.sort(y[: 2 * segment + 1]), np.sort(y), np.sort(raw)[::way]
    medians = [(each[len(each) // 2] + each[(len(each) - 1) // 2]) / 2 for each in (near, wide)]
    return np.array([*medians, y.sum() / len(y), extremes[len(y) // 12], extremes[-1 - len(y) // 12]])
