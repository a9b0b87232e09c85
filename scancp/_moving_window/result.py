"""What `MovingWindow` found: which series moved at each change, by how much, and the scores."""

from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._moving_window.windows import Windows
from scancp._result import Changes, Parts, Result
from scancp.scores import CUSUM, ChangeScore, GaussianMeanVariance, LinearTrend

LISTING_ALPHA = 0.01  # the family-wise error rate of listing, at a joint change, a series that did not move


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MovingWindowResult(Result):
    """The changes that `MovingWindow` found.

    Attributes:
        bandwidths: Those that the series was long enough for.
        scores: The penalised scores, with a row for each bandwidth and a column for each split.
    """

    bandwidths: IntArray
    scores: FloatArray
    _windows: Windows
    _limit: float  # the penalty if it is one number, or else 0

    def _index(self) -> dict[str, IntArray]:
        """The window of each entry of `scores.ravel()`."""
        splits = self._windows.splits()
        edges = [self._windows.in_rows(self._windows.around(splits, each)) for each in self.bandwidths]
        return dict(zip(("starts", "splits", "ends"), np.concatenate(edges, axis=1), strict=True))

    def _parts(self, column: int) -> Parts:
        score = np.full(len(self._signal), np.nan)
        score[self._windows.rows[self._windows.splits()]] = self.scores.max(axis=0) + self._limit
        return Parts(score=score, limit=self._limit)


def describe_changes(
    values: FloatArray, noise: FloatArray, score: ChangeScore, changepoints: IntArray
) -> Changes:
    """Compare the segments on the two sides of each change, series by series."""
    if not len(changepoints):
        return Changes(column=changepoints, index=changepoints, shift=np.empty(0))
    edges = np.r_[0, changepoints[:-1]], changepoints, np.r_[changepoints[1:], len(values)]
    shifts = score.shifts(values, *edges)
    moved = np.ones(shifts.shape, bool)
    if (width := values.shape[1]) > 1:
        # A user's score need not tell the columns apart, nor know its own noise.
        column_score = type(score)() if type(score) in (GaussianMeanVariance, LinearTrend) else CUSUM()
        scaled = values / noise
        statistics = column_score.fit(scaled).evaluate(scaled, *edges)
        moved = statistics > column_score.noise_limit(LISTING_ALPHA / width, 1)
        likeliest = np.lexsort((np.nan_to_num(np.abs(shifts) / noise), statistics))[:, -1]
        moved[np.arange(len(moved)), likeliest] = True
    change, column = np.nonzero(moved)
    return Changes(column=column, index=changepoints[change], shift=shifts[moved])
