"""From penalised scores to changepoints, by the criteria of Meier, Kirch and Cho (2021)."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._moving_window.scan import Scan


def by_detection_length(scan: Scan, scores: FloatArray, bandwidth: int, fraction: float) -> IntArray:
    """The peak of each run of positive scores that is long enough: the ε-criterion."""
    peaks, lengths = _runs(scores)
    return peaks[lengths >= int(fraction * bandwidth)] + scan.windows.min_size


def by_local_optimum(
    scan: Scan, scores: FloatArray, bandwidths: IntArray, fraction: float, *, as_skchange: bool
) -> IntArray:
    """The peaks that top their neighbourhood (the η-criterion), merged from the narrowest bandwidth up.

    `as_skchange` keeps two faults of that package: it drops a peak whose neighbourhood reaches the start,
    and it accepts the echo that a change leaves where it enters a wider window.
    """
    n = len(scan.windows.rows)
    accepted = np.empty(0, np.int64)
    for bandwidth, row in zip(bandwidths, scores, strict=True):
        reach = int(min(fraction * bandwidth, n))
        peaks, _ = _runs(row)
        if not len(peaks):
            continue
        splits = peaks[row[peaks] >= maximum_filter1d(row, 2 * reach + 1)[peaks]] + scan.windows.min_size
        slots = np.searchsorted(accepted, splits)
        previous, following = np.r_[-n, accepted][slots], np.r_[accepted, 2 * n][slots]
        keep = np.minimum(splits - previous, following - splits) >= reach
        if as_skchange:
            keep &= splits >= reach + scan.windows.min_size
        else:
            keep[keep] = _stands_alone(scan, splits[keep], bandwidth, previous[keep], following[keep])
        accepted = np.union1d(accepted, splits[keep])
    return accepted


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


def _stands_alone(
    scan: Scan, splits: IntArray, bandwidth: int, previous: IntArray, following: IntArray
) -> BoolArray:
    """Whether each peak stays positive once its window stops short of the changes already accepted."""
    starts, _, ends = scan.windows.around(splits, bandwidth)
    cut = (previous > starts) | (following < ends)
    starts, ends = np.maximum(starts, previous), np.minimum(ends, following)
    stands: BoolArray = np.minimum(splits - starts, ends - splits) >= scan.windows.min_size
    for peak in np.flatnonzero(stands & cut):
        stands[peak] = scan.at((starts[[peak]], splits[[peak]], ends[[peak]]))[0] > 0
    return stands
