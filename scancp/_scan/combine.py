"""Join the detectors of several series into one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._errors import InputError, check_choice, check_flags
from scancp._scan.detector import moving_average
from scancp._scan.settings import Norm
from scancp._signal import as_signal, as_vector


@dataclass(frozen=True, eq=False)
class JointDetector:
    """Several detectors as one. Each matrix has a row for each position, and a column for each detector.

    Attributes:
        joint: The joint detector.
        s_mat: The detectors, smoothed if asked, each divided by its own noise level.
        det_mat: The detectors as they were given.
        contrib: Each detector's share at each position, if asked for. Rows sum to 1.
    """

    joint: FloatArray
    s_mat: FloatArray
    det_mat: FloatArray
    contrib: FloatArray | None


def combine_detectors(
    det_lst: Iterable[Any],
    method: Norm = "L1",
    ma_window: int | None = None,
    circular: bool = False,
    scale_contributions: bool = True,
    scale_joint: bool = True,
) -> JointDetector:
    """Join detectors of the same length, each in units of its own noise level.

    Args:
        det_lst: A list or dict of detectors, or a table with one in each column. NaN counts as 0.
        method: "L1" adds absolute values, "L2" takes the root of the sum of squares, "max" the largest.
        ma_window: Length of a moving average over each detector first. The ends that it misses are 0.
        circular: Let the moving average wrap around the ends.
        scale_contributions: Work out each detector's share: of the absolute values for "L1", the squares
            for "L2", and the positive parts for "max". Where all are 0, the shares are equal.
        scale_joint: Stretch the joint detector to span [0, 1].
    """
    check_choice("method", method, get_args(Norm))
    check_flags(circular=circular, scale_contributions=scale_contributions, scale_joint=scale_joint)
    given = _as_columns(det_lst)
    scaled = np.column_stack([_in_noise_units(column, ma_window, circular) for column in given.T])

    if method == "max":
        parts, joint = np.maximum(scaled, 0.0), scaled.max(axis=1)
    else:
        parts = np.abs(scaled) if method == "L1" else scaled**2
        joint = parts.sum(axis=1) if method == "L1" else np.sqrt(parts.sum(axis=1))
    if scale_joint:
        joint = (joint - joint.min()) / (np.ptp(joint) or 1.0)
    if not scale_contributions:
        return JointDetector(joint, scaled, given, None)
    parts[~parts.any(axis=1)] = 1.0
    return JointDetector(joint, scaled, given, parts / parts.sum(axis=1, keepdims=True))


def _in_noise_units(detector: FloatArray, ma_window: int | None, circular: bool) -> FloatArray:
    detector = np.nan_to_num(detector)
    if ma_window is not None:
        detector = np.nan_to_num(moving_average(detector, ma_window, circular))
    # Most positions are far from any step, so the median is noise. Zeros are padding or a stuck sensor.
    sizes = np.abs(detector[detector != 0])
    return detector / float(np.median(sizes)) if len(sizes) else detector


def _as_columns(detectors: object) -> FloatArray:
    if isinstance(detectors, pd.DataFrame | np.ndarray):
        table = as_signal(detectors, "det_lst").values
        if table.shape[1] > len(table):
            raise InputError(
                "det_lst has more columns than rows. Put a detector in each column, or pass a list."
            )
        return table
    if not isinstance(detectors, Iterable):
        raise InputError(f"det_lst must be a list of detectors, not a {type(detectors).__name__}.")
    listed = detectors.values() if isinstance(detectors, Mapping) else detectors
    columns = [as_vector(each, f"Detector {k} of det_lst") for k, each in enumerate(listed)]
    if not columns:
        raise InputError("det_lst is empty. Pass at least one detector.")
    lengths = sorted({len(column) for column in columns})
    if len(lengths) > 1:
        raise InputError(
            f"The detectors have from {lengths[0]} to {lengths[-1]} values. "
            "Build them from series of one length, with one w."
        )
    return np.column_stack(columns)
