"""The second pass: test each proposal beside the likely steps. The classifier is shown what comes of that."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, among, median_of
from scancp._scan.calibrated import segments
from scancp._scan.calibrated.contrasts import Table
from scancp._scan.calibrated.features import Features, as_table
from scancp._scan.calibrated.gaps import across_gaps
from scancp._scan.calibrated.model import Model, Tests
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.noise import fit_model
from scancp._scan.calibrated.positions import OFFSETS, REACH, below_peak, position_features
from scancp._scan.calibrated.proposal import LIKELY, Proposals, bounds_a_burst, propose
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.segments import Segments
from scancp._scan.calibrated.sizes import MEASURES, Sizes, measure
from scancp._scan.calibrated.transitions import find_transitions, spanned, without_transitions

_TESTS = ("chosen bandwidth", "flat trend", "narrow bandwidth")
NAMES: dict[str, tuple[str, ...]] = {
    "proposal": ("log odds", "taken as given", "steps taken as given", "other proposals"),
    "neighbouring steps": tuple(
        f"{what} of the step {side}" for side in ("before", "after") for what in ("distance", "size", "odds")
    ),
    "regression": (
        *(f"{what}, {test}" for what in ("likelihood ratio", "z", "shift") for test in _TESTS),
        *(f"{what}, {test}" for what in ("bandwidth", "trend is flat") for test in _TESTS[:2]),
        *("overdispersion", "in a long gap", "length of the transition", "outliers before", "outliers after"),
    ),
    "noise model": ("AR coefficient", "outliers", "overdispersion", "widest bandwidth", "innovations"),
    "sizes": (
        *(f"{name} {how}" for how in ("less the regression's", "over it") for name in MEASURES[1:]),
        "standard error",
    ),
    "segments": segments.NAMES,
}


@dataclass(frozen=True, eq=False)
class Review:
    """One series with its proposals, of which those marked `given` are taken to be steps."""

    features: Features
    proposals: Proposals
    given: BoolArray

    @classmethod
    def of(cls, features: Features, network: Network) -> Self:
        """Propose steps. Then look again between the likely ones, for a step that they may have hidden."""
        segment = features.samples.min_segment
        proposals = propose(features, network)
        at = proposals.candidates.at
        splits = Segments(features.contrasts, at[proposals.likely(segment)]).best_splits(at, segment // 2)
        series = features.contrasts.linear.adjusted
        splits = splits.take(
            np.flatnonzero([not bounds_a_burst(series, each, segment) for each in splits.at])
        )
        if len(splits.at):
            odds = network.odds(network.read(features.of(splits)))
            proposals = proposals.joined(Proposals(splits, np.minimum(odds, LIKELY)))
        return cls(features, proposals, proposals.likely(segment))

    @cached_property
    def slots(self) -> IntArray:
        """Those of the proposals."""
        return self.features.samples.present[self.proposals.candidates.at]

    @cached_property
    def transitions(self) -> IntArray:
        return find_transitions(self.features.samples, self.segments.steps)

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.features.contrasts, self.proposals.candidates.at[self.given])

    @cached_property
    def model(self) -> Model:
        return fit_model(self._steady, self.slots[self.given])

    @cached_property
    def sizes(self) -> Sizes:
        return self.measure(
            self.slots[self.given], self.slots, self.proposals.candidates.sign, self._tests[0]
        )

    def test(self, steps: IntArray, slots: IntArray) -> Tests:
        """The regression's test of a step at each of `slots`, given the other `steps`."""
        return self._with_gaps(self.model.tests(steps, slots), steps, slots)

    def measure(self, steps: IntArray, slots: IntArray, sign: IntArray, tested: Tests) -> Sizes:
        return measure(self._steady, steps, slots, sign, tested)

    def rows(self) -> Table:
        """A row a proposal: what the proposal network was shown, and then a column for each of `NAMES`."""
        count = len(self.slots)
        given = np.count_nonzero(self.given)
        counts = np.tile(np.log1p([given, count - given]), (count, 1))
        groups = {
            "proposal": np.column_stack([np.arcsinh(self.proposals.odds / 2), self.given, counts]),
            "neighbouring steps": self._neighbours(),
            "regression": self._regression(),
            "noise model": np.tile(self._noise_model(), (count, 1)),
            "sizes": self._size_features(),
            "segments": self.segments.features(self.proposals.candidates),
        }
        return as_table(self.features.groups(self.proposals.candidates) | groups)

    def position_features(self) -> Table:
        """Those of the first pass, and the likelihood of each position beside the given steps."""
        candidates = self.proposals.candidates
        present = self.features.samples.present
        slots = self.slots
        near = present[(candidates.at[:, None] + OFFSETS).clip(1, len(present) - 1)]
        near = near.clip(slots[:, None] - 4 * REACH, slots[:, None] + 4 * REACH)
        scores = self.model.profiles(slots[self.given], slots, self._tests[0].band, near[:, [0, -1]] + [0, 1])
        scores = np.take_along_axis(scores, near - near[:, :1], axis=1) * candidates.sign[:, None]
        columns = [
            position_features(self.features, candidates),
            below_peak(np.maximum(scores, 0) ** 2 / 2)[:, :, None],
            self.segments.position_features(candidates),
        ]
        return np.concatenate(columns, axis=2, dtype=np.float32)

    def _neighbours(self) -> FloatArray:
        at, sign = self.proposals.candidates
        known = np.flatnonzero(self.given)
        shifts = self._tests[0].shift
        columns = []
        for side in ("left", "right"):
            beside = np.r_[-1, known, -1][np.searchsorted(at[known], at, side) + (side == "right")]
            columns += [
                np.where(beside < 0, 3, np.log(np.abs(at[beside] - at).clip(1, 1000)) - 4),
                np.where(beside < 0, 0, np.arcsinh(sign * shifts[beside] / self._size)),
                np.where(beside < 0, 0, np.arcsinh(self.proposals.odds[beside] / 2)),
            ]
        return np.column_stack(columns)

    def _regression(self) -> FloatArray:
        at, sign = self.proposals.candidates
        model = self.model
        bandwidths = model.bandwidths
        tests = self._tests
        outliers = np.r_[0, np.cumsum(model.outliers[self.features.samples.present])]
        return np.column_stack(
            [
                *(np.arcsinh(np.sqrt(each.statistic) / 3) * 2 - 2 for each in tests),
                *(np.arcsinh(sign * each.shift / each.error / 3) * 2 - 2 for each in tests),
                *(np.arcsinh(sign * each.shift / self.features.contrasts.unit) for each in tests),
                *(np.log(bandwidths.halves[each.band] / 50) for each in tests[:2]),
                *(bandwidths.ranks[each.band] == 1 for each in tests[:2]),
                np.log(bandwidths.spreads[tests[0].band]),
                among(np.searchsorted(model.track.slot, self.slots), model.track.walls),
                np.log1p(np.ptp(spanned(self.slots, self.transitions), axis=0)),
                *(
                    np.log1p(np.abs(outliers.take(at + side, mode="clip") - outliers[at]))
                    for side in (-12, 12)
                ),
            ]
        )

    def _noise_model(self) -> list[float]:
        model = self.model
        bandwidths = model.bandwidths
        return [
            np.arctanh(model.phi),
            np.log1p(100 * np.count_nonzero(model.outliers) / len(self.features.contrasts)),
            np.log(bandwidths.spreads[bandwidths.top]),
            np.log(bandwidths.halves[bandwidths.top] / 50),
            np.log(median_of(1 / model.track.weight) / self.features.contrasts.unit + 0.01),
        ]

    def _size_features(self) -> FloatArray:
        sign = self.proposals.candidates.sign[:, None]
        shifts, scales = self.sizes
        return np.column_stack(
            [
                np.arcsinh(sign * (shifts[:, 1:] - shifts[:, :1]) / scales[:, :1] / 2),
                np.arcsinh(sign * shifts[:, 1:] / self._size[:, None]),
                np.log(scales[:, 0] / self.features.contrasts.unit) / 2,
            ]
        )

    def _with_gaps(self, tests: Tests, steps: IntArray, slots: IntArray) -> Tests:
        """A step in a long gap has a test of its own."""
        samples = self.features.samples
        track = self.model.track
        gaps = across_gaps(self.model, steps, samples.w, samples.min_segment)
        at = np.searchsorted(track.slot, slots)
        ours, theirs = np.nonzero(at[:, None] == np.searchsorted(track.slot, gaps.slot))
        tests.shift[ours] = gaps.shift[theirs]
        tests.error[ours] = gaps.error[theirs]
        tests.statistic[ours] = gaps.statistic[theirs]
        return tests

    @cached_property
    def _size(self) -> FloatArray:
        """That of each proposal, kept away from zero."""
        return np.abs(self._tests[0].shift) + self.features.contrasts.unit / 4

    @cached_property
    def _steady(self) -> Samples:
        return without_transitions(self.features.samples, self.transitions)

    @cached_property
    def _tests(self) -> tuple[Tests, Tests, Tests]:
        """The tests up to the series' widest bandwidth, up to a flat trend, and up to half the grid."""
        bandwidths = self.model.bandwidths
        given = self.slots[self.given]
        tops = [bandwidths.top, len(bandwidths.halves) - 1, bandwidths.top // 2]
        own, flat, narrow = self.model.tests_up_to(tops, given, self.slots)
        return self._with_gaps(own, given, self.slots), flat, narrow
