"""How one series follows its peers: a robust ridge regression that its drift and its steps do not touch."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from scancp._arrays import FloatArray

BASELINE = 25  # samples of the running median that stands for a series' own level
SLOW = 61  # samples of the running mean above which the peers' moves teach nothing
PENALTIES = np.geomspace(1e-4, 100, 19)  # for each row, with the peers at unit variance
TURNS = 4  # of weighting the rows and fitting
CAUCHY = 2.5  # deviations at which a row has half its weight
RELATIVE_MOVE = (
    0.5  # A positive series whose usual move is under this share of itself is taken in logarithms.
)


def takes_logarithm(values: FloatArray) -> bool:
    """Whether the series is like a timing, which a slow machine multiplies."""
    present = values[~np.isnan(values)]
    if len(present) < 2 or present.min() <= 0:
        return False
    return bool(np.quantile(np.abs(np.diff(np.log(present))), 0.75) < RELATIVE_MOVE)


def baseline(values: FloatArray) -> FloatArray:
    """The running median, which follows steps and passes over bursts."""
    return np.asarray(ndimage.median_filter(values, BASELINE, mode="mirror"))


def deviation(values: FloatArray) -> float:
    """A robust standard deviation about zero, which is not 0 just because most of the values are."""
    sizes = np.abs(values)
    return float(np.quantile(sizes, 0.75) / 1.15 or sizes.mean())


@dataclass(frozen=True, eq=False)
class Regressors:
    """The controls in the two forms that a fit needs. A column a control, and no missing value.

    Attributes:
        levels: The controls themselves.
        fast: Their moves about the running mean, at unit variance.
        units: What that unit is for each.
    """

    levels: FloatArray
    fast: FloatArray
    units: FloatArray

    @classmethod
    def of(cls, levels: FloatArray) -> "Regressors":
        fast = levels - ndimage.uniform_filter1d(levels, SLOW, axis=0, mode="mirror")
        units = fast.std(axis=0)
        units[units == 0] = 1
        return cls(levels, fast / units, units)

    def without(self, column: int) -> "Regressors":
        """These, with a control that is the series itself set to zero."""
        fast = self.fast.copy()
        fast[:, column] = 0
        return Regressors(self.levels, fast, self.units)


def fit_loadings(values: FloatArray, controls: Regressors, start: FloatArray | None = None) -> FloatArray:
    """The weight of each control in a series with no missing value. `start` is an earlier fit's."""
    if start is None:  # A step spoils only one difference, so those give the first guess.
        moves, own = np.diff(controls.fast, axis=0), np.diff(values)
        slopes = np.zeros(len(controls.units))
        for _ in range(TURNS):
            slopes = _ridge(moves, own, _cauchy(own - moves @ slopes))
    else:
        slopes = start * controls.units
    for _ in range(TURNS if start is None else TURNS // 2):
        residual = values - controls.levels @ (slopes / controls.units)
        left = residual - baseline(residual)
        slopes = _ridge(controls.fast, controls.fast @ slopes + left, _cauchy(left))
    return slopes / controls.units


def _cauchy(residual: FloatArray) -> FloatArray:
    scale = deviation(residual)
    return 1 / (1 + (residual / (CAUCHY * scale)) ** 2) if scale else np.ones(len(residual))


def _ridge(design: FloatArray, target: FloatArray, weights: FloatArray) -> FloatArray:
    """Weighted ridge regression, with the penalty that has the least leave-one-out error."""
    root = np.sqrt(weights)
    design, target = design * root[:, None], target * root
    variances, axes = np.linalg.eigh(design.T @ design)
    components = design @ axes
    shrink = 1 / (variances.clip(0)[:, None] + PENALTIES * len(target))
    solutions = (components.T @ target)[:, None] * shrink
    errors = (target[:, None] - components @ solutions) / (1 - components**2 @ shrink)
    return np.asarray(axes @ solutions[:, (errors**2).sum(axis=0).argmin()])
