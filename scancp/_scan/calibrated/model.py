"""One series with its outliers, its noise and its ladder of tests, ready to be asked about steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated import sweeps
from scancp._scan.calibrated.ladder import Ladder
from scancp._scan.calibrated.regression import Track
from scancp._scan.calibrated.weighing import weigh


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

    @property
    def size(self) -> int:
        return len(self.outliers)

    @property
    def reach(self) -> int:
        return int(self.ladder.halves[self.ladder.top])

    @property
    def is_textbook(self) -> bool:
        """Whether the noise is nearly as the regression assumes, so that its word counts for more."""
        return bool(self.phi < 0.5 and self.outliers.mean() < 0.005)

    def cuts(self, steps: IntArray) -> IntArray:
        """The samples of the track at which `steps` begin, each once."""
        return np.array(sorted(set(self.track.slot.searchsorted(steps).tolist())), np.int64)

    def climbed(self, steps: IntArray) -> "Model":
        """This model, with the ladder measured on what `steps` leave."""
        return replace(self, ladder=self.ladder.climb(self.track, self.cuts(steps), self.phi))

    def on_rung(self, rung: int) -> "Model":
        """This model, with `rung` as the top of its ladder."""
        return replace(self, ladder=replace(self.ladder, top=rung))

    def scores(self, steps: IntArray, wanted: BoolArray) -> FloatArray:
        """The z-score of one more step at each `wanted` slot, on the top rung."""
        slot, ladder = self.track.slot, self.ladder
        half, rank = int(ladder.halves[ladder.top]), int(ladder.ranks[ladder.top])
        scores = sweeps.scan(self.track, self.cuts(steps), half, rank, wanted[slot])
        scores *= wanted[slot] / ladder.spreads[ladder.top]
        # A step at an empty slot is a step at the next sample.
        return np.repeat(np.r_[scores, 0.0], np.diff(slot, prepend=-1, append=self.size - 1))

    def profiles(self, steps: IntArray, slots: IntArray, rungs: IntArray, ranges: IntArray) -> FloatArray:
        """The z-score that the step at each of `slots` would have at each slot of its range."""
        ladder, at = self.ladder, np.searchsorted(self.track.slot, slots)
        halves, ranks = ladder.halves[rungs], ladder.ranks[rungs]
        return sweeps.profiles(self.track, self.cuts(steps), at, halves, ranks, ranges)

    def verdicts(self, steps: IntArray, slots: IntArray) -> Verdicts:
        """Test a step at each of `slots`, given the other `steps`."""
        return self.verdicts_up_to([self.ladder.top], steps, slots)[0]

    def verdicts_up_to(self, tops: Sequence[int], steps: IntArray, slots: IntArray) -> list[Verdicts]:
        """The verdicts if each of `tops` were the top of the ladder."""
        x, at = self.track.x, np.searchsorted(self.track.slot, slots)
        inside = np.minimum(at, len(x) - 1)
        highest = len(self.ladder.halves) - 1 - (x[inside] - x[inside - 1] - 1 > self.short_gap)
        (shift, error, ratio), rung = weigh(
            self.track, self.cuts(steps), at, self.ladder, np.minimum.outer(tops, highest)
        )
        freedom = self.support[inside]
        evidence = freedom * np.log1p(ratio / freedom)  # From a squared t to a squared z.
        return list(map(Verdicts, shift, error, evidence * (np.abs(shift) > self.least_shift), rung))

    def scan(self, steps: IntArray, wanted: BoolArray) -> FloatArray:
        return self.scores(steps, wanted) ** 2

    def likelihood(self, steps: IntArray, which: IntArray, ranges: IntArray, *, careful: bool) -> FloatArray:
        rungs = self.verdicts(steps, steps[which]).rung if careful else np.full(len(which), self.ladder.top)
        return self.profiles(steps, steps[which], rungs, ranges) ** 2 / 2

    def evidence(self, steps: IntArray, which: IntArray) -> FloatArray:
        return self.verdicts(steps, steps[which]).evidence
