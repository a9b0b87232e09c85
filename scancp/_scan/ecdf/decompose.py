"""Split a series into steps and the rest, by the ECDF rule."""

import numpy as np
from numpy.typing import ArrayLike

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_flags, check_integer
from scancp._scan.decomposition import Decomposition
from scancp._scan.detector import moving_average
from scancp._scan.ecdf.refine import refine
from scancp._scan.ecdf.threshold import EcdfThreshold, rank_peaks
from scancp._signal import as_vector


def decompose_signal_core(
    y: ArrayLike,
    detector: ArrayLike,
    w: int = 200,
    ma_window: int = 100,
    right_tail_cutoff: float = 0.95,
    left_tail_cutoff: float = 0.6,
    threshold: EcdfThreshold = "auto",
    use_abs_det: bool = True,
    min_cp_distance: int | None = None,
    circular: bool = False,
    margin: int | None = None,
) -> Decomposition:
    """Find changepoints by the ECDF rule, refine them, and take their steps out of the series.

    Unlike in `detect_cp_ecdf`, the automatic threshold is lowered, as far as `left_tail_cutoff`, to let in
    peaks that tower over the detector's quiet level. The spacing rule alone drops the smaller of two clear
    steps.

    Args:
        y: The series. NaN is a missing sample.
        detector: Its detector, from `calc_detector`.
        w: The small window that the detector was built with.
        ma_window: Length of the moving average over the detector, and over the spacing curve.
        right_tail_cutoff: The automatic threshold lies below this level, or at it if the spacing curve
            has no spike between the cutoffs.
        left_tail_cutoff: The automatic threshold lies above this level.
        threshold: An ECDF level, or "auto" to take it from the spacing of the detector's sorted values.
        use_abs_det: Take the detector's absolute value first.
        min_cp_distance: Least distance between two peaks. By default `2 * w`.
        circular: Let the moving average wrap around the detector's ends.
        margin: How far refinement may move a changepoint, and how many samples on each side measure its
            shift. By default `w // 2`.
    """
    values, curve = as_vector(y), as_vector(detector, "detector")
    w = check_integer("w", w, least=1)
    check_flags(use_abs_det=use_abs_det)
    _check_lengths(len(values), len(curve), w)
    margin = max(w // 2, 1) if margin is None else check_integer("margin", margin, least=1)
    distance = (
        2 * w if min_cp_distance is None else check_integer("min_cp_distance", min_cp_distance, least=1)
    )

    found = rank_peaks(
        moving_average(np.abs(curve) if use_abs_det else curve, ma_window, circular),
        w=w,
        least_distance=distance,
        spacing_span=ma_window,
        threshold=threshold,
        tails=(left_tail_cutoff, right_tail_cutoff),
        keep_towering=True,
    )
    refined = np.array([refine(values, rough, margin) for rough in found.changepoints.tolist()], np.int64)
    present = np.flatnonzero(~np.isnan(values))
    # Peaks with no sample between them are one change, and a change needs a sample on each side.
    samples_before, kept = np.unique(np.searchsorted(present, refined), return_index=True)
    inside = (samples_before > 0) & (samples_before < len(present))
    samples_before, kept = samples_before[inside], kept[inside]

    changepoints = present[samples_before]
    shifts = median_shifts(values[present], samples_before, margin)
    steps = np.repeat(np.r_[0.0, np.cumsum(shifts)], np.diff(np.r_[0, changepoints, len(values)]))
    return Decomposition(
        corrected_signal=values - steps,
        piecewise_constant=steps,
        changepoints=changepoints,
        changepoint_ecdf=found.ecdf_values[kept],
        shift_values=shifts,
        smoothed_detector=found.smoothed_detector,
        ecdf_spacing=found.ecdf_spacing,
        threshold_used=found.threshold_used,
        local_maxima=found.local_maxima,
    )


def _check_lengths(n: int, detector_length: int, w: int) -> None:
    if detector_length != n - 2 * w:
        implied, odd = divmod(n - detector_length, 2)
        cure = f"Pass w={implied}, as it was built with" if implied > 0 and not odd else "Use calc_detector"
        raise InputError(
            f"detector has {detector_length} values, but it must have 2 * w = {2 * w} fewer than y's {n}. "
            f"{cure}."
        )


def median_shifts(samples: FloatArray, splits: IntArray, margin: int) -> FloatArray:
    """The median after each split minus that before, over `margin` samples or up to the next split."""
    sides = [(part[:margin], part[-margin:]) for part in np.split(samples, splits)]
    return np.array([np.median(sides[k + 1][0]) - np.median(sides[k][1]) for k in range(len(splits))])
