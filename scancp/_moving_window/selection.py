"""From penalised scores to changepoints, by the criteria of Meier, Kirch and Cho (2021)."""

from bisect import bisect_left

import numpy as np
from scipy.ndimage import maximum_filter1d

from scancp._arrays import FloatArray, IntArray
from scancp._moving_window.scan import Scan


def by_detection_length(scan: Scan, scores: FloatArray, bandwidth: int, fraction: float) -> IntArray:
    """The peak of each run of positive scores that is long enough: the ε-criterion."""
    peaks, lengths = _runs(scores)
    return peaks[lengths >= int(fraction * bandwidth)] + scan.windows.min_size


def by_local_optimum(
    scan: Scan, scores: FloatArray, bandwidths: IntArray, fraction: float, *, as_skchange: bool
) -> IntArray:
    """The peaks that top their neighbourhood (the η-criterion), merged from the narrowest bandwidth up.

    skchange takes one peak from each run of positive scores, and so one step from a staircase, and none
    within reach of the start. Otherwise every peak counts, and goes through `_verified`.
    """
    n = len(scan.windows.rows)
    offset = scan.windows.min_size
    accepted: list[int] = []
    for bandwidth, row in zip(bandwidths, scores, strict=True):
        reach = int(min(fraction * bandwidth, n))
        peaks = _runs(row)[0] if as_skchange else _peaks(row)
        highest = maximum_filter1d(row, 2 * reach + 1, mode="nearest")
        for peak in peaks[row[peaks] == highest[peaks]].tolist():
            split = peak + offset
            position = bisect_left(accepted, split)
            previous = accepted[position - 1] if position else -n
            following = accepted[position] if position < len(accepted) else 2 * n
            if min(split - previous, following - split) < max(reach, 1):
                continue
            if not as_skchange:
                accepted[position:position] = _verified(
                    scan, split, bandwidth, max(previous, 0), min(following, n)
                )
            elif peak >= reach:
                accepted.insert(position, split)
    return np.array(accepted, dtype=np.int64)


def _runs(scores: FloatArray) -> tuple[IntArray, IntArray]:
    """The first highest point of each run of positive scores, and the run's length."""
    positive = np.flatnonzero(scores > 0)
    if not len(positive):
        return positive, positive
    firsts = np.flatnonzero(np.diff(positive, prepend=-2) > 1)
    lengths = np.diff(firsts, append=len(positive))
    heights = scores[positive]
    tops = np.flatnonzero(heights == np.maximum.reduceat(heights, firsts).repeat(lengths))
    return positive[tops[np.searchsorted(tops, firsts)]], lengths


def _peaks(scores: FloatArray) -> IntArray:
    """Where a positive score has risen, and rises no further."""
    rises = scores[1:] > scores[:-1]
    return np.flatnonzero((scores > 0) & np.r_[True, rises] & ~np.r_[rises, False])


def _verified(scan: Scan, split: int, bandwidth: int, previous: int, following: int) -> list[int]:
    """The best split of a peak's window, once that stops short of the changes on either side.

    A change causes a side peak where it enters a wider window. Its score is then not positive, so it goes.
    Holding the window still also places a change better, since every split is scored on the same samples.
    """
    starts, _, ends = scan.windows.around(np.array([split]), bandwidth)
    start, end = max(int(starts[0]), previous), min(int(ends[0]), following)
    least = scan.windows.min_size
    if min(split - start, end - split) < least:
        return []
    splits = np.arange(start + least, end - least + 1)
    scores = scan.at((np.full(len(splits), start), splits, np.full(len(splits), end)))
    return [int(splits[scores.argmax()])] if scores[split - splits[0]] > 0 else []
