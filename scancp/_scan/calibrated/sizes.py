"""Several measures of a step's size. The classifier says how far off each is likely to be."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.model import Tests
from scancp._scan.calibrated.samples import Samples

MEASURES = ("regression", "near median", "wide median", "mean", "near extreme", "far extreme", "whole cycles")
WIDE = 150  # samples on each side, at most, that the plain measures take
FREEDOM = 5  # of the Student's t whose scale the classifier learns
WIDENED = 1.2  # from that scale to a standard error of which 1.96 hold about 95%
WIDEST_ERROR = 4  # deviations of the noise, beyond the range of all the measures
PREFERENCE = 1.5  # times that a plain measure must be more precise, to be taken in place of the regression


class Sizes(NamedTuple):
    """A row a step, and a column a measure, with the regression's first.

    Attributes:
        shift: What each measure gives.
        scale: The unit in which the classifier speaks of its error.
    """

    shift: FloatArray
    scale: FloatArray

    def best(self, log_errors: FloatArray, least: float, noise: float) -> tuple[FloatArray, FloatArray]:
        """Each step's size and its standard error, given the log of each measure's error over its scale.

        A measure that moves by no more than `least` is blind to the step, as a median is to rare events.
        """
        errors = self.scale * np.exp(log_errors) * WIDENED
        errors[:, 0] = np.maximum(errors[:, 0], self.scale[:, 0])
        costs = np.where(np.abs(self.shift) > least, errors, np.inf)
        costs[:, 0] /= PREFERENCE
        chosen = np.arange(len(errors)), costs.argmin(axis=1)
        # The regression's scale means nothing where most samples tie, and can then dwarf the series.
        widest = np.ptp(self.shift, axis=1) + WIDEST_ERROR * noise
        return self.shift[chosen], np.minimum(errors[chosen], widest)


def measure(samples: Samples, steps: IntArray, slots: IntArray, sign: IntArray, tested: Tests) -> Sizes:
    """The sizes of steps at `slots`, given the other `steps`.

    After the regression come medians near and wide, means, which see rare events, and the moves of the lowest
    and the highest values, which see a floor under bursts.
    """
    count = len(samples.present)
    at = np.searchsorted(samples.present, slots).clip(1, count - 1)
    fences = np.concatenate([[0], np.searchsorted(samples.present, steps), [count]])
    room = at - fences[np.searchsorted(fences, at) - 1], fences[np.searchsorted(fences, at, "right")] - at
    away, shift = np.arange(WIDE), np.empty((len(at), len(MEASURES)))
    sides = np.array([at[:, None] - 1 - away, at[:, None] + away]).clip(0, count - 1)
    before, after = _levels(samples, sides, np.minimum(room, WIDE), sign > 0)
    shift[:, 1:-1] = after - before
    shift[:, -1] = _over_cycles(samples, at, np.minimum(*room), shift[:, MEASURES.index("mean")])
    seen = np.isfinite(tested.error)
    shift[:, 0] = np.where(seen, tested.shift, shift[:, 1])
    error = np.where(seen, tested.error, np.abs(shift[:, 1])) + samples.quantisation.floor
    return Sizes(shift, np.hypot(error[:, None], (shift - shift[:, :1]) / 2))


def _over_cycles(samples: Samples, at: IntArray, room: IntArray, otherwise: FloatArray) -> FloatArray:
    """The move of the mean over whole cycles. It is right even if the step scales the season too."""
    if not samples.periods:
        return otherwise
    sums = np.concatenate([[0.0], np.cumsum(samples.as_given)])
    span = np.zeros(len(at), np.int64)
    for period in np.array(samples.periods) * len(samples.present) / len(samples.values):
        cycles = np.minimum(room // period, max(WIDE // period, 1))
        span = np.where(cycles > 0, np.rint(cycles * period).astype(np.int64), span)
    move = (sums[at + span] - 2 * sums[at] + sums[at - span]) / np.maximum(span, 1)
    return np.where(span > 0, move, otherwise)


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
