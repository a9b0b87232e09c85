"""Several measures of a step's size. The judge says how far off each is likely to be."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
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
    count = len(samples.present)
    at = np.searchsorted(samples.present, slots).clip(1, count - 1)
    fences = np.concatenate([[0], np.searchsorted(samples.present, steps), [count]])
    room = at - fences[np.searchsorted(fences, at) - 1], fences[np.searchsorted(fences, at, "right")] - at
    away, shift = np.arange(WIDE), np.empty((len(at), 6))
    sides = np.array([at[:, None] - 1 - away, at[:, None] + away]).clip(0, count - 1)
    before, after = _levels(samples, sides, np.minimum(room, WIDE), way > 0)
    shift[:, 1:] = after - before
    seen = np.isfinite(tested.error)
    shift[:, 0] = np.where(seen, tested.shift, shift[:, 1])
    error = np.where(seen, tested.error, np.abs(shift[:, 1])) + samples.grain.floor
    return Sizes(shift, np.hypot(error[:, None], (shift - shift[:, :1]) / 2))


def _levels(samples: Samples, sides: IntArray, counts: IntArray, upward: BoolArray) -> FloatArray:
    """The level of each side of each step, by each plain measure.

    `sides` run outwards from the step, and only the first `counts` samples of each belong to it.
    """
    inside, reach = np.arange(WIDE) < counts[:, :, None], 2 * samples.min_segment + 1
    y = np.where(inside, samples.readings[sides], np.inf)
    near, wide = np.sort(y[:, :, :reach]), np.sort(y)
    raw = wide if samples.season is None else np.sort(np.where(inside, samples.as_given[sides], np.inf))
    side, step = np.arange(2)[:, None], np.arange(len(upward))
    medians = [
        (each[side, step, count // 2] + each[side, step, (count - 1) // 2]) / 2
        for each, count in ((near, np.minimum(counts, reach)), (wide, counts))
    ]
    extremes = raw[side, step, np.array([counts // 12, counts - 1 - counts // 12])]
    means = y.sum(axis=2, where=inside) / counts
    return np.dstack([*medians, means, *np.where(upward, extremes, extremes[::-1])])
