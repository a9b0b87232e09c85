"""The screen: two-sample contrasts of the newest samples, against what they usually show in this series.

It decides nothing. It only has to flag the shifts that the detector would find, and little else.
"""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, median_of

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
    *(Contrast(MEDIAN, bandwidth, *STEP) for bandwidth in (1, 3, 8, 20, 48)),
    *(Contrast(MEDIAN, bandwidth, *STEP_LESS_BOTH_SLOPES) for bandwidth in (1, 3, 8, 20)),
    *(Contrast(MEAN, bandwidth, *STEP) for bandwidth in (8, 20, 48)),
    *(Contrast(MEAN, bandwidth, *STEP_LESS_BOTH_SLOPES) for bandwidth in (3, 8, 20)),
    Contrast(MEAN, 48, *STEP_LESS_EARLIER_SLOPE),
    *(Contrast(FLOOR, bandwidth, *STEP) for bandwidth in (8, 20, 48)),
    *(Contrast(CEILING, bandwidth, *STEP) for bandwidth in (8, 20, 48)),
)
LEAST_Z = 4.0  # robust deviations. Normal noise seldom passes this, and the detector needs more.
STRETCHES = 8  # of the history, of which the most restless may be an exception
ROUNDING = 1e-12  # of the values' size: a smaller contrast is an error of arithmetic
CYCLES = 5  # earlier ones, whose median is what a sample is expected to be

_STATISTICS = np.array([each.statistic for each in CONTRASTS])
_BANDWIDTHS = np.array([each.bandwidth for each in CONTRASTS])
_WEIGHTS = np.array([each.weights for each in CONTRASTS])
_LAGS = _BANDWIDTHS * [each.blocks_after for each in CONTRASTS]
_REACH = int((_BANDWIDTHS * np.count_nonzero(_WEIGHTS, axis=1)).max())
_WIDEST = int(_BANDWIDTHS.max())


class Profile(NamedTuple):
    """What is usual in a series. It is seen in several views: as it is, and less each of its cycles.

    Attributes:
        cycles: The length of each cycle on the series' clock.
        centres: The usual value of each contrast, a row a view.
        limits: How far from that a contrast is flagged. Infinite where the history is too short to tell.
    """

    cycles: FloatArray
    centres: FloatArray
    limits: FloatArray


def fit_profile(values: FloatArray, clock: FloatArray, cycles: FloatArray) -> Profile:
    """The profile of samples that have no missing value and no known step."""
    views = _views(values, clock, cycles, 0)
    centres = np.zeros((len(views), len(CONTRASTS)))
    limits = np.full_like(centres, np.inf)
    least = ROUNDING * np.abs(values).max(initial=0)
    for view, seen in enumerate(views):
        for number, row in enumerate(_contrasts(seen)):
            row = row[np.isfinite(row)]
            if len(row) < max(STRETCHES, _BANDWIDTHS[number]):
                continue
            centres[view, number] = median_of(row)
            deviations = np.abs(row - centres[view, number])
            peaks = np.maximum.reduceat(deviations, np.arange(STRETCHES) * len(row) // STRETCHES)
            limits[view, number] = max(LEAST_Z * 1.4826 * median_of(deviations), np.sort(peaks)[-2], least)
    return Profile(cycles, centres, limits)


def flagged_ages(values: FloatArray, clock: FloatArray, profile: Profile, count: int) -> IntArray:
    """The ages of the positions that the newest `count` samples make suspicious, in samples."""
    start = max(len(values) - count - _REACH, 0)
    ages = []
    for view, seen in enumerate(_views(values, clock, profile.cycles, start)):
        newest_first = _contrasts(seen)[:, ::-1][:, :count]
        number, back = np.nonzero(
            np.abs(newest_first - profile.centres[view, :, None]) > profile.limits[view, :, None]
        )
        ages.append(_LAGS[number] + back)
    return np.concatenate(ages)


def _views(values: FloatArray, clock: FloatArray, cycles: FloatArray, start: int) -> list[FloatArray]:
    """The samples from `start` on: as they are, and less the same phase of each cycle's earlier turns."""
    views = [values[start:]]
    for cycle in cycles:
        # The turns must precede the widest block, or a step would cancel itself.
        nearest = max(np.ceil(_WIDEST * (clock[-1] - clock[0]) / len(clock) / cycle), 1)
        turns = int(np.clip((clock[-1] - clock[0]) / cycle / 2 - nearest + 1, 1, CYCLES))
        earlier = clock[start:, None] - cycle * (nearest + np.arange(turns))
        reached = earlier[:, -1] >= clock[0]
        views.append(values[start:][reached] - median_of(np.interp(earlier[reached], clock, values)))
    return views


def _contrasts(values: FloatArray) -> FloatArray:
    """A row a contrast, and a column for the sample that it ends at. NaN where it does not fit."""
    contrasts = np.full((len(CONTRASTS), len(values)), np.nan)
    statistics = np.empty((4, len(values)))
    for bandwidth in set(_BANDWIDTHS.tolist()):
        _running_statistics(np.require(values, None, ["C", "W"]), np.empty(bandwidth), statistics)
        _weigh_blocks(statistics, bandwidth, _STATISTICS, _BANDWIDTHS, _WEIGHTS, contrasts)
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
