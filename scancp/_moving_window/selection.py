"""From penalised scores to changepoints, by the criteria of Meier, Kirch and Cho (2021)."""

from bisect import bisect_left

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel
from scancp._moving_window.scan import Scan


@kernel
def _is_topped(scores: FloatArray, peak: int, reach: int) -> bool:
    """Whether a higher score lies within reach. Looking outward settles most peaks in a few steps."""
    for distance in range(1, reach + 1):
        if max(scores[max(peak - distance, 0)], scores[min(peak + distance, len(scores) - 1)]) > scores[peak]:
            return True
    return False


def by_detection_length(scan: Scan, scores: FloatArray, bandwidth: int, fraction: float) -> IntArray:
    """The peak of each run of positive scores that is long enough: the ε-criterion."""
    peaks, lengths = _runs(scores)
    return peaks[lengths >= int(fraction * bandwidth)] + scan.windows.min_size


def by_local_optimum(
    scan: Scan, scores: FloatArray, bandwidths: IntArray, fraction: float, *, as_skchange: bool
) -> IntArray:
    """The peaks that top their neighbourhood (the η-criterion), merged from the narrowest bandwidth up.

    Unless `as_skchange`, a peak goes through `_verified`, and may lie within reach of the start.
    """
    n, offset = len(scan.windows.rows), scan.windows.min_size
    accepted: list[int] = []
    for bandwidth, row in zip(bandwidths, scores, strict=True):
        reach = int(min(fraction * bandwidth, n))
        for peak in _runs(row)[0].tolist():
            split = peak + offset
            slot = bisect_left(accepted, split)
            previous = accepted[slot - 1] if slot else -n
            following = accepted[slot] if slot < len(accepted) else 2 * n
            if min(split - previous, following - split) < max(reach, 1) or _is_topped(row, peak, reach):
                continue
            if not as_skchange:
                accepted[slot:slot] = _verified(scan, split, bandwidth, max(previous, 0), min(following, n))
            elif peak >= reach:
                accepted.insert(slot, split)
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


def _verified(scan: Scan, split: int, bandwidth: int, previous: int, following: int) -> list[int]:
    """The best split of a peak's window, once that stops short of the changes on either side.

    A change leaves an echo where it enters a wider window: such a peak is then not positive, and gives none.
    Holding the window still also places a change better, since every split is judged on the same samples.
    """
    starts, _, ends = scan.windows.around(np.array([split]), bandwidth)
    start, end = max(starts[0], previous), min(ends[0], following)
    least = scan.windows.min_size
    if min(split - start, end - split) < least:
        return []
    splits = np.arange(start + least, end - least + 1)
    scores = scan.at((np.full_like(splits, start), splits, np.full_like(splits, end)))
    return [int(splits[scores.argmax()])] if scores[split - splits[0]] > 0 else []
