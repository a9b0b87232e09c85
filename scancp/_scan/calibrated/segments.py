"""Two-sample tests that stop at the neighbouring steps, so that a large step hides no smaller one.

They also give the second look: the best further split of each segment, as in binary segmentation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scancp._arrays import FloatArray, IntArray, among
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.contrasts import Contrasts, Table
from scancp._scan.calibrated.positions import OFFSETS, below_peak

FORMS = ("linear", "stable", "rank")
SIDES = np.array([6, 20, 60, 200, 1000])  # samples on each side, at most
NOISE_SIDE = 24  # samples on each side that show its noise, at least
ELSEWHERE = 200  # positions at which the same tests show what is usual
LEAST_SPLIT = 3.5  # z-score from which a split is worth a look
LEAST_ROOM = 4  # samples on each side of such a split
TESTS = ("z", "z over usual", "z over rival", "z over record", "z within before", "z within after")
NAMES = (
    *(f"{test}, {form}, {side} a side" for test in TESTS for form in FORMS for side in SIDES),
    *(f"noise {side}, {form}" for side in ("before", "after") for form in FORMS),
    "samples to the step before",
    "samples to the step after",
)


@dataclass(frozen=True, eq=False)
class Segments:
    """A series, cut before the ordered samples `steps`."""

    contrasts: Contrasts
    steps: IntArray

    def features(self, candidates: Candidates) -> FloatArray:
        """A row a candidate, and a column for each of `NAMES`."""
        at, sign = candidates
        start, stop = self._bounds(at)
        first = np.maximum(at - SIDES[:, None], start)
        last = np.minimum(at + SIDES[:, None], stop)
        old, new = self._noises(at, SIDES[:, None])
        scores = sign * self._scores(first, at, last, old, new)
        places, sizes = self._elsewhere
        ordered = np.sort(sizes)
        usual = ordered[..., [len(places) // 2]] / 0.674 + 0.3
        rival = ordered[..., [len(places) * 19 // 20]] + 0.6
        # The record is of the tests that do not reach across the candidate. Without any, it says nothing.
        apart = (places <= first[:, :, None]) | (places >= last[:, :, None])
        record = (sizes[:, :, None] * apart).max(axis=3)
        tests = [
            scores / 3,
            scores / usual / 3,
            scores / rival,
            2 * scores / (record + 0.6) * (record > 0),
            sign * self._scores(first, (first + at) // 2, at, old, old) / usual / 2,
            sign * self._scores(at, (at + last) // 2, last, new, new) / usual / 2,
        ]
        columns = [
            np.arcsinh(tests).reshape(-1, len(at)),
            np.log(old[:, 2]) / 2,
            np.log(new[:, 2]) / 2,
            np.log(np.minimum([at - start, stop - at], SIDES[-1])) / 2 - 2,
        ]
        return np.concatenate(columns).T

    def position_features(self, candidates: Candidates) -> Table:
        """The log likelihood of each position near each candidate, if both its sides are flat."""
        at, sign = candidates
        start, stop = self._bounds(at)
        sides = SIDES[[2, 4], None]
        old, new = self._noises(at, sides)
        first = np.maximum(at - sides, start)[:, :, None]
        last = np.minimum(at + sides, stop)[:, :, None]
        near = (at[:, None] + OFFSETS).clip(first, last)
        noise = (old + new)[..., None] / 2
        scores = np.maximum(sign[:, None] * self._scores(first, near, last, noise, noise), 0)
        return below_peak(np.moveaxis(scores.reshape(-1, *near.shape[1:]), 0, 2) ** 2 / 2)

    def best_splits(self, known: IntArray, apart: int) -> Candidates:
        """The strongest split of each segment's ranks, unless one of `known` is within `apart` of it."""
        at = np.arange(1, len(self.contrasts))
        start, stop = self._bounds(at)
        sums = self._sums[-1]
        before = at - start
        after = stop - at
        difference = (sums[stop] - sums[at]) / after - (sums[at] - sums[start]) / before
        noise = (self._moves[-1, stop] - self._moves[-1, start]) / (stop - start) + 1e-3
        scores = np.append(0, difference / noise / np.sqrt(1 / before + 1 / after))
        scores[1:][np.minimum(before, after) < LEAST_ROOM] = 0
        scores[self.steps] = 0
        sizes = np.abs(scores).round(6)
        firsts = self._fences[:-1]
        peaks = np.repeat(np.maximum.reduceat(sizes, firsts), np.diff(self._fences))
        best = np.flatnonzero((sizes == peaks) & (sizes > LEAST_SPLIT))
        best = best[~among(best, known, apart)]
        return Candidates(best, np.where(scores[best] > 0, 1, -1))

    def shifts(self) -> FloatArray:
        """Roughly the size of each step, in units of the noise."""
        first = np.maximum(self.steps - SIDES[1], self._fences[:-2])
        last = np.minimum(self.steps + SIDES[1], self._fences[2:])
        return np.asarray(_mean(self._sums, self.steps, last)[0] - _mean(self._sums, first, self.steps)[0])

    def autocorrelation(self) -> float:
        """That of the ranks at lag 1, once each segment's mean is taken out."""
        means = _mean(self._sums, self._fences[:-1], self._fences[1:])[-1]
        rest = self.contrasts.ranks - np.repeat(means, np.diff(self._fences))
        return float(rest[1:] @ rest[:-1] / (rest @ rest + 1e-9))

    def _bounds(self, at: IntArray) -> tuple[IntArray, IntArray]:
        """The steps before and after each of `at`, or the series' ends."""
        fences = self._fences
        return fences[fences.searchsorted(at) - 1], fences[fences.searchsorted(at, "right")]

    def _scores(
        self, first: IntArray, at: IntArray, last: IntArray, old: FloatArray, new: FloatArray
    ) -> FloatArray:
        """Welch's z-scores, in each form, given the noise on both sides. An empty side gives 0."""
        first, at, last = np.broadcast_arrays(first, at, last)
        difference = _mean(self._sums, at, last) - _mean(self._sums, first, at)
        error = np.sqrt(old**2 / np.maximum(at - first, 1) + new**2 / np.maximum(last - at, 1))
        return np.where((first < at) & (at < last), difference / error, 0)

    def _noises(self, at: IntArray, sides: IntArray) -> tuple[FloatArray, FloatArray]:
        """The deviation of the noise before and after. A short side borrows from the other."""
        start, stop = self._bounds(at)
        sides = np.maximum(sides, NOISE_SIDE)
        first = np.maximum(at - sides, start)
        last = np.minimum(at + sides, stop)
        moves = self._moves
        old = moves[:, at][:, None] - moves[:, first + 1]
        new = moves[:, last] - moves[:, at + 1][:, None]
        pooled = 4 * (old + new + 0.1) / (last - first - 1)
        return (old + pooled) / (at - first + 3) + 0.01, (new + pooled) / (last - at + 3) + 0.01

    @cached_property
    def _fences(self) -> IntArray:
        return np.concatenate([[0], self.steps, [len(self.contrasts)]])

    @cached_property
    def _forms(self) -> FloatArray:
        return np.array([self.contrasts.linear.clipped, self.contrasts.stable.clipped, self.contrasts.ranks])

    @cached_property
    def _sums(self) -> FloatArray:
        return _running_sums(self._forms)

    @cached_property
    def _moves(self) -> FloatArray:
        """Running sums of the move into each sample, scaled so that their mean is the noise's deviation."""
        moves = np.abs(np.diff(self._forms, prepend=self._forms[:, :1])) / 1.128
        moves[:, self.steps] = 0
        return _running_sums(moves)

    @cached_property
    def _elsewhere(self) -> tuple[IntArray, Table]:
        """Evenly spaced positions, and the size of each test at them."""
        n = len(self.contrasts)
        at = np.arange(1, n, n // ELSEWHERE + 1)
        start, stop = self._bounds(at)
        first = np.maximum(at - SIDES[:, None], start)
        last = np.minimum(at + SIDES[:, None], stop)
        sizes = np.abs(self._scores(first, at, last, *self._noises(at, SIDES[:, None])), dtype=np.float32)
        return at, sizes * ~among(at, self.steps)


def _running_sums(rows: FloatArray) -> FloatArray:
    sums = np.zeros((len(rows), rows.shape[1] + 1))
    rows.cumsum(axis=1, out=sums[:, 1:])
    return sums


def _mean(sums: FloatArray, start: IntArray, stop: IntArray) -> FloatArray:
    return np.asarray((sums[:, stop] - sums[:, start]) / np.maximum(stop - start, 1))
