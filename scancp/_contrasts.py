"""Two-sample contrasts at several bandwidths: cheap, classical measures of a step at each position."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel

MEDIAN, MEAN, FLOOR, CEILING = range(4)


class Contrast(NamedTuple):
    """A weighted sum of one statistic over adjacent blocks of samples.

    Attributes:
        bandwidth: The samples in a block.
        weights: Of the blocks, newest first.
        blocks_after: How many of the blocks follow the position that is tested.
    """

    statistic: int
    bandwidth: int
    weights: tuple[float, float, float, float]
    blocks_after: int


STEP = (1.0, -1.0, 0.0, 0.0), 1
STEP_LESS_EARLIER_SLOPE = (1.0, -2.0, 1.0, 0.0), 1
STEP_LESS_BOTH_SLOPES = (-0.5, 1.5, -1.5, 0.5), 2
CONTRASTS = (
    *(Contrast(MEDIAN, bandwidth, *STEP) for bandwidth in (1, 8, 48)),
    *(Contrast(MEAN, bandwidth, *STEP) for bandwidth in (8, 20, 48)),
    *(Contrast(MEAN, bandwidth, *STEP_LESS_BOTH_SLOPES) for bandwidth in (1, 3, 8, 20)),
    Contrast(MEAN, 48, *STEP_LESS_EARLIER_SLOPE),
    *(Contrast(FLOOR, bandwidth, *STEP) for bandwidth in (20, 48)),
    *(Contrast(CEILING, bandwidth, *STEP) for bandwidth in (20, 48)),
)
STATISTICS = np.array([each.statistic for each in CONTRASTS])
BANDWIDTHS = np.array([each.bandwidth for each in CONTRASTS])
_WEIGHTS = np.array([each.weights for each in CONTRASTS])
LAGS = BANDWIDTHS * [each.blocks_after for each in CONTRASTS]  # samples from the position tested to the end
SPANS = BANDWIDTHS * np.count_nonzero(_WEIGHTS, axis=1)  # samples in all the blocks


def contrasts_of(values: FloatArray) -> FloatArray:
    """A row a contrast, and a column for the sample that it ends at. NaN where it does not fit."""
    contrasts = np.full((len(CONTRASTS), len(values)), np.nan)
    statistics = np.empty((4, len(values)))
    for bandwidth in set(BANDWIDTHS.tolist()):
        _running_statistics(np.require(values, None, ["C", "W"]), np.empty(bandwidth), statistics)
        _weigh_blocks(statistics, bandwidth, STATISTICS, BANDWIDTHS, _WEIGHTS, contrasts)
    return contrasts


@kernel
def _running_statistics(values: FloatArray, ordered: FloatArray, statistics: FloatArray) -> None:
    """Fill in the statistics of the block that ends at each sample. `ordered` is room for a sorted block."""
    width = len(ordered)
    for end in range(len(values)):
        hole = min(end, width - 1)
        if end >= width:
            while hole > 0 and ordered[hole] != values[end - width]:
                hole -= 1
            while hole < width - 1 and ordered[hole + 1] < values[end]:
                ordered[hole] = ordered[hole + 1]
                hole += 1
        while hole > 0 and ordered[hole - 1] > values[end]:
            ordered[hole] = ordered[hole - 1]
            hole -= 1
        ordered[hole] = values[end]
        if end >= width - 1:
            total = 0.0
            for value in ordered:
                total += value
            statistics[MEDIAN, end] = (ordered[(width - 1) // 2] + ordered[width // 2]) / 2
            statistics[MEAN, end] = total / width
            statistics[FLOOR, end] = ordered[width // 16]
            statistics[CEILING, end] = ordered[width - 1 - width // 16]


@kernel
def _weigh_blocks(
    statistics: FloatArray,
    bandwidth: int,
    kinds: IntArray,
    bandwidths: IntArray,
    weights: FloatArray,
    contrasts: FloatArray,
) -> None:
    """Fill in the contrasts of this bandwidth."""
    for number in range(len(contrasts)):
        if bandwidths[number] != bandwidth:
            continue
        blocks = weights.shape[1]
        while weights[number, blocks - 1] == 0:
            blocks -= 1
        for end in range(blocks * bandwidth - 1, contrasts.shape[1]):
            total = 0.0
            for block in range(blocks):
                total += weights[number, block] * statistics[kinds[number], end - block * bandwidth]
            contrasts[number, end] = total
