"""The screen: two-sample contrasts of the newest samples, against what they usually show in this series.

It decides nothing. It only has to flag the shifts that the detector would find, and little else.
"""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray, median_of
from scancp._contrasts import BANDWIDTHS, CONTRASTS, LAGS, SPANS, contrasts_of

LEAST_Z = 4.5  # robust deviations. Normal noise seldom passes this, and the detector needs more.
STRETCHES = 8  # into which the history is cut, to find each one's largest contrast
EXCEPTIONS = 2  # of those stretches may hold a rare event, which must not hide a shift
MARGIN = 1.2  # times the largest contrast in all the others
ROUNDING = 1e-12  # of the values' size: a smaller contrast is an error of arithmetic
CYCLES = 5  # earlier ones, whose median is what a sample is expected to be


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
        for number, row in enumerate(contrasts_of(seen)):
            row = row[np.isfinite(row)]
            if len(row) < max(STRETCHES, BANDWIDTHS[number]):
                continue
            centres[view, number] = median_of(row)
            deviations = np.abs(row - centres[view, number])
            peaks = np.maximum.reduceat(deviations, np.arange(STRETCHES) * len(row) // STRETCHES)
            usual_peak = np.sort(peaks)[-1 - EXCEPTIONS]
            limits[view, number] = max(LEAST_Z * 1.4826 * median_of(deviations), MARGIN * usual_peak, least)
    return Profile(cycles, centres, limits)


def flagged_ages(values: FloatArray, clock: FloatArray, profile: Profile, count: int) -> IntArray:
    """The ages of the positions that the newest `count` samples make suspicious, in samples."""
    start = max(len(values) - count - SPANS.max(), 0)
    ages = []
    for view, seen in enumerate(_views(values, clock, profile.cycles, start)):
        newest_first = contrasts_of(seen)[:, ::-1][:, :count]
        number, back = np.nonzero(
            np.abs(newest_first - profile.centres[view, :, None]) > profile.limits[view, :, None]
        )
        ages.append(LAGS[number] + back)
    return np.concatenate(ages)


def _views(values: FloatArray, clock: FloatArray, cycles: FloatArray, start: int) -> list[FloatArray]:
    """The samples from `start` on: as they are, and less the same phase of each cycle's earlier turns."""
    views = [values[start:]]
    for cycle in cycles:
        # The turns must precede the widest block, or a step would cancel itself.
        nearest = max(np.ceil(BANDWIDTHS.max() * (clock[-1] - clock[0]) / len(clock) / cycle), 1)
        turns = int(np.clip((clock[-1] - clock[0]) / cycle / 2 - nearest + 1, 1, CYCLES))
        earlier = clock[start:, None] - cycle * (nearest + np.arange(turns))
        reached = earlier[:, -1] >= clock[0]
        views.append(values[start:][reached] - median_of(np.interp(earlier[reached], clock, values)))
    return views
