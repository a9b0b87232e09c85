from itertools import combinations

import numpy as np
import pytest
import ruptures
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space, toeplitz

from scancp.decafs import Parameters, _solver, data_rwar, decafs

PHIS = [-0.99, -0.6, -1e-9, 0.0, 1e-9, 0.3, 0.9, 0.999]


def least_squares(y, model, changes, last_level=None):
    """The least unpenalised cost and its levels, from the dense covariance of the observed noise."""
    n, seen = len(y), ~np.isnan(y)
    covariance = toeplitz(model.phi ** np.arange(n))[np.ix_(seen, seen)] / (1 - model.phi**2)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)) / model.sd_nu
    drift = np.delete(np.diff(np.eye(n), axis=0), np.array(changes, int) - 1, axis=0)
    design, fixed = whiten @ np.eye(n)[seen], np.empty((0, n))
    if model.sd_eta:
        design = np.vstack([design, drift / model.sd_eta])
    else:
        fixed = drift
    if last_level is not None:
        fixed = np.vstack([fixed, np.eye(n)[-1]])
    base = last_level or 0.0
    target = np.r_[whiten @ (y[seen] - base), np.zeros(len(design) - seen.sum())]
    basis = null_space(fixed) if len(fixed) else np.eye(n)
    levels = basis @ np.linalg.lstsq(design @ basis, target)[0]
    return np.sum((design @ levels - target) ** 2), levels + base


def brute_force(y, model, beta, last_level=None):
    sets = (changes for size in range(len(y)) for changes in combinations(range(1, len(y)), size))
    return min(least_squares(y, model, changes, last_level)[0] + beta * len(changes) for changes in sets)


@pytest.mark.parametrize("phi", PHIS)
@pytest.mark.parametrize("sd_eta", [0.0, 0.3, 2.0])
@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), beta=st.sampled_from([0.05, 1.0, 4.0, 30.0]), gaps=st.booleans())
def test_the_minimum_is_that_of_brute_force(phi, sd_eta, seed, beta, gaps):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 9)
    y = np.round(rng.normal(size=n) + np.cumsum(rng.choice([0, 0, 4, -30], n)), rng.choice([0, 6]))
    if gaps:
        y[rng.choice(n, n // 2)] = np.nan
    model = Parameters(sd_eta, 0.8, phi)
    result = decafs(y, beta, model)
    misfit, levels = least_squares(y, model, result.changepoints)
    assert result.objective == pytest.approx(brute_force(y, model, beta), rel=1e-8, abs=1e-8)
    assert result.objective == pytest.approx(misfit + beta * len(result.changepoints), rel=1e-8, abs=1e-8)
    np.testing.assert_allclose(result.signal, levels, atol=1e-6)


def test_drift_and_noise_that_cancel_each_others_memory_are_solved():
    model = Parameters(sd_eta=2.0, sd_nu=1.0, phi=-0.25)  # λ + γφ = 0
    y = np.array([0.3, -1, 9, 8, 11, 2, 2.5])
    assert decafs(y, 3, model).objective == pytest.approx(brute_force(y, model, 3))


@pytest.mark.parametrize("model", [Parameters(0, 1, 0), Parameters(0.5, 2, 0.7), Parameters(0, 1, -0.5)])
def test_the_cost_function_is_the_least_cost_for_each_last_level(model):
    y = np.array([10.3, 9, 17, 18, 16.5, 12])
    result = decafs(y, 4, model)
    pieces = result.cost_function
    assert pieces.minimum.min() == pytest.approx(result.objective)
    np.testing.assert_array_equal(pieces.low[1:], pieces.high[:-1])
    for piece in pieces.itertuples():
        level = (piece.low + piece.high) / 2
        value = ((level - piece.center) / piece.width) ** 2 + piece.minimum
        assert value == pytest.approx(brute_force(y, model, 4, level))


def test_without_drift_or_memory_it_is_optimal_partitioning():
    y = data_rwar(200, type="rand1", nb_seg=12, jump_size=1.2, seed=1).y
    expected = ruptures.KernelCPD(min_size=1).fit(y).predict(pen=4)[:-1]
    assert len(expected) > 10
    assert decafs(y, 4, Parameters(0, 1, 0)).changepoints.tolist() == expected


@pytest.mark.parametrize("phi", [-0.9, 0.0, 0.5, 0.95])
@pytest.mark.parametrize("sd_eta", [0.0, 0.2])
def test_neither_the_bound_on_residuals_nor_the_size_of_the_tables_alters_the_answer(
    monkeypatch, phi, sd_eta
):
    y = data_rwar(3000, 0.3, 1.5, 0.9, "rand1", 30, 10, seed=2).y
    y[np.random.default_rng(0).random(3000) < 0.1] = np.nan
    model = Parameters(sd_eta, 1, phi)
    usual = decafs(y, model_param=model)
    monkeypatch.setattr(_solver, "_reach", lambda phi, beta: 1e5)
    monkeypatch.setattr(_solver, "TABLE_ROWS", 3)
    assert decafs(y, model_param=model).objective == pytest.approx(usual.objective, rel=1e-12)


def test_a_million_samples_keep_their_precision_after_huge_shifts():
    n, model = 10**6, Parameters(0.05, 1, 0.2)
    truth = data_rwar(n, **vars(model), type="updown", nb_seg=500, jump_size=15, seed=3)
    result = decafs(truth.y + 1e9 * (np.arange(n) // 100_000), 40, model)
    np.testing.assert_array_equal(result.changepoints, truth.changepoints)
    assert result.cost_function.minimum.min() == pytest.approx(n + 40 * 499, rel=0.005)
    np.testing.assert_allclose(
        result.signal[-1000:] - 9e9, decafs(truth.y[-3000:], 40, model).signal[-1000:], atol=1e-4
    )


def test_shifts_and_their_errors_are_those_of_generalised_least_squares():
    model, t = Parameters(0.3, 1.5, 0.6), np.arange(120)
    y = data_rwar(120, **vars(model), type="updown", nb_seg=3, jump_size=25, seed=4).y
    y[[10, 37, 38, 39, 81]] = np.nan
    table = decafs(y, model_param=model).to_frame()
    assert table["index"].tolist() == [40, 80]
    seen = ~np.isnan(y)
    noise = model.sd_nu**2 * toeplitz(model.phi**t) / (1 - model.phi**2)
    weights = np.linalg.inv((noise + model.sd_eta**2 * np.minimum.outer(t, t))[np.ix_(seen, seen)])
    design = (t[seen, None] >= [0, 40, 80]).astype(float)
    covariance = np.linalg.inv(design.T @ weights @ design)
    np.testing.assert_allclose(table["shift"], (covariance @ design.T @ weights @ y[seen])[1:])
    np.testing.assert_allclose(table["shift_se"], np.sqrt(np.diag(covariance))[1:])
