"""One series with its outliers, its noise and its grid of bandwidths, ready to be asked about steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated import sweeps
from scancp._scan.calibrated.bandwidths import Bandwidths
from scancp._scan.calibrated.lepski import likelihood_ratios
from scancp._scan.calibrated.regression import Track


class Tests(NamedTuple):
    """For each step: its size, the standard error of that, its statistic, and its bandwidth's index."""

    shift: FloatArray
    error: FloatArray
    statistic: FloatArray
    band: IntArray


@dataclass(frozen=True, eq=False)
class Model:
    """What is known of a series apart from its steps.

    Attributes:
        track: The samples that are neither missing nor outliers.
        bandwidths: The tests.
        outliers: Which slots hold outliers.
        phi: The noise's AR(1) coefficient.
        support: For each sample of the track, how many samples its noise's scale rests on.
        least_shift: Shifts up to this size are the work of rounding.
        short_gap: The longest gap across which the trend may be taken to be flat.
    """

    track: Track
    bandwidths: Bandwidths
    outliers: BoolArray
    phi: float
    support: FloatArray
    least_shift: float
    short_gap: int

    @property
    def size(self) -> int:
        return len(self.outliers)

    def cuts(self, steps: IntArray) -> IntArray:
        """The samples of the track at which `steps` begin, each once."""
        return np.array(sorted(set(self.track.slot.searchsorted(steps).tolist())), np.int64)

    def measured(self, steps: IntArray) -> "Model":
        """This model, with the bandwidths measured on what `steps` leave."""
        return replace(self, bandwidths=self.bandwidths.measured(self.track, self.cuts(steps), self.phi))

    def scores(self, steps: IntArray) -> FloatArray:
        """The z-score of one more step at each slot, at the widest bandwidth that the series allows."""
        slot, bandwidths = self.track.slot, self.bandwidths
        half, rank = int(bandwidths.halves[bandwidths.top]), int(bandwidths.ranks[bandwidths.top])
        scores = sweeps.scan(self.track, self.cuts(steps), half, rank, np.ones(len(slot), bool))
        scores /= bandwidths.spreads[bandwidths.top]
        # A step at an empty slot is a step at the next sample.
        return np.repeat(np.r_[scores, 0.0], np.diff(slot, prepend=-1, append=self.size - 1))

    def profiles(self, steps: IntArray, slots: IntArray, bands: IntArray, ranges: IntArray) -> FloatArray:
        """The z-score that the step at each of `slots` would have at each slot of its range."""
        bandwidths, at = self.bandwidths, np.searchsorted(self.track.slot, slots)
        halves, ranks = bandwidths.halves[bands], bandwidths.ranks[bands]
        return sweeps.profiles(self.track, self.cuts(steps), at, halves, ranks, ranges)

    def tests(self, steps: IntArray, slots: IntArray) -> Tests:
        """Test a step at each of `slots`, given the other `steps`."""
        return self.tests_up_to([self.bandwidths.top], steps, slots)[0]

    def tests_up_to(self, tops: Sequence[int], steps: IntArray, slots: IntArray) -> list[Tests]:
        """The tests if each of `tops` were the widest bandwidth allowed."""
        x, at = self.track.x, np.searchsorted(self.track.slot, slots)
        inside = np.minimum(at, len(x) - 1)
        highest = len(self.bandwidths.halves) - 1 - (x[inside] - x[inside - 1] - 1 > self.short_gap)
        (shift, error, ratio), band = likelihood_ratios(
            self.track, self.cuts(steps), at, self.bandwidths, np.minimum.outer(tops, highest)
        )
        freedom = self.support[inside]
        statistic = freedom * np.log1p(ratio / freedom)  # From a squared t to a squared z.
        return list(map(Tests, shift, error, statistic * (np.abs(shift) > self.least_shift), band))
