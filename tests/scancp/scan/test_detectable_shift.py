import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks import detectable


def estimate(y, **settings):
    return scancp.scan_cp(y, solver="lstsq", **settings).detectable_shift.iloc[0]


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=1000)


@pytest.mark.slow
def test_a_shift_of_that_size_is_mostly_found_and_one_of_half_that_is_not():
    kinds = [detectable.normal, detectable.drifting, detectable.seasonal, detectable.correlated] * 15
    trials = [detectable.Trial(kind, 0.01, 9, seed) for seed, kind in enumerate(kinds)]
    assert np.mean([trial.finds(1) for trial in trials]) >= 0.7
    assert np.mean([trial.finds(0.5) for trial in trials]) <= 0.4


@pytest.mark.parametrize("unit", [-3.0, 1e-100, 1e100])
def test_it_is_in_the_units_of_the_series(noise, unit):
    assert estimate(unit * (noise + 500)) == pytest.approx(abs(unit) * estimate(noise), rel=1e-3)


def test_known_steps_and_cycles_hide_little(noise):
    t = np.arange(1000)
    busy = noise + 30 * (t >= 900) + 10 * np.sin(2 * np.pi * t / 24)
    assert estimate(busy) == pytest.approx(estimate(noise), rel=0.2)


def test_it_rises_with_a_smaller_alpha_and_with_recent_noise(noise):
    assert estimate(noise, alpha=1e-6) > 1.2 * estimate(noise)
    louder = np.where(np.arange(1000) < 750, 1, 3)
    assert estimate(noise * louder) > 1.4 * estimate(noise * louder[::-1])


@pytest.mark.parametrize("settings", [{"threshold": "auto"}, {"kinds": ["spread"]}, {"min_segment": 60}])
def test_it_is_unknown_where_no_such_shift_is_tested(noise, settings):
    assert np.isnan(estimate(noise, **settings))


def test_short_gappy_and_constant_series_have_one(noise):
    assert 0 < estimate(noise[:9]) < np.inf
    assert 0 < estimate(np.where(noise > 1, np.nan, noise)) < np.inf
    assert estimate(np.full(50, 7.0)) == 0


def test_a_monitor_has_that_of_its_latest_scan(noise):
    table = pd.DataFrame({"quiet": noise, "loud": 10 * noise})
    monitor = scancp.Monitor()
    monitor.update(table)
    assert monitor.detectable_shift.to_dict() == pytest.approx(
        {name: estimate(table[name]) for name in table}
    )
