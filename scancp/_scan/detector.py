"""The detector: how much worse the large window fits than its two halves."""

import numpy as np
from numpy.typing import ArrayLike

from scancp._arrays import FloatArray, kernel
from scancp._errors import InputError, check_flags, check_integer
from scancp._scan.fit.rolling import RollingFits
from scancp._signal import as_vector


def raw_detector(fits: RollingFits) -> FloatArray:
    """The signed, unsmoothed detector. Entry `i` of its `n - 2w + 1` speaks of a step at sample `i + w`."""
    w = fits.settings.w
    difference = fits.large_rss - fits.small_rss[:-w]
    difference -= fits.small_rss[w:]
    return difference


def calc_detector(
    y: ArrayLike,
    fit_mlp_res: RollingFits,
    w: int | None = None,
    ma_window: int | None = None,
    use_abs_det: bool = True,
) -> FloatArray:
    """Compute the detector from the window fits.

    Args:
        y: The series that was fitted.
        fit_mlp_res: What `fit_mlp` returned for it.
        w: The small window. It is taken from the fits, and must match them if given.
        ma_window: Length of the moving average over the detector. By default `w`, and never more than
            the detector has.
        use_abs_det: Take the absolute value before smoothing.

    Returns:
        `n - 2w` values in the squared units of `y`. Entry `i` speaks of a step at sample `i + w`.
        The ends, which the moving average does not reach, are 0.
    """
    if not isinstance(fit_mlp_res, RollingFits):
        raise InputError(f"fit_mlp_res must be what fit_mlp returns, not a {type(fit_mlp_res).__name__}.")
    check_flags(use_abs_det=use_abs_det)
    fitted_w = fit_mlp_res.settings.w
    if w is not None and w != fitted_w:
        raise InputError(f"w is {w!r}, but the windows were fitted with w={fitted_w}. Leave w out.")
    if not _same(as_vector(y), fit_mlp_res.values):
        raise InputError("y is not the series that was fitted. Pass the same series as to fit_mlp.")
    span = fitted_w if ma_window is None else check_integer("ma_window", ma_window, least=1)
    return smooth_detector(raw_detector(fit_mlp_res), span, use_abs_det)


def _same(one: FloatArray, other: FloatArray) -> bool:
    """Like `np.array_equal` with `equal_nan`, which would copy both."""
    return len(one) == len(other) and bool(((one == other) | (np.isnan(one) & np.isnan(other))).all())


def smooth_detector(raw: FloatArray, span: int, use_abs_det: bool) -> FloatArray:
    """`calc_detector` from the raw detector."""
    detector = raw[:-1]
    smoothed = moving_average(np.abs(detector) if use_abs_det else detector, min(span, len(detector)))
    smoothed[np.isnan(smoothed)] = 0.0
    return smoothed


def ma(x: ArrayLike, n: int = 5, circular: bool = False) -> FloatArray:
    """Two-sided moving average.

    Args:
        x: The values to smooth.
        n: How many values each mean takes. An even `n` leans forward.
        circular: Wrap around the ends.

    Returns:
        As many values as `x`. A mean that takes in a missing value, or runs off an end, is NaN.
    """
    return moving_average(as_vector(x, "x"), n, circular, name="n")


def moving_average(
    values: FloatArray, span: int, circular: bool = False, name: str = "ma_window"
) -> FloatArray:
    """`ma` for checked values. `name` is the span's, for messages."""
    check_flags(circular=circular)
    span = check_integer(name, span, least=1)
    if span > len(values):
        raise InputError(
            f"{name} is {span}, more than there are values to smooth. Use at most {len(values)}."
        )
    before, after = (span - 1) // 2, span // 2
    means = np.full(len(values), np.nan)
    if circular:
        _window_means(np.pad(values, (before, after), "wrap"), span, means)
    else:  # Always contiguous and writable, so that Numba compiles one version.
        _window_means(np.require(values, None, ["C", "W"]), span, means[before : len(means) - after])
    return means


@kernel
def _window_means(values: FloatArray, span: int, means: FloatArray) -> None:
    # Each window is the tail of one run of `span` values plus the head of the next. A running sum would
    # subtract instead, and so carry the rounding error of a huge peak into the quiet values after it.
    for run in range(0, len(means), span):
        tail = 0.0
        for i in range(run + span - 1, run - 1, -1):
            tail += values[i]
            if i < len(means):
                means[i] = tail
        head = 0.0
        for i in range(run, min(run + span, len(means))):
            if i > run:
                head += values[i + span - 1]
            means[i] = (means[i] + head) / span
