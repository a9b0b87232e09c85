"""Each benchmark's level since its last change, by optimal partitioning (Jackson et al., 2005).

Every array has a row a commit and a column a benchmark. NaN is a missing result.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._compare.robust import LEAST_NOISE

MEDIAN_WIDTH = 5  # of the running median, which keeps a level of three commits, or of the last two
SPIKE = 2.5  # noise scales from that median, beyond which a result is clipped
PENALTY = 30.0  # for a change, in noise variances
MEMORY = 20  # the most commits that a level is the mean of, so that it follows a drift
WINSORISED_VARIANCE = 1.65  # of the difference of two standard normals, with its largest tenth clipped


@dataclass(frozen=True)
class Segments:
    """Columns that have been cut at their changes.

    Attributes:
        starts: The first row of each result's segment.
        counts: The running number of results, from a first row of zeros.
        sums: Their running sum, with spikes clipped.
    """

    starts: IntArray
    counts: FloatArray
    sums: FloatArray

    @classmethod
    def of(cls, values: FloatArray) -> "Segments":
        present = ~np.isnan(values)
        filled = fill_gaps(values)
        noise = _noise(filled, present)
        median = running_median(filled, MEDIAN_WIDTH)
        clipped = np.clip(filled, median - SPIKE * noise, median + SPIKE * noise)
        counts = _running_sum(present.astype(float))
        scaled = _running_sum(present * (clipped - clipped[-1]) / noise)
        return cls(_partition(counts, scaled), counts, _running_sum(present * clipped))

    def means(self) -> FloatArray:
        """The mean of each result's whole segment."""
        rows = np.arange(len(self.starts))[:, None]
        is_last = np.diff(self.starts, axis=0, append=-1) != 0
        ends = np.minimum.accumulate(np.where(is_last, rows + 1, len(rows))[::-1])[::-1]
        return self._between(self.starts, ends)[0]

    def forecasts(self) -> tuple[FloatArray, FloatArray]:
        """The level that each commit, and one more, would expect from those before it, and their number.

        The first commit of a segment has none before it, and gets the segment's mean.
        """
        starts = np.vstack([self.starts, self.starts[-1]])
        ends = np.broadcast_to(np.arange(len(starts))[:, None], starts.shape)
        recent = np.empty_like(starts)
        for column, counts in enumerate(self.counts.T):
            recent[:, column] = np.searchsorted(counts, counts - MEMORY)
        levels, counts = self._between(np.maximum(starts, recent), ends)
        means = self.means()
        return np.where(counts > 0, levels, np.vstack([means, means[-1]])), counts

    def _between(self, starts: IntArray, ends: IntArray) -> tuple[FloatArray, FloatArray]:
        sums, counts = (
            np.take_along_axis(running, ends, 0) - np.take_along_axis(running, starts, 0)
            for running in (self.sums, self.counts)
        )
        return sums / np.maximum(counts, 1), counts


def fill_gaps(values: FloatArray) -> FloatArray:
    """The columns with each gap filled by the result before it, or at the start by the one after."""
    if not np.isnan(values).any():
        return values
    return pd.DataFrame(values).ffill().bfill().fillna(0).to_numpy()


def running_median(values: FloatArray, width: int) -> FloatArray:
    """Down each column, with its ends mirrored. `width` is odd."""
    padded = np.pad(values, [(width // 2, width // 2), (0, 0)], "reflect")
    return np.sort(sliding_window_view(padded, width, axis=0))[..., width // 2]


def _running_sum(values: FloatArray) -> FloatArray:
    return np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])


def _noise(filled: FloatArray, present: BoolArray) -> FloatArray:
    """From winsorised differences. Their median would miss the second of two kinds of machine."""
    steps = np.sort(np.diff(filled, axis=0) ** 2, axis=0)
    counts = np.maximum(present.sum(axis=0) - 1, 1)
    limits = np.take_along_axis(steps, len(steps) - 1 - (counts[None] + 9) // 10, 0)
    noise: FloatArray = np.sqrt(np.minimum(steps, limits).sum(axis=0) / counts / WINSORISED_VARIANCE)
    return np.maximum(noise, LEAST_NOISE)


def _partition(counts: FloatArray, sums: FloatArray) -> IntArray:
    """The start of each row's segment, in the cut with the least squared error and penalty."""
    columns = np.arange(counts.shape[1])
    costs = np.zeros_like(counts)
    last_start = np.zeros(counts.shape, np.int64)
    for end in range(1, len(counts)):
        options = costs[:end] - (sums[end] - sums[:end]) ** 2 / np.maximum(counts[end] - counts[:end], 1)
        last_start[end] = options.argmin(axis=0)
        costs[end] = options[last_start[end], columns] + PENALTY
    starts = last_start[1:].copy()
    for row in range(len(starts) - 2, -1, -1):
        starts[row] = np.where(starts[row + 1] <= row, starts[row + 1], starts[row])
    return starts
