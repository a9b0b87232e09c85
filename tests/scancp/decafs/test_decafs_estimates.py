import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from scancp.decafs import (
    _scale,
    best_parameters,
    cost,
    data_rwar,
    estim_var,
    estimate_parameters,
    eval_eta_nu,
)

Y = data_rwar(50_000, 0.5, 2, 0.5, "updown", 10, 20, seed=0).y
LAGS = np.arange(1, 16)


def curves(phi):
    return np.column_stack([LAGS, 2 * (1 - phi**LAGS) / (1 - phi**2)])


@given(st.lists(st.integers(-9, 9) | st.floats(-1e3, 1e3), min_size=2, max_size=40))
def test_sn_and_qn_are_the_order_statistics_that_define_them(values):
    def definitions(x):
        n, distances = len(x), np.abs(np.subtract.outer(x, x))
        pairs = np.sort(distances[np.triu_indices(n, 1)])
        return np.sort(np.sort(distances)[:, n // 2])[(n - 1) // 2], pairs[(n // 2 + 1) * (n // 2) // 2 - 1]

    x, ruler = np.array(values, float), np.arange(len(values), dtype=float)
    factors = np.divide([_scale.sn(ruler), _scale.qn(ruler)], definitions(ruler))
    np.testing.assert_allclose([_scale.sn(x), _scale.qn(x)], factors * definitions(x), atol=1e-300)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 8, 9, 12, 13, 20])
@pytest.mark.parametrize("scale", [_scale.sn, _scale.qn])
def test_sn_and_qn_are_unbiased_in_small_samples(scale, n):
    draws = np.random.default_rng(n).normal(size=(2400 // n, n))
    assert np.mean([scale(draw) for draw in draws]) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("missing", [0, 0.4])
def test_the_true_parameters_are_recovered_despite_shifts(missing):
    y = np.where(np.random.default_rng(0).random(len(Y)) < missing, np.nan, Y)
    assert vars(estimate_parameters(y)) == pytest.approx({"sd_eta": 0.5, "sd_nu": 2, "phi": 0.5}, rel=0.15)


def test_negative_autocorrelation_is_found_only_when_allowed():
    y = data_rwar(20_000, 0.2, 1, -0.6, seed=0).y
    assert estimate_parameters(y).phi == 0
    assert estimate_parameters(y, phi_lower=-1).phi == pytest.approx(-0.6, abs=0.03)


def test_each_model_leaves_out_its_part():
    assert estimate_parameters(Y, "AR").sd_eta == best_parameters(Y, sd_eta=False).sd_eta == 0
    assert vars(estimate_parameters(Y, "RW")) == pytest.approx(vars(eval_eta_nu(estim_var(Y, 15), 0)))


@pytest.mark.parametrize(("eta", "nu", "phi"), [(0.3, np.inf, 0.9), (np.inf, 1.5, 0.9), (0.4, 1.9, 0.3)])
def test_bounded_estimates_are_the_best_within_the_bounds(eta, nu, phi):
    y = Y[:5000]
    v, found = estim_var(y, 15), estimate_parameters(y, sd_eta_upper=eta, sd_nu_upper=nu, phi_upper=phi)
    fits = [lsq_linear(curves(each), v, (0, [eta**2, nu**2]), "bvls") for each in np.linspace(0, phi, 50)]
    assert np.less_equal([found.sd_eta, found.sd_nu, found.phi], [eta, nu, phi]).all()
    assert cost(v, **vars(found)) <= 2 * min(fit.cost for fit in fits) + 1e-9


@pytest.mark.parametrize("v", [LAGS**2.0, 1 / LAGS])
def test_a_variance_that_would_be_negative_is_zero(v):
    found, best = eval_eta_nu(v, 0.2), lsq_linear(curves(0.2), v, (0, np.inf), "bvls").x
    assert min(best) == 0
    assert [found.sd_eta**2, found.sd_nu**2] == pytest.approx(best)


def test_noise_that_cannot_be_told_from_a_walk_is_one_in_a_long_series():
    y = data_rwar(50_000, 0, 1, 0.99, seed=1).y
    assert estimate_parameters(y, "AR").phi > 0.98
    found = estimate_parameters(y)
    assert found.phi <= 0.9
    assert curves(found.phi) @ [found.sd_eta**2, found.sd_nu**2] == pytest.approx(
        curves(0.99)[:, 1], rel=0.05
    )
