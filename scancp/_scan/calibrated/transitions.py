"""Steps that take several samples, as through a slow sensor or in a staged rollout.

The samples on the way belong to neither level. Left in, they pass for a bend or for louder noise, and the
larger the step, the better it hides. So they are left out, and the step is measured as if across a gap.
"""

import math
import statistics
from dataclasses import replace
from itertools import pairwise

import numpy as np

from scancp._arrays import IntArray
from scancp._scan.calibrated.samples import Samples

CLEAR = 2.5  # deviations from both levels at which a sample is on the way between them
LEAST_BETWEEN = 2  # such samples: one hides nothing
LEAST_FLANK = 3  # samples that must show each level


def find_transitions(samples: Samples, at: IntArray) -> IntArray:
    """A row for each step at `at` that takes a while: the first slot on the way, and the first after it."""
    y, segment = samples.readings, samples.min_segment
    fences, found = [0, *at.tolist(), len(y)], []
    least_noise = samples.quantisation.floor + samples.quantisation.quantum / 2
    for before, here, after in zip(fences, fences[1:], fences[2:], strict=False):
        # A move may settle more slowly than it starts.
        left, right = y[max(before, here - 2 * segment) : here], y[here : min(after, here + 3 * segment)]
        start, stop = _on_the_way(left[::-1].tolist(), right.tolist(), least_noise)
        if start + stop >= LEAST_BETWEEN:
            found.append((samples.present[here - start], samples.present[here + stop]))
    return np.array(found, np.int64).reshape(-1, 2)


def _on_the_way(left: list[float], right: list[float], least_noise: float) -> tuple[int, int]:
    """How many samples of each side, counted outwards from the step, lie between the two levels."""
    flanks = left[len(left) // 2 :], right[2 * len(right) // 3 :]
    if min(map(len, flanks)) < LEAST_FLANK:
        return 0, 0
    old, new = (statistics.median(each) for each in flanks)
    usual, nearest = (
        max(abs(later - earlier) for each in both for earlier, later in pairwise(each))
        for both in (flanks, (left[:4], right[:4]))
    )
    if abs(right[0] - left[0]) > abs(new - old) / 2 and nearest <= usual + least_noise:
        return 0, 0  # One jump, and the rest is the trend.
    scatter = (
        statistics.fmean(abs(value - level) for value in each)
        for each, level in zip(flanks, (old, new), strict=True)
    )
    noise = max(1.25 * sum(scatter) / 2, least_noise)
    margin = CLEAR * noise / max(abs(new - old), noise)
    counts = []
    for side, flank in zip((left, right), flanks, strict=True):
        progress = [(value - old) / (new - old or 1) for value in side[: -len(flank)]]
        count = [*(abs(each - 0.5) < 0.5 - margin for each in progress), False].index(False)
        # The ends of the way are lost in the noise.
        counts.append(min(count + math.ceil(2 * count * min(margin + 0.05, 0.5)), len(progress)))
    return counts[0], counts[1]


def without_transitions(samples: Samples, transitions: IntArray) -> Samples:
    if not len(transitions):
        return samples
    values = samples.values.copy()
    for start, stop in transitions:
        values[start:stop] = np.nan
    return replace(samples, values=values)


def spanned(slots: IntArray, transitions: IntArray) -> tuple[IntArray, IntArray]:
    """The ends of the transition in which each of `slots` lies, or else the slot itself."""
    which, own = np.nonzero((slots[:, None] >= transitions[:, 0]) & (slots[:, None] <= transitions[:, 1]))
    start, stop = slots.copy(), slots.copy()
    start[which], stop[which] = transitions[own].T
    return start, stop
