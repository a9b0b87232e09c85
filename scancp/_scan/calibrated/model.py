"""One series with its outliers, its noise and its ladder of tests, ready to be asked about steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated import sweeps
from scancp._scan.calibrated.ladder import Ladder
from scancp._scan.calibrated.memory import Memory
from scancp._scan.calibrated.regression import Track, trend_table

PAIR_COST = 4.0  # evidence lost by a step with another in its window: noise has more ways to make a pair


class Verdicts(NamedTuple):
    """For each step: its size, the standard error of that, its evidence, and the rung that tested it."""

    shift: FloatArray
    error: FloatArray
    evidence: FloatArray
    rung: IntArray


@dataclass(frozen=True, eq=False)
class Model:
    """What is known of a series apart from its steps. It is a `Witness`.

    Attributes:
        track: The samples that are neither missing nor outliers.
        ladder: The tests.
        outliers: Which slots were set aside.
        phi: The noise's AR(1) coefficient.
        support: For each sample of the track, how many samples its noise's scale rests on.
        least_shift: Shifts up to this size are the work of rounding.
        short_gap: The longest gap across which the trend may be taken to be flat.
    """

    track: Track
    ladder: Ladder
    outliers: BoolArray
    phi: float
    support: FloatArray
    least_shift: float
    short_gap: int

    @cached_property
    def _memory(self) -> Memory:
        return Memory(self.track, self.ladder)

    @property
    def size(self) -> int:
        return len(self.outliers)

    @property
    def reach(self) -> int:
        return int(self.ladder.halves[self.ladder.top])

    def cuts(self, steps: IntArray) -> IntArray:
        """The samples of the track at which `steps` begin, each once."""
        return np.unique(np.searchsorted(self.track.slot, steps))

    def climbed(self, steps: IntArray) -> "Model":
        """This model, with the ladder measured on what `steps` leave."""
        return replace(self, ladder=self.ladder.climb(self.track, self.cuts(steps), self.phi))

    def on_rung(self, rung: int) -> "Model":
        """This model, with `rung` as the top of its ladder. The highest is -1."""
        return replace(self, ladder=replace(self.ladder, top=rung % len(self.ladder.halves)))

    def scores(self, steps: IntArray, wanted: BoolArray) -> FloatArray:
        """The z-score of one more step at each `wanted` slot, on the top rung."""
        slot = self.track.slot
        if len(slot) == self.size:
            return self._memory.scores(self.cuts(steps), wanted)
        scores = self._memory.scores(self.cuts(steps), wanted[slot])
        # A step at an empty slot is a step at the next sample.
        return np.repeat(np.r_[scores, 0.0], np.diff(slot, prepend=-1, append=self.size - 1))

    def profiles(self, steps: IntArray, which: IntArray, ranges: IntArray, *, careful: bool) -> FloatArray:
        """The z-score of each of `steps[which]` at each slot of its range."""
        ladder = self.ladder
        rungs = self.verdicts(steps, which).rung if careful else np.full(len(which), ladder.top)
        at = np.searchsorted(self.track.slot, steps[which])
        return sweeps.profiles(
            self.track, trend_table(), self.cuts(steps), at, ladder.halves[rungs], ladder.ranks[rungs], ranges
        )

    def verdicts(self, steps: IntArray, which: IntArray) -> Verdicts:
        """Test each of `steps[which]`, given the others."""
        ladder, x = self.ladder, self.track.x
        at = np.searchsorted(self.track.slot, steps[which])
        inside = np.minimum(at, len(x) - 1)
        gap = x[inside] - x[inside - 1] - 1
        tops = np.minimum(ladder.top, len(ladder.halves) - 1 - (gap > self.short_gap))
        shift, error, ratio, rung = self._memory.weigh(self.cuts(steps), at, tops)
        freedom = self.support[inside]
        evidence = freedom * np.log1p(ratio / freedom)  # From a squared t to a squared z.
        apart = np.diff(steps, prepend=-self.size, append=2 * self.size)
        crowded = np.minimum(apart[:-1], apart[1:])[which] < 4 * self.short_gap
        evidence = np.maximum(evidence - PAIR_COST * crowded, 0)
        return Verdicts(shift, error, evidence * (np.abs(shift) > self.least_shift), rung.astype(np.int64))

    def scan(self, steps: IntArray, wanted: BoolArray) -> FloatArray:
        return self.scores(steps, wanted) ** 2

    def likelihood(self, steps: IntArray, which: IntArray, ranges: IntArray, *, careful: bool) -> FloatArray:
        return self.profiles(steps, which, ranges, careful=careful) ** 2 / 2

    def evidence(self, steps: IntArray, which: IntArray) -> FloatArray:
        return self.verdicts(steps, which).evidence
