"""Generalised least squares for a series whose drift and noise are unknown.

The cosine transform makes stationary noise and smooth drift nearly uncorrelated. So each coefficient is
weighted by the inverse of the spectrum, which is estimated from the residuals by isotonic regression: it
may only fall with the frequency. White noise is then averaged plainly, and a drift's frequencies drop out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, optimize

from scancp._arrays import FloatArray, IntArray
from scancp._scan.settings import LEAST_SAMPLES

BAND_GROWTH = 1.4  # of each band of frequencies over the last. Within a band, the spectrum is flat.
LEAST_POWER = 1e-18  # in squared ranges of the series: under this there is only rounding
TURNS = 3  # of fitting the steps and estimating the spectrum
COLLINEAR = 1e-7  # share of a step's information under which other terms are taken to hold all of it
REACH = 200  # samples on each side from which a single step is measured
NOISE_SPAN = 101  # samples over which the noise may be louder than usual


def to_cosines(columns: FloatArray) -> FloatArray:
    """The cosine coefficients of each column, without that of its mean."""
    return np.asarray(fft.dct(columns, norm="ortho", axis=0)[1:])


def from_cosines(coefficients: FloatArray) -> FloatArray:
    """The inverse of `to_cosines`, with a mean of zero."""
    whole = np.concatenate([np.zeros_like(coefficients[:1]), coefficients])
    return np.asarray(fft.idct(whole, norm="ortho", axis=0))


def falling_spectrum(residual: FloatArray, leverage: FloatArray | float = 0.0) -> FloatArray:
    """The variance of each cosine coefficient. `leverage` is the share of each that a fit has taken."""
    count = len(residual)
    growing = count / BAND_GROWTH ** np.arange(1, np.log(count) / np.log(BAND_GROWTH) + 2)
    starts = np.unique(growing.astype(np.int64))
    freedom = np.add.reduceat(np.maximum(np.ones(count) - leverage, 1e-3), starts)
    power = np.add.reduceat(residual**2, starts) / freedom
    falling = optimize.isotonic_regression(power, weights=freedom, increasing=False).x
    return np.repeat(np.maximum(falling, LEAST_POWER), np.diff(starts, append=count))


def step_columns(size: int, cuts: IntArray) -> FloatArray:
    """A column for a unit step at each of `cuts`."""
    return (np.arange(size)[:, None] >= cuts).astype(np.float64)


def bend_columns(size: int) -> FloatArray:
    """A line and a parabola. They take the slopes at the two ends, which cosines would take slowly."""
    position = np.linspace(-1, 1, size)
    return np.column_stack([position, position**2])


@dataclass(frozen=True, eq=False)
class StepFit:
    """A series fitted with some steps, beside its drift.

    Attributes:
        shift: The size of each of those steps.
        error: Its standard error.
        scores: At each sample, the z-score for one more step there.
        errors: The standard error of that step's size, which is infinite where there can be none.
        innovations: The residuals, whitened to a variance of 1.
        spectrum: What the series was weighted by.
        deviance: Twice the negative log-likelihood, up to a constant of the series.
    """

    shift: FloatArray
    error: FloatArray
    scores: FloatArray
    errors: FloatArray
    innovations: FloatArray
    spectrum: FloatArray
    deviance: float


def fit_steps(values: FloatArray, cuts: IntArray, spectrum: FloatArray | None = None) -> StepFit:
    """Fit steps at the distinct `cuts` to a series that has no missing sample.

    The `spectrum` is estimated, unless that of an earlier fit of the series is given.
    """
    size = len(values)
    unit = float(np.ptp(values)) or 1.0
    target = to_cosines((values - values[0]) / unit)
    design = to_cosines(np.column_stack([step_columns(size, cuts), bend_columns(size)]))
    sines = np.sin(np.pi * np.arange(1, size) / (2 * size))
    power = 1 + 0.01 / sines**2 if spectrum is None else spectrum  # At first, noise on a random walk.
    turns = TURNS if spectrum is None else 0
    for turn in range(turns + 1):
        deviation = np.sqrt(power)
        basis, triangle = np.linalg.qr(design / deviation[:, None])
        inverse = np.linalg.pinv(triangle)
        coefficients = inverse @ (basis.T @ (target / deviation))
        residual = target - design @ coefficients
        if turn < turns:
            power = falling_spectrum(residual, (basis**2).sum(axis=1))

    innovations = from_cosines(residual / deviation)
    loudness = np.sqrt(ndimage.uniform_filter1d(innovations**2, NOISE_SPAN).clip(min=1))
    # A step at t has the coefficients sin(πkt/n) / sin(πk/2n), up to a factor. Their squares are cosines.
    weights = np.r_[0, 1 / (4 * size * sines**2 * power)]
    information = weights.sum() - fft.fft(weights).real
    left = information - (_sums_after(from_cosines(basis / deviation[:, None])) ** 2).sum(axis=1)
    free = left > COLLINEAR * information.max()
    errors = np.full(size, np.inf)
    errors[free] = left[free] ** -0.5
    scores = _sums_after(from_cosines(residual / power)) * np.where(free, errors, 0)
    return StepFit(
        shift=unit * coefficients[: len(cuts)],
        error=unit * np.sqrt((inverse[: len(cuts)] ** 2).sum(axis=1)) * loudness[cuts],
        scores=scores / loudness,
        errors=unit * errors * loudness,
        innovations=innovations,
        spectrum=power,
        deviance=float((np.log(power) + residual**2 / power).sum()),
    )


def step_at(values: FloatArray, row: int) -> tuple[float, float]:
    """The size of a step at one row, and its standard error, from the samples near it. NaN is missing."""
    rows = np.flatnonzero(~np.isnan(values))
    cut = int(np.searchsorted(rows, row))
    near = rows[max(cut - REACH, 0) : cut + REACH]
    if not 0 < cut < len(rows) or len(near) < LEAST_SAMPLES:
        return 0.0, np.inf
    fit = fit_steps(values[near], np.array([min(cut, REACH)]))
    return float(fit.shift[0]), float(fit.error[0])


def _sums_after(columns: FloatArray) -> FloatArray:
    """Each column's product with a step at each sample."""
    return np.cumsum(columns[::-1], axis=0)[::-1]
