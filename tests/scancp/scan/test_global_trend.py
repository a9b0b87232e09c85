import numpy as np
import pytest

import scancp


def wave(n, period):
    trend = 10 * np.sin(2 * np.pi * np.arange(n) / period)
    return trend, trend + np.random.default_rng(0).normal(size=n)


@pytest.mark.parametrize(("n", "period", "error"), [(60, 60, 0.6), (1000, 200, 0.3), (200_000, 500, 0.2)])
def test_the_trend_is_followed_at_any_length(n, period, error):
    trend, y = wave(n, period)
    fit = scancp.fit_global_mlp(y)
    assert np.std(fit.smooth_curve - trend) < error
    np.testing.assert_allclose(fit.smooth_curve + fit.residual, y, atol=1e-12)


def test_noise_is_not_taken_for_a_trend():
    assert np.std(scancp.fit_global_mlp(np.random.default_rng(0).normal(size=5000)).smooth_curve) < 0.06


def test_gaps_are_bridged_without_swinging():
    trend, y = wave(30_000, 1000)
    y[::3] = y[:500] = y[10_000:20_000] = np.nan
    fit = scancp.fit_global_mlp(y)
    assert np.abs(fit.smooth_curve).max() < 20
    assert np.std((fit.smooth_curve - trend)[500:10_000]) < 0.25
    np.testing.assert_array_equal(np.isnan(fit.residual), np.isnan(y))


@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (-1e200, 0), (1, 1e9)])
def test_units_do_not_matter(unit, offset):
    _, y = wave(2000, 700)
    moved = scancp.fit_global_mlp(unit * y + offset).smooth_curve
    np.testing.assert_allclose((moved - offset) / unit, scancp.fit_global_mlp(y).smooth_curve, atol=1e-5)


def test_the_model_predicts_at_and_between_samples():
    fit = scancp.fit_global_mlp(wave(777, 300)[1])
    curve = fit.smooth_curve
    np.testing.assert_allclose(fit.mlp_model.predict(np.arange(777)), curve, atol=1e-9)
    np.testing.assert_allclose(fit.mlp_model.predict(100.5), curve[100:102].mean(), atol=0.01)


@pytest.mark.parametrize("y", [[2.0], [np.nan, 2, np.nan], [2.0] * 500])
def test_a_lone_value_gives_a_flat_trend(y):
    np.testing.assert_allclose(scancp.fit_global_mlp(y).smooth_curve, 2.0)


def test_a_series_without_samples_is_refused():
    with pytest.raises(scancp.InputError, match="Every sample is missing"):
        scancp.fit_global_mlp([np.nan] * 9)
