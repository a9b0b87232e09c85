"""The smooth trend of a whole series, as one network with a row of evenly spaced logistic units.

The difference of two neighbouring units is a local bump. In terms of the bumps' heights the least-squares
problem is banded, so its cost is linear in the length of the series.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded

from scancp._arrays import BoolArray, FloatArray
from scancp._errors import InputError
from scancp._signal import as_vector

UNITS = 64  # across a series, as in the manual
WIDEST_SPACING = 32  # samples between units. A longer series gets more units, or its trend would outrun them.
STEEPNESS = 2.0  # of a unit, per spacing. Steeper units leave ripples on a slope.
BAND = 16  # bumps that reach a sample. Units further off are within 1e-6 of 0 or 1, and are taken to be so.
PENALTIES = 10.0 ** np.arange(-3, 6)  # tried on the heights' second differences, for each sample of a spacing
FREEDOM_COST = 2.0  # in cross-validation. At 1, the trend chases noise now and then.
TENSION = 0.1  # share of the penalty that pulls the curve taut across a gap, where it would swing freely
RIDGE = 1e-12  # share of the penalty that pulls the curve to the line, so that one sample is enough


@dataclass(frozen=True, eq=False)
class TrendNetwork:
    """A straight line, plus one hidden layer of logistic units.

    Attributes:
        level: The line at position 0.
        slope: Its rise for each sample.
        spacing: Samples between the centres of two units.
        heights: Running sum of the units' output weights.
        n: Length of the series that was fitted.
    """

    level: float
    slope: float
    spacing: int
    heights: FloatArray = field(repr=False)
    n: int

    def predict(self, positions: ArrayLike) -> FloatArray:
        """The trend at any positions, counted in samples. Beyond the series it goes on along the line."""
        at = as_vector(np.atleast_1d(positions), "positions")
        cell, phase = np.divmod(np.clip(np.nan_to_num(at), 0, self.n - 1) / self.spacing, 1.0)
        first = cell.astype(np.int64)
        curve: FloatArray = self.level + self.slope * at + self.heights[first]
        for unit in range(1, BAND):
            curve += (self.heights[first + unit] - self.heights[first + unit - 1]) * _activation(phase, unit)
        return curve


@dataclass(frozen=True, eq=False)
class GlobalFit:
    """The trend of a series without steps.

    Attributes:
        smooth_curve: The trend at every sample, missing ones included.
        residual: The series minus its trend.
        mlp_model: The network, which has a `predict` method.
    """

    smooth_curve: FloatArray
    residual: FloatArray
    mlp_model: TrendNetwork


def fit_global_mlp(corrected_signal: ArrayLike) -> GlobalFit:
    """Fit the smooth trend of a series whose steps were taken out. NaN is a missing sample.

    Up to 64 logistic units span the series, or one for every 32 samples if that is more. Generalised
    cross-validation chooses how smooth the curve is.
    """
    return fit_trend(as_vector(corrected_signal, "corrected_signal"))


def fit_trend(values: FloatArray) -> GlobalFit:
    """`fit_global_mlp` for checked values."""
    n, missing = len(values), np.isnan(values)
    if missing.all():
        raise InputError("Every sample is missing, so there is no trend to fit. Pass a series with numbers.")
    spacing = min(-(-n // UNITS), WIDEST_SPACING)
    level, slope = _line(values, missing)
    curve = level + slope * np.arange(n, dtype=np.float64)

    # A row for each cell between two units, so that every row sees the same bumps.
    rest = np.pad(values - curve, (0, -n % spacing), constant_values=np.nan).reshape(-1, spacing)
    present = ~np.isnan(rest)
    rest[~present] = 0.0
    bumps = _bumps(spacing)
    size = max(rest.max(), -rest.min()) or 1.0  # so that no square overflows or vanishes
    rest /= size
    heights = size * _smoothest_heights(rest, present, bumps)
    curve += (sliding_window_view(heights, BAND) @ bumps.T).ravel()[:n]
    return GlobalFit(curve, values - curve, TrendNetwork(level, slope, spacing, heights, n))


def _activation(phase: FloatArray, unit: int) -> FloatArray:
    activation: FloatArray = 1 / (1 + np.exp(STEEPNESS * (unit - BAND // 2 + 0.5 - phase)))
    return activation


def _bumps(spacing: int) -> FloatArray:
    """A row for each sample of a cell, and a column for each bump that reaches it. Rows sum to 1."""
    phase = np.arange(spacing) / spacing
    units = np.column_stack([_activation(phase, unit) for unit in range(1, BAND)])
    return np.diff(-units, prepend=-1.0, append=0.0)


def _line(values: FloatArray, missing: BoolArray) -> tuple[float, float]:
    """Level and slope of the line through the means of the two halves."""
    at = np.flatnonzero(~missing)
    if len(at) == 1:
        return float(values[at[0]]), 0.0
    (t0, y0), (t1, y1) = ((half.mean(), values[half].mean()) for half in np.array_split(at, 2))
    slope = (y1 - y0) / (t1 - t0)
    return float(y0 - slope * t0), float(slope)


def _smoothest_heights(rest: FloatArray, present: BoolArray, bumps: FloatArray) -> FloatArray:
    """The bumps' heights under the penalty that cross-validates best."""
    cells, spacing = rest.shape
    gram, moments = _normal_equations(rest, present, bumps)
    empty = np.count_nonzero(present, axis=1) == 0
    roughness = _roughness(empty)
    total, count = np.vdot(rest, rest), np.count_nonzero(present)
    # The fit's degrees of freedom, from the penalty's frequency response on an endless series.
    response = (2 * np.sin(np.linspace(0, np.pi / 2, 256))) ** 4
    used = cells - np.count_nonzero(empty)

    best, best_score = np.zeros(cells + BAND - 1), np.inf
    for penalty in PENALTIES[::-1]:
        system = gram.copy(order="F")
        system[:3] += penalty * spacing * roughness
        heights = solveh_banded(system, moments, overwrite_ab=True, lower=True, check_finite=False)
        charged = penalty * spacing * _quadratic_form(roughness, heights)
        rss = max(total - heights @ moments - charged, 0.0)
        freedom = 1 + used * np.mean(1 / (1 + penalty * spacing * used / count * response))
        spare = count - FREEDOM_COST * freedom
        if spare > 0 and rss / spare**2 < best_score:
            best, best_score = heights, rss / spare**2
    return best


def _normal_equations(
    rest: FloatArray, present: BoolArray, bumps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The bumps' Gram matrix, a row for each diagonal, and their products with the samples."""
    cells, weights = len(rest), present.T.astype(np.float64)
    gram, moments = np.zeros((BAND, cells + BAND - 1)), np.zeros(cells + BAND - 1)
    for k, products in enumerate(bumps.T @ rest.T):
        moments[k : k + cells] += products
        gram[: BAND - k, k : k + cells] += (bumps[:, k:] * bumps[:, k : k + 1]).T @ weights
    return np.asfortranarray(gram), moments


def _roughness(empty: BoolArray) -> FloatArray:
    """The three diagonals of the penalty: on second differences, and on first ones in empty cells."""
    size = len(empty) + BAND - 1
    each = np.ones(size - 2)
    diagonals = np.array([np.convolve(each, taps) for taps in ([1, 4, 1], [-2, -2, 0], [1, 0, 0])])
    taut = np.zeros(size)
    taut[BAND // 2 - 1 : BAND // 2 - 1 + len(empty)] = TENSION * empty
    diagonals[0] += taut + np.roll(taut, 1) + RIDGE
    diagonals[1] -= taut
    return diagonals


def _quadratic_form(diagonals: FloatArray, x: FloatArray) -> float:
    return float(x * diagonals[0] @ x + 2 * sum((x * diagonals[k])[:-k] @ x[k:] for k in (1, 2)))
