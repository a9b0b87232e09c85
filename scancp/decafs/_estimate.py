"""Estimate the model's parameters from a series."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scancp._errors import InputError, check_choice, check_integer, check_number
from scancp._signal import as_series
from scancp.decafs._moments import FREE, ZERO, Range, fit_moments, noise_curve
from scancp.decafs._parameters import Parameters
from scancp.decafs._samples import Samples
from scancp.decafs._variogram import Variogram, measure

MODELS: dict[str, dict[str, float]] = {
    "RWAR": {},
    "AR": {"sd_eta": 0.0},
    "RW": {"phi": 0.0},
}  # what each fixes
LAGS = 15
PHI_LIMIT = 0.999  # nearer to 1, the noise cannot be told from the walk
PHI_GRID, PHI_ZOOMS = 101, 4  # each zoom narrows the search 50-fold, to about 1e-7 in the end
SLOPE_STEPS = 2.0  # sd_eta in slopes: enough for the walk to follow a line more cheaply than a staircase
SHORTFALL = 8.0  # over √n: three standard errors of the logarithm of a squared MAD of differences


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
    return _estimate(Samples.of(as_series(y)), check_integer("k", k, least=1), **ranges)


def complete_parameters(samples: Samples, given: Mapping[str, float]) -> Parameters:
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


def _estimate(samples: Samples, lags: int, sd_eta: Range, sd_nu: Range, phi: Range) -> Parameters:
    variogram = measure(samples, lags)
    unit = variogram.unit
    eta_range, nu_range = ((low / unit, high / unit) for low, high in (sd_eta, sd_nu))
    for _ in range(PHI_ZOOMS):
        phis = np.linspace(*phi, PHI_GRID)
        fit = fit_moments(variogram.lags, variogram.variances, phis, eta_range, nu_range)
        step = phis[1] - phis[0]
        phi = (max(phi[0], fit.phi - step), min(phi[1], fit.phi + step))
    fit = _cover_slope(_cover_first_lag(fit, variogram, len(samples)), variogram.slope, eta_range[1])
    return Parameters(np.clip(fit.sd_eta * unit, *sd_eta), np.clip(fit.sd_nu * unit, *sd_nu), fit.phi)


def _cover_first_lag(fit: Parameters, variogram: Variogram, n: int) -> Parameters:
    """Give back the noise that a smooth trend hides.

    Such a trend bends the variances upwards, so the fit passes under the first of them, and ordinary
    rises would count as changes.
    """
    lags, measured = variogram.lags[:1], variogram.variances[0]
    walk, noise = lags[0] * fit.sd_eta**2, noise_curve(lags, np.array(fit.phi))[0]
    if walk + noise * fit.sd_nu**2 >= measured * math.exp(-SHORTFALL / math.sqrt(n)):
        return fit
    return replace(fit, sd_nu=math.sqrt((measured - walk) / noise))


def _cover_slope(fit: Parameters, slope: float, sd_eta_upper: float) -> Parameters:
    """Let the walk follow a steady slope, which variances do not see. Without a walk, it is noise."""
    least = SLOPE_STEPS * slope
    if least <= sd_eta_upper:
        return replace(fit, sd_eta=max(fit.sd_eta, least))
    return replace(fit, sd_eta=sd_eta_upper, sd_nu=max(fit.sd_nu, slope))
