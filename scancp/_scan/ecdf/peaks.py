"""Local maxima of a curve."""

import numpy as np
from numpy.typing import ArrayLike

from scancp._arrays import FloatArray
from scancp._errors import InputError, check_number
from scancp._signal import as_vector


def find_peaks(curve: FloatArray, least_distance: int = 1) -> FloatArray:
    """Peaks, each a strict rise and then a strict fall. Taller ones suppress those too near them.

    Returns:
        A row for each peak, in order of position: height, position, foot of the rise, foot of the fall.
    """
    rises, falls = curve[1:] > curve[:-1], curve[1:] < curve[:-1]
    tops = np.flatnonzero(rises[:-1] & falls[1:]) + 1
    if least_distance > 1:
        kept, suppressed = [], np.zeros(len(curve), bool)
        for top in tops[np.argsort(-curve[tops], kind="stable")].tolist():
            if not suppressed[top]:
                kept.append(top)
                suppressed[max(top - least_distance + 1, 0) : top + least_distance] = True
        tops = np.array(sorted(kept), np.int64)
    rise_starts = np.flatnonzero(rises & ~np.r_[False, rises[:-1]])
    fall_ends = np.flatnonzero(falls & ~np.r_[falls[1:], False]) + 1
    left = rise_starts[np.searchsorted(rise_starts, tops) - 1]
    right = fall_ends[np.searchsorted(fall_ends, tops)]
    return np.column_stack([curve[tops], tops, left, right])


def select_best_spike(s: ArrayLike, right_tail_cutoff: float = 0.95, left_tail_cutoff: float = 0.6) -> float:
    """Choose an ECDF level from a spacing curve: that of its most prominent spike.

    Args:
        s: The smoothed gaps between a detector's sorted values.
        right_tail_cutoff: Only spikes at levels strictly below this count.
        left_tail_cutoff: Only spikes at levels strictly above this count.

    Returns:
        The level, or NaN if no spike lies between the cutoffs.
    """
    check_tails(left_tail_cutoff, right_tail_cutoff)
    return best_spike(as_vector(s, "s"), left_tail_cutoff, right_tail_cutoff)


def best_spike(spacing: FloatArray, low: float, high: float) -> float:
    """`select_best_spike` for checked values."""
    tops, left, right = find_peaks(spacing)[:, 1:].astype(np.int64).T
    levels = (tops + 1) / (len(spacing) + 1)
    prominence = spacing[tops] - np.maximum(spacing[left], spacing[right])
    allowed = (low < levels) & (levels < high)
    return float(levels[allowed][prominence[allowed].argmax()]) if allowed.any() else np.nan


def check_tails(left: float, right: float) -> None:
    """Refuse cutoffs that leave no ECDF level between them."""
    check_number("left_tail_cutoff", left, low=0, high=1, ends="[]")
    check_number("right_tail_cutoff", right, low=0, high=1, ends="[]")
    if left >= right:
        raise InputError(f"left_tail_cutoff ({left}) must be below right_tail_cutoff ({right}). Swap them.")
