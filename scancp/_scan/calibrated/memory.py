"""What a model has worked out. A search asks the same often, and a step changes only what is near it."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.ladder import Ladder
from scancp._scan.calibrated.regression import Track, trend_table
from scancp._scan.calibrated.sweeps import forget_scores, scan
from scancp._scan.calibrated.weighing import weigh


class Memory:
    """The scores and the verdicts of one track under one ladder."""

    def __init__(self, track: Track, ladder: Ladder) -> None:
        self._track, self._ladder = track, ladder
        self._cuts = np.empty(0, np.int64)
        self._scores = np.full(len(track.y), np.nan)
        self._verdicts: dict[tuple[int, ...], FloatArray] = {}

    def scores(self, cuts: IntArray, wanted: BoolArray) -> FloatArray:
        """The top rung's z-score for one more step at each `wanted` sample, given the steps at `cuts`."""
        track, ladder, scores = self._track, self._ladder, self._scores
        half, rank = int(ladder.halves[ladder.top]), int(ladder.ranks[ladder.top])
        forget_scores(track.walls, np.setxor1d(cuts, self._cuts, assume_unique=True), half, scores)
        self._cuts = cuts
        scores[track.walls[:-1]] = 0
        scan(track, trend_table(), cuts, half, rank, wanted & np.isnan(scores), scores)
        return np.where(wanted, scores / ladder.spreads[ladder.top], 0)

    def weigh(self, cuts: IntArray, at: IntArray, tops: IntArray) -> FloatArray:
        """What `weighing.weigh` says of the step at each sample of `at`."""
        ladder, known, widest = self._ladder, cuts.tolist(), 2 * self._ladder.halves[-1]
        around = map(slice, *np.searchsorted(cuts, [at - widest, at + widest]).tolist())
        keys = [(one, *known[near]) for one, near in zip(at.tolist(), around, strict=True)]
        new = [k for k, key in enumerate(keys) if key not in self._verdicts]
        if new:
            rungs = ladder.halves, ladder.ranks, ladder.spreads
            found = weigh(self._track, trend_table(), cuts, at[new], tops[new], *rungs)
            self._verdicts.update(zip((keys[k] for k in new), found.T, strict=True))
        return np.reshape([self._verdicts[key] for key in keys], (-1, 4)).T
