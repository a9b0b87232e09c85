"""The suites, on few seeds. `benchmarks/accuracy.py` runs them in full."""

import numpy as np
import pytest

import scancp
from benchmarks import drift_suite, hard_suite

pytestmark = pytest.mark.slow


def lstsq(y):
    return scancp.scan_cp(y, solver="lstsq").changepoints


def test_the_drift_suite(scan):
    scores, alarms = np.transpose(
        [
            drift_suite.score(lambda y: scan(y).changepoints, scenario, range(100, 105))
            for scenario in drift_suite.SCENARIOS.values()
        ]
    )
    assert scores.mean() >= 0.98
    assert scores.min() >= 0.88
    assert alarms.mean() <= 0.02


@pytest.mark.parametrize("name", hard_suite.SCENARIOS)
def test_a_hard_scenario(name):
    scenario = hard_suite.SCENARIOS[name]
    f1, alarms = drift_suite.score(lstsq, scenario, range(1 if scenario.n > 10_000 else 10))
    assert f1 >= 0.9
    assert alarms <= 0.1


def test_the_drift_suite_with_a_tenth_missing():
    def with_holes(y):
        return lstsq(np.where(np.random.default_rng(len(y)).random(len(y)) < 0.1, np.nan, y))

    scores = [drift_suite.score(with_holes, each, range(4))[0] for each in drift_suite.SCENARIOS.values()]
    assert np.mean(scores) > 0.95


def test_the_manuals_signal(scan):
    y = scancp.simulate_piecewise_signal_idx(seed=1).z
    result = scan(y)
    assert result.changepoints.tolist() == [300, 700]
    assert result.to_frame()["shift"].tolist() == pytest.approx([-0.8, 1.0], abs=0.05)
    parts = result.decomposition
    np.testing.assert_allclose(parts.corrected_signal + parts.piecewise_constant, y, atol=1e-12)
    table = result.components()
    np.testing.assert_allclose(table[["steps", "trend", "season", "residual"]].sum(axis=1), y, atol=1e-12)
    assert table["residual"].std() == pytest.approx(0.04, rel=0.15)


def test_the_well_log(scan, well_log_path):
    result = scan(np.loadtxt(well_log_path))
    boundaries = np.array([1070, 1526, 1684, 1866, 2048, 2409, 2469, 2531, 2591])
    assert np.abs(result.changepoints - boundaries[:, None]).min(axis=1).max() <= 5
    assert len(result.changepoints) <= 16
    assert len(result.outliers)
