"""Medians and other order statistics of a moving window."""

from collections.abc import Sequence

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, with_edges


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """The median of the samples within `reach` of each. The window stops at the ends."""
    width = min(2 * reach + 1, len(values))
    return with_edges(whole_medians(values, width), width // 2)[-len(values) :]


def whole_medians(values: FloatArray, width: int) -> FloatArray:
    """The median of every whole window of `width`. Of two in the middle, it is the higher."""
    if width not in (3, 5):
        return values if width == 1 else running_ranks(values, width, [width // 2])[0]
    one, other = np.minimum(values[:-2], values[1:-1]), np.maximum(values[:-2], values[1:-1])
    if width == 5:  # The lowest and the highest of the first four cannot be the median.
        one, other = np.maximum(one[:-2], one[2:]), np.minimum(other[:-2], other[2:])
        one, other = np.minimum(one, other), np.maximum(one, other)
    return np.minimum(np.maximum(values[width - 1 :], one), other)


def running_ranks(values: FloatArray, width: int, ranks: Sequence[int]) -> FloatArray:
    """A row for each of `ranks`: the value with so many below it, in every whole window of `width`."""
    windows, out = np.full((2, width + 2), np.inf), np.empty((len(ranks), len(values) - width + 1))
    windows[:, 0] = -np.inf
    slide(np.ascontiguousarray(values), windows[0], windows[1], np.array(ranks), out)
    return out


@kernel
def slide(
    values: FloatArray, window: FloatArray, merged: FloatArray, ranks: IntArray, out: FloatArray
) -> None:
    """Keep `window` in order, between two infinities, as it moves along."""
    width = len(window) - 2
    for newest in range(len(values)):
        leaving, entering = values[newest - width] if newest >= width else np.inf, values[newest]
        # Two sweeps without branches, which vectorise: one value drops out of the order, and one slots in.
        for i in range(width):
            merged[i + 1] = window[i + 1] if window[i + 1] < leaving else window[i + 2]
        for i in range(width):
            lower = merged[i] if merged[i] > entering else entering
            window[i + 1] = lower if lower < merged[i + 1] else merged[i + 1]
        if newest >= width - 1:
            for row in range(len(ranks)):
                out[row, newest - width + 1] = window[ranks[row] + 1]


def running_least(values: FloatArray, width: int) -> FloatArray:
    """The least value of every whole window of `width`."""
    span = 1
    while span < width:
        more = min(span, width - span)
        values, span = np.minimum(values[:-more], values[more:]), span + more
    return values
