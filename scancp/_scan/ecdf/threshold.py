"""Choose the peaks of a detector that rank high in its ECDF."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from scancp._arrays import FloatArray, IntArray
from scancp._errors import check_choice, check_integer, check_number
from scancp._scan.detector import moving_average
from scancp._scan.ecdf.peaks import best_spike, check_tails, find_peaks
from scancp._signal import as_vector

EcdfThreshold = Literal["auto"] | float

QUIET_QUANTILE = 0.1  # of the detector: noise, even where steps cover most of a series
TOWERING = 10.0  # times the quiet level. The highest peak in 100,000 samples of noise reaches 6 to 9.


@dataclass(frozen=True, eq=False)
class EcdfDetection:
    """The peaks of a detector that pass an ECDF threshold.

    Attributes:
        changepoints: Their positions in the series, not refined.
        ecdf_values: Their ECDF levels.
        threshold_used: The least level that passes.
        local_maxima: A row for each peak of `smoothed_detector`, passing or not, in order of position: its
            height, its position, and the positions where its rise begins and its fall ends.
        smoothed_detector: The detector after the moving average.
        ecdf_spacing: The spacing curve, if the threshold was chosen from it.
    """

    changepoints: IntArray
    ecdf_values: FloatArray
    threshold_used: float
    local_maxima: FloatArray
    smoothed_detector: FloatArray
    ecdf_spacing: FloatArray | None


def detect_cp_ecdf(
    diff: ArrayLike,
    w: int = 200,
    ma_window: int = 100,
    right_tail_cutoff: float = 0.95,
    left_tail_cutoff: float = 0.6,
    threshold: EcdfThreshold = "auto",
    circular: bool = False,
) -> EcdfDetection:
    """Find changepoints as the high-ranking peaks of a detector, at least `2 * w` apart.

    Peaks are ranked against each other, so a series without any change still gives some.

    Args:
        diff: The detector, from `calc_detector` or `combine_detectors`.
        w: The small window that the detector was built with.
        ma_window: Length of the moving average over the detector.
        right_tail_cutoff: The automatic threshold lies below this level, or at it if the spacing curve
            has no spike between the cutoffs.
        left_tail_cutoff: The automatic threshold lies above this level.
        threshold: An ECDF level, or "auto" to take it from the spacing of the detector's sorted values.
        circular: Let the moving average wrap around the detector's ends.
    """
    w = check_integer("w", w, least=1)
    return rank_peaks(
        moving_average(as_vector(diff, "diff"), ma_window, circular),
        w=w,
        least_distance=2 * w,
        spacing_span=w,
        threshold=threshold,
        tails=(left_tail_cutoff, right_tail_cutoff),
    )


def rank_peaks(
    smoothed: FloatArray,
    *,
    w: int,
    least_distance: int,
    spacing_span: int,
    threshold: EcdfThreshold,
    tails: tuple[float, float],
    keep_towering: bool = False,
) -> EcdfDetection:
    """Apply an ECDF threshold to the peaks of a smoothed detector."""
    check_tails(*tails)
    ordered = np.sort(smoothed[~np.isnan(smoothed)])
    peaks = find_peaks(smoothed, least_distance)
    ranks = np.searchsorted(ordered, peaks[:, 0], side="right") / max(len(ordered), 1)
    if isinstance(threshold, str):
        check_choice("threshold, unless it is an ECDF level,", threshold, ("auto",))
        gaps = np.diff(ordered)
        spacing = moving_average(gaps, spacing_span) if len(gaps) >= spacing_span else gaps * np.nan
        level = best_spike(spacing, *tails)
        level = tails[1] if np.isnan(level) else level
        if keep_towering and len(peaks):
            towering = peaks[:, 0] > TOWERING * np.quantile(np.abs(ordered), QUIET_QUANTILE)
            level = float(ranks[towering & (ranks > tails[0])].min(initial=level))
    else:
        spacing, level = None, check_number("threshold", threshold, low=0, high=1, ends="[]")

    passing = ranks >= level
    # The extra sample makes up for two moving averages of even length, which each lean forward by half.
    changepoints = peaks[passing, 1].astype(np.int64) + w + 1
    return EcdfDetection(changepoints, ranks[passing], level, peaks, smoothed, spacing)
