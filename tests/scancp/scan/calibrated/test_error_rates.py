"""`alpha`, the standard errors and the intervals mean what they say."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scancp
from benchmarks.drift_suite import wander, white
from benchmarks.hard_suite import autoregressive

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("phi", [0, 0.8])
@pytest.mark.parametrize(("n", "count"), [(100, 150), (1000, 60), (20_000, 10)])
def test_quiet_series_raise_few_alarms(n, count, phi):
    noise, alpha = autoregressive(phi), 0.1
    results = (
        scancp.scan_cp(noise(np.random.default_rng(seed), n), alpha=alpha, solver="lstsq")
        for seed in range(count)
    )
    assert np.mean([len(result.changepoints) > 0 for result in results]) <= 2 * alpha


@pytest.mark.parametrize(("noise", "size"), [(white, 2.5), (autoregressive(0.6), 6)], ids=["white", "AR"])
def test_intervals_cover_the_truth_and_no_more(noise, size):
    rng, n = np.random.default_rng(0), 48_000
    truth = np.arange(400, n, 400) + rng.integers(-100, 100, n // 400 - 1)
    sizes, jumps = size * rng.choice([-1, 1], len(truth)), np.zeros(n)
    jumps[truth] = sizes
    table = scancp.scan_cp(wander(rng, n) + noise(rng, n) + jumps.cumsum(), solver="lstsq").to_frame()
    nearest = np.abs(table["index"].to_numpy()[:, None] - truth).argmin(axis=1)
    assert len(table) >= 0.85 * len(truth)

    covered = (table["index_low"] <= truth[nearest]) & (truth[nearest] <= table["index_high"])
    assert covered.mean() >= 0.9
    assert (table["index_high"] - table["index_low"]).mean() < 3
    errors = (table["shift"] - sizes[nearest]) / table["shift_se"]
    assert (errors.abs() < stats.norm.ppf(0.975)).mean() >= 0.9
    assert errors.std() > 0.75


def test_a_change_is_reported_when_its_p_value_is_under_alpha():
    y = np.random.default_rng(0).normal(size=600) + 1.2 * (np.arange(600) >= 300)
    (p_value,) = scancp.scan_cp(y, solver="lstsq").to_frame()["p_value"]
    assert len(scancp.scan_cp(y, alpha=p_value * 10, solver="lstsq").changepoints) == 1
    assert len(scancp.scan_cp(y, alpha=p_value / 10, solver="lstsq").changepoints) == 0


def test_the_table_has_every_figure(scan):
    y = np.random.default_rng(0).normal(size=400) - 5 * (np.arange(400) >= 150)
    (row,) = scan(y).to_frame().itertuples()
    assert row.index_low <= row.index == 150 <= row.index_high
    assert row.shift == pytest.approx(-5, abs=3 * row.shift_se)
    assert 0 <= row.p_value < 1e-6
    assert row.time is pd.NaT
