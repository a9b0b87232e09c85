"""Estimate the model's parameters from a series."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scancp._errors import InputError, check_choice, check_integer, check_number
from scancp._signal import as_series
from scancp.decafs._moments import FREE, ZERO, Range, fit_moments, model_curve, noise_curve
from scancp.decafs._observations import Observations
from scancp.decafs._parameters import Parameters
from scancp.decafs._solver import default_beta
from scancp.decafs._variogram import Variogram, measure

# What each model fixes.
MODELS: dict[str, dict[str, float]] = {"RWAR": {}, "AR": {"sd_eta": 0.0}, "RW": {"phi": 0.0}}
LAGS = 15
PHI_LIMIT = 0.999  # nearer to 1, the noise cannot be told from the walk
PHI_GRID = 101  # values of φ tried in each zoom
PHI_ZOOMS = 4  # each zoom narrows the search 50-fold, to about 1e-7 in the end
VARIANCE_ERROR = 2.7  # over √n: the relative standard error of a squared MAD of differences
SHORTFALL = 3.0  # standard errors by which the fit may pass under the first variance
SLOPE_SAVING = 1 / 3  # what a change may gain from a steady slope alone: little beside any usual beta
SLOPE_STEPS = (2.0, 16.0)  # sd_eta in slopes: enough for each rise, and no gap may hide every change
# The search slows as 1 / (1 − φ). So a long series gets no higher a φ than this, if a random walk can
# make up the difference to within the variances' error.
QUICK_PHI = 0.9
LONG_SERIES = 10_000


def estimate_parameters(
    y: object,
    model: str = "RWAR",
    k: int = LAGS,
    phi_lower: float = 0.0,
    phi_upper: float = PHI_LIMIT,
    sd_eta_upper: float = math.inf,
    sd_nu_upper: float = math.inf,
    warning_message: bool = False,
) -> Parameters:
    """Fit the model to the robust variances of lagged differences, which a few shifts hardly move.

    Args:
        y: One series. NaN and gaps in a time index are missing samples.
        model: "RWAR"; "AR", which has no random walk; or "RW", whose noise is independent.
        k: The number of lags. A short series uses fewer.
        phi_lower: The least autocorrelation. -1 allows any negative one.
        phi_upper: The greatest autocorrelation.
        sd_eta_upper: The greatest deviation of the walk's steps.
        sd_nu_upper: The greatest deviation of the noise's innovations.
        warning_message: Warn that the estimates deserve a look.
    """
    low = check_number("phi_lower", phi_lower, low=-1, high=1, ends="[]")
    high = check_number("phi_upper", phi_upper, low=-1, high=1, ends="[]")
    if low > high:
        raise InputError(f"phi_lower must not exceed phi_upper, but {low:g} is above {high:g}.")
    ranges = {
        "sd_eta": (0.0, check_number("sd_eta_upper", sd_eta_upper, low=0, ends="[]")),
        "sd_nu": (0.0, check_number("sd_nu_upper", sd_nu_upper, low=0, ends="[]")),
        "phi": tuple(np.clip([low, high], -PHI_LIMIT, PHI_LIMIT)),
    }
    ranges |= dict.fromkeys(MODELS[check_choice("model", model, MODELS)], ZERO)
    if warning_message:
        warn_of_estimation()
    return _estimate(Observations.of(as_series(y)), check_integer("k", k, least=1), **ranges)


def complete_parameters(samples: Observations, given: Mapping[str, float]) -> Parameters:
    """Estimate the parameters that are not given, with the others held at their values."""
    ranges = {"sd_eta": FREE, "sd_nu": FREE, "phi": (0.0, PHI_LIMIT)}
    if given.keys() == ranges.keys():
        return Parameters(**given)
    return _estimate(samples, LAGS, **ranges | {name: (value, value) for name, value in given.items()})


def warn_of_estimation() -> None:
    warnings.warn(
        "The model's parameters are estimated from the data. Check the fit, as with guided_model_selection.",
        stacklevel=3,
    )


def _estimate(samples: Observations, lags: int, sd_eta: Range, sd_nu: Range, phi: Range) -> Parameters:
    variogram = measure(samples, lags)
    n = len(samples)
    unit = variogram.unit
    error = VARIANCE_ERROR / math.sqrt(n)
    eta_range, nu_range = ((low / unit, high / unit) for low, high in (sd_eta, sd_nu))
    fit = _fit(variogram, eta_range, nu_range, phi)
    if n >= LONG_SERIES and sd_eta == FREE and phi[0] < QUICK_PHI < fit.phi:
        quick = _fit(variogram, eta_range, nu_range, (phi[0], QUICK_PHI))
        apart = model_curve(variogram.lags, quick) - model_curve(variogram.lags, fit)
        if np.linalg.norm(apart) <= error * np.linalg.norm(variogram.variances):
            fit = quick
    if sd_eta == FREE:
        fit = _cover_first_lag(fit, variogram, SHORTFALL * error)
    if variogram.slope:
        fit = _cover_slope(fit, variogram.slope, samples)
        if not sd_eta[1]:  # Without a walk, the slope can only be noise.
            fit = replace(fit, sd_nu=max(fit.sd_nu, variogram.slope))
    return Parameters(np.clip(fit.sd_eta * unit, *sd_eta), np.clip(fit.sd_nu * unit, *sd_nu), fit.phi)


def _fit(variogram: Variogram, sd_eta: Range, sd_nu: Range, phi: Range) -> Parameters:
    """Search all of phi's range, where a local optimiser could stop at the wrong minimum."""
    for _ in range(PHI_ZOOMS):
        phis = np.linspace(*phi, PHI_GRID)
        fit = fit_moments(variogram.lags, variogram.variances, phis, sd_eta, sd_nu)
        step = phis[1] - phis[0]
        phi = (max(phi[0], fit.phi - step), min(phi[1], fit.phi + step))
    return fit


def _cover_first_lag(fit: Parameters, variogram: Variogram, error: float) -> Parameters:
    """Restore the noise variance that a smooth trend hides.

    Such a trend bends the variances upwards, so the fit passes under the first of them, and ordinary
    rises would count as changes.
    """
    lag = variogram.lags[:1]
    measured = variogram.variances[0]
    fitted = model_curve(lag, fit)[0]
    if fitted >= measured * math.exp(-error):
        return fit
    lacking = (measured - fitted) / noise_curve(lag, np.array(fit.phi))[0]
    return replace(fit, sd_nu=math.sqrt(fit.sd_nu**2 + lacking))


def _cover_slope(fit: Parameters, slope: float, samples: Observations) -> Parameters:
    """Let the walk follow a steady slope, which variances do not see, without the help of changes."""
    # Crossing the longest gap must cost less than half the usual penalty.
    across_gap = math.sqrt(2 * np.diff(samples.ticks).max() / default_beta(samples))
    # In noise of long-run deviation σ, a change saves 2·slope²·σ / sd_eta³ of the walk's cost.
    under_noise = (2 * slope**2 * fit.sd_nu / (1 - fit.phi) / SLOPE_SAVING) ** (1 / 3)
    under_noise = min(under_noise, fit.sd_nu)  # That holds only while the walk is the slower of the two.
    return replace(fit, sd_eta=max(fit.sd_eta, slope * np.clip(across_gap, *SLOPE_STEPS), under_noise))
