"""Steps that take several samples, as through a slow sensor or in a staged rollout.

The samples on the way belong to neither level. Left in, they pass for a bend or for louder noise, and the
larger the step, the better it hides. So they are left out, and the step is measured as if across a gap.
"""

from dataclasses import replace

import numpy as np

from scancp._arrays import FloatArray, IntArray, median_of
from scancp._scan.calibrated.samples import Samples

CLEAR = 2.5  # deviations from both levels at which a sample is on the way between them
LEAST_BETWEEN = 2  # such samples: one hides nothing
LEAST_FLANK = 3  # samples that must show each level


def find_transitions(samples: Samples, at: IntArray) -> IntArray:
    """A row for each step at `at` that takes a while: the first slot on the way, and the first after it."""
    y, segment = samples.values[samples.present], samples.min_segment
    fences, found = np.r_[0, at, len(y)], []
    for before, here, after in zip(fences, at, fences[2:], strict=False):
        # A move may settle more slowly than it starts.
        left, right = y[max(before, here - 2 * segment) : here], y[here : min(after, here + 3 * segment)]
        start, stop = _on_the_way(left[::-1], right, samples.grain.floor + samples.grain.quantum / 2)
        if start + stop >= LEAST_BETWEEN:
            found.append((samples.present[here - start], samples.present[here + stop]))
    return np.array(found, np.int64).reshape(-1, 2)


def _on_the_way(left: FloatArray, right: FloatArray, least_noise: float) -> tuple[int, int]:
    """How many samples of each side, counted outwards from the step, lie between the two levels."""
    flanks = left[len(left) // 2 :], right[2 * len(right) // 3 :]
    if min(map(len, flanks)) < LEAST_FLANK:
        return 0, 0
    old, new = (float(median_of(each)) for each in flanks)
    noise = max(1.25 * (np.abs(flanks[0] - old).mean() + np.abs(flanks[1] - new).mean()) / 2, least_noise)
    usual, nearest = (
        max(np.abs(each[1:] - each[:-1]).max() for each in both) for both in (flanks, (left[:4], right[:4]))
    )
    if abs(right[0] - left[0]) > abs(new - old) / 2 and nearest <= usual + least_noise:
        return 0, 0  # One jump, and the rest is the trend.
    margin = CLEAR * noise / max(abs(new - old), noise)
    counts = []
    for side, flank in zip((left, right), flanks, strict=True):
        progress = (side[: -len(flank)] - old) / (new - old or 1)
        count = int(np.argmin(np.append(np.abs(progress - 0.5) < 0.5 - margin, False)))
        # The ends of the way are lost in the noise.
        counts.append(min(count + int(np.ceil(2 * count * min(margin + 0.05, 0.5))), len(progress)))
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
