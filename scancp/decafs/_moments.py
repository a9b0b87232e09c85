"""Fit the model to the variances of lagged differences, by least squares.

The variance at lag k is k·sd_eta² + 2·sd_nu²·(1 − φᵏ)/(1 − φ²), which for a given φ is linear in the
two squares.
"""

import math

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_choice, check_flags, check_integer
from scancp._signal import as_series, as_vector
from scancp.decafs._observations import Observations
from scancp.decafs._parameters import Parameters, check_parameter
from scancp.decafs._scale import SCALES

Range = tuple[float, float]
FREE: Range = (0.0, math.inf)
ZERO: Range = (0.0, 0.0)
TIE = 1e-13  # of the variances' sum of squares: misfits closer than this differ only by rounding


def estim_var(y: object, nb_k: int = 10, type: str = "MAD") -> FloatArray:
    """The robust variances of the differences of `y` at lags 1 to `nb_k`.

    Args:
        y: One series. Pairs with a missing sample are left out.
        nb_k: The longest lag.
        type: The estimate of scale: "MAD", "S" (Sn) or "Q" (Qn).
    """
    samples = Observations.of(as_series(y))
    scale = SCALES[check_choice("type", type, SCALES)]
    variances = []
    for lag in range(1, check_integer("nb_k", nb_k, least=1) + 1):
        differences = samples.differences(lag)
        if len(differences) < 2:
            raise InputError(
                f"y has fewer than two pairs of samples that are {lag} apart. "
                "Lower nb_k, give more samples, or use estimate_parameters, which picks its lags."
            )
        variances.append(scale(differences) ** 2)
    return np.array(variances)


def cost(v: object, sd_eta: float, sd_nu: float, phi: float) -> float:
    """The sum of squared differences between the variances `v`, at lags 1, 2, ..., and the model's."""
    lags, variances = _as_variances(v)
    return float(np.sum((model_curve(lags, Parameters(sd_eta, sd_nu, phi)) - variances) ** 2))


def eval_eta_nu(v: object, phi: float, sd_eta: bool = True) -> Parameters:
    """The deviations that minimise `cost` for a given `phi`. `sd_eta=False` leaves out the random walk."""
    check_flags(sd_eta=sd_eta)
    phis = np.array([check_parameter("phi", phi)])
    return fit_moments(*_as_variances(v), phis, FREE if sd_eta else ZERO, FREE)


def best_parameters(y: object, nb_k: int = 10, type: str = "MAD", sd_eta: bool = True) -> Parameters:
    """The best of `eval_eta_nu` on `estim_var(y, nb_k, type)`, over phi = 0, 0.01, ..., 0.99."""
    check_flags(sd_eta=sd_eta)
    lags, variances = _as_variances(estim_var(y, nb_k, type))
    return fit_moments(lags, variances, np.arange(100) / 100, FREE if sd_eta else ZERO, FREE)


def model_curve(lags: IntArray, model: Parameters) -> FloatArray:
    """The variance of lagged differences under the model."""
    return lags * model.sd_eta**2 + noise_curve(lags, np.array(model.phi)) * model.sd_nu**2


def noise_curve(lags: IntArray, phi: FloatArray) -> FloatArray:
    """The variance of lagged differences of AR(1) noise with unit innovations."""
    return 2 * (1 - phi**lags) / ((1 - phi) * (1 + phi))


def fit_moments(
    lags: IntArray, variances: FloatArray, phis: FloatArray, sd_eta: Range, sd_nu: Range
) -> Parameters:
    """The best fit with phi among `phis` and each deviation in its range. Ties go to the simpler model."""
    size = variances.max() or 1.0
    target = variances / size
    walk = lags.astype(float)
    noise = noise_curve(lags, phis[:, None])
    eta_range = np.square(sd_eta) / size
    nu_range = np.square(sd_nu) / size

    # The optimum in a box is the free one, or the best point of an edge. Either way one square is the
    # best answer to the other, so it is enough to try these values of each.
    across = noise - np.outer(noise @ walk / (walk @ walk), walk)
    free = across @ target / np.maximum(np.sum(across**2, axis=1), np.finfo(float).tiny)
    etas = [np.full(len(phis), end) for end in eta_range if end < math.inf]
    nus = [np.full(len(phis), end) for end in nu_range if end < math.inf] + [free.clip(*nu_range)]
    pairs = [(eta, _project(target - np.outer(eta, walk), noise, nu_range)) for eta in etas]
    pairs += [(_project(target - nu[:, None] * noise, walk, eta_range), nu) for nu in nus]
    eta, nu = np.transpose(pairs, (1, 2, 0))

    misfit = np.sum((eta[..., None] * walk + nu[..., None] * noise[:, None] - target) ** 2, axis=-1)
    tied = misfit <= misfit.min() + TIE * (target @ target)
    best = np.unravel_index(np.where(tied, np.abs(phis)[:, None], np.inf).argmin(), tied.shape)
    return Parameters(math.sqrt(eta[best] * size), math.sqrt(nu[best] * size), phis[best[0]])


def _project(rest: FloatArray, curve: FloatArray, bounds: FloatArray) -> FloatArray:
    return np.asarray(np.clip(np.sum(rest * curve, axis=-1) / np.sum(curve**2, axis=-1), *bounds))


def _as_variances(v: object) -> tuple[IntArray, FloatArray]:
    variances = as_vector(v, "v")
    if not (variances >= 0).all():
        raise InputError("v must hold variances, none negative or missing. Get them from estim_var.")
    return np.arange(1, len(variances) + 1), variances
