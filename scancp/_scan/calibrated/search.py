"""Find the set of steps: add the strongest, let their neighbours settle, and drop those that fall short.

Each round acts on every part of the series at once.
"""

from typing import Protocol

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, among, kernel
from scancp._scan.calibrated.regression import NEIGHBOURS

MOST_ROUNDS = 100  # a round adds a step to each window, so this bounds the steps in one window
CLOSEST = 2  # slots between two steps while searching, so that a burst can show as a pair


class Witness(Protocol):
    """One series or several, asked about steps. Evidence is on the scale of a squared z-score."""

    @property
    def size(self) -> int:
        """The number of slots."""

    @property
    def reach(self) -> int:
        """The half-width of the widest test."""

    def scan(self, steps: IntArray, wanted: BoolArray) -> FloatArray:
        """The evidence for one more step at each `wanted` slot."""

    def likelihood(self, steps: IntArray, which: IntArray, ranges: IntArray, *, careful: bool) -> FloatArray:
        """The log likelihood of `steps[which]` at each slot of its range. `careful` allows for bends."""

    def evidence(self, steps: IntArray, which: IntArray) -> FloatArray:
        """The evidence for `steps[which]`, given the others."""


def grow(witness: Witness, steps: IntArray, allowed: BoolArray, limit: float) -> IntArray:
    """Add steps at `allowed` slots until no evidence passes `limit`."""
    allowed = allowed.copy()
    for _ in range(MOST_ROUNDS):
        allowed &= ~near(steps, CLOSEST - 1, witness.size)
        evidence = witness.scan(steps, allowed)
        fresh = np.flatnonzero((evidence > limit) & allowed)
        fresh = fresh[leaders(fresh, evidence[fresh], 3 * witness.reach // 2)]
        if not len(fresh):
            break
        allowed[fresh] = False  # Even if the step moves off, this slot has had its turn.
        steps = np.union1d(steps, fresh)
        steps = settle(witness, steps, among(steps, fresh, witness.reach), careful=False)
    return steps


def prune(witness: Witness, steps: IntArray, limit: float) -> IntArray:
    """Drop steps until all pass `limit`, the weakest of each neighbourhood first."""
    evidence, stale = np.zeros(len(steps)), np.ones(len(steps), bool)
    while len(steps):
        evidence[stale] = witness.evidence(steps, np.flatnonzero(stale))
        weak = np.flatnonzero(evidence < limit)
        places = _places(steps, witness.reach)
        weak = weak[leaders(places[weak], -evidence[weak], witness.reach)]
        if not len(weak):
            break
        dropped = places[weak]
        steps, places, evidence = np.delete(steps, weak), np.delete(places, weak), np.delete(evidence, weak)
        stale = among(places, dropped, 2 * witness.reach)
        steps = settle(witness, steps, among(places, dropped, witness.reach), careful=True)
    return steps


def _places(steps: IntArray, reach: int) -> IntArray:
    """`steps`, with crowded ones spread out until each is within `reach` of only those in its window."""
    return np.cumsum(np.maximum(np.diff(steps, prepend=0), reach // NEIGHBOURS))


def settle(witness: Witness, steps: IntArray, loose: BoolArray, *, careful: bool) -> IntArray:
    """Move each `loose` step to its likeliest slot. Neighbours take turns, so that they keep their order."""
    steps = steps.copy()
    for parity in (0, 1):
        which = np.flatnonzero(loose[parity::2]) * 2 + parity
        if len(which):
            ranges = room_to_move(witness, steps, which, CLOSEST)
            likelihood = witness.likelihood(steps, which, ranges, careful=careful)
            steps[which] = np.where(
                likelihood.any(axis=1), ranges[:, 0] + likelihood.argmax(axis=1), steps[which]
            )
    return steps


def room_to_move(witness: Witness, steps: IntArray, which: IntArray, apart: int) -> IntArray:
    """For each of `steps[which]`, the first slot that it may take and the one after the last."""
    fences, at, reach = np.r_[0, steps, witness.size], steps[which], max(witness.reach // 2, 2)
    first = np.maximum(at - reach, fences[which] + apart)
    last = np.minimum(at + reach, fences[which + 2] - apart)
    return np.stack([np.minimum(first, at), np.maximum(last, at) + 1], axis=1)


def near(slots: IntArray, reach: int, size: int) -> BoolArray:
    """A mask of the slots within `reach` of any of `slots`."""
    mask = np.zeros(size, bool)
    for slot in slots.tolist():
        mask[max(slot - reach, 0) : slot + reach + 1] = True
    return mask


@kernel
def leaders(slots: IntArray, heights: FloatArray, reach: int) -> BoolArray:
    """Which of the ordered `slots` have no higher one within `reach`. Of equals, the first leads."""
    leading = np.ones(len(slots), np.bool_)
    for k in range(len(slots)):
        for away in range(1, len(slots)):  # Outwards, since a higher one is mostly next door.
            left = k >= away and slots[k] - slots[k - away] <= reach
            right = k + away < len(slots) and slots[k + away] - slots[k] <= reach
            if (left and heights[k - away] >= heights[k]) or (right and heights[k + away] > heights[k]):
                leading[k] = False
            if not (leading[k] and (left or right)):
                break
    return leading
