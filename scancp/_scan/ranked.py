"""A scan under the manual's ECDF rule, which ranks the detector's peaks against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._result import Changes
from scancp._scan.combine import combine_detectors
from scancp._scan.detector import moving_average, smooth_detector
from scancp._scan.ecdf.decompose import decompose_signal_core, median_shifts
from scancp._scan.ecdf.threshold import rank_peaks
from scancp._scan.settings import Norm, ScanSettings


def rank_series(values: FloatArray, detector: FloatArray, w: int, settings: ScanSettings) -> dict[str, Any]:
    """The fields of a `ScanResult` that the rule decides."""
    span = settings.ma_window or w
    found = decompose_signal_core(
        values,
        smooth_detector(detector, span, settings.use_abs_det),
        w,
        span,
        left_tail_cutoff=settings.threshold_tails[0],
        right_tail_cutoff=settings.threshold_tails[1],
        threshold=_level(settings),
        use_abs_det=settings.use_abs_det,
        min_cp_distance=settings.min_cp_distance,
        margin=settings.margin,
    )
    kept = _highest(found.changepoint_ecdf, settings)
    index, shift = found.changepoints[kept], found.shift_values[kept]
    steps = np.repeat(np.r_[0.0, np.cumsum(shift)], np.diff(np.r_[0, index, len(values)]))
    found = replace(
        found,
        changepoints=index,
        changepoint_ecdf=found.changepoint_ecdf[kept],
        shift_values=shift,
        piecewise_constant=steps,
        corrected_signal=values - steps,
    )
    return {
        "_changes": Changes(column=np.zeros_like(index), index=index, shift=shift),
        "_decomposition": found,
        "_ranking": _ranking(found.smoothed_detector, found.threshold_used),
    }


def rank_jointly(
    values: FloatArray,
    detectors: Sequence[FloatArray],
    w: int,
    settings: ScanSettings,
    norm: Norm,
    combine_params: Mapping[str, Any],
    ecdf_params: Mapping[str, Any],
) -> dict[str, Any]:
    """The fields of a `SyncResult` that the rule decides. A series moved if it has its even share."""
    span = settings.ma_window or w
    smoothed = [smooth_detector(each, span, settings.use_abs_det) for each in detectors]
    joint = combine_detectors(smoothed, norm, **{**combine_params, "scale_contributions": True})
    assert joint.contrib is not None
    found = rank_peaks(
        moving_average(joint.joint, ecdf_params.get("ma_window", span), ecdf_params.get("circular", False)),
        w=w,
        least_distance=settings.min_cp_distance or 2 * w,
        spacing_span=w,
        threshold=_level(settings),
        tails=settings.threshold_tails,
    )
    index = found.changepoints[_highest(found.ecdf_values, settings)]
    shares = joint.contrib[index - w - 1]
    shifts = np.column_stack(
        [_shifts(column, index, settings.margin or max(w // 2, 1)) for column in values.T]
    )
    moved = shares >= np.minimum(1 / values.shape[1], shares.max(axis=1, keepdims=True, initial=0))
    step, column = np.nonzero(moved)
    return {
        "_changes": Changes(column=column, index=index[step], shift=shifts[moved]),
        "_ranking": _ranking(found.smoothed_detector, found.threshold_used),
        "cp_contributions": shares,
        "ecdf_output": found,
    }


def _level(settings: ScanSettings) -> Any:
    assert settings.threshold != "calibrated"
    return settings.threshold


def _highest(levels: FloatArray, settings: ScanSettings) -> IntArray:
    return np.sort(np.argsort(-levels, kind="stable")[: settings.max_changepoints])


def _ranking(smoothed: FloatArray, level: float) -> tuple[FloatArray, float]:
    """The curve whose peaks were ranked, and the height that they had to reach."""
    known = smoothed[~np.isnan(smoothed)]
    return smoothed, float(np.quantile(known, level)) if len(known) else np.nan


def _shifts(values: FloatArray, index: IntArray, margin: int) -> FloatArray:
    """NaN where the series has no sample on one side."""
    present = np.flatnonzero(~np.isnan(values))
    splits = np.searchsorted(present, index)
    distinct = np.unique(splits[(splits > 0) & (splits < len(present))])
    by_split = dict(zip(distinct, median_shifts(values[present], distinct, margin), strict=True))
    return np.array([by_split.pop(split, np.nan) for split in splits])
