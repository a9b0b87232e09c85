"""Answers of the R package DeCAFS 3.3.3, and the exact minimisers that go with them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scancp import decafs

CASES = json.loads((Path(__file__).parents[2] / "data" / "decafs.json").read_text())
every_case = pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))


def true_parameters(case):
    return {name: case[name] for name in ("sd_eta", "sd_nu", "phi")}


@every_case
def test_changepoints_signal_and_objective_match(case):
    result = decafs.decafs(case["y"], model_param=true_parameters(case))
    assert result.beta == pytest.approx(case["beta"])
    assert result.changepoints.tolist() == case["changepoints"]
    np.testing.assert_allclose(result.signal, case["signal"], atol=1e-6)
    assert result.objective == pytest.approx(case["objective"], abs=1e-6)


@every_case
@pytest.mark.parametrize("scale", ["MAD", "S", "Q"])
def test_lagged_variances_match(case, scale):
    np.testing.assert_allclose(decafs.estim_var(case["y"], type=scale), case["estim_var"][scale], rtol=1e-9)


@every_case
def test_moment_fits_match(case):
    v = case["estim_var"]["MAD"]
    assert decafs.cost(v, **true_parameters(case)) == pytest.approx(case["cost_at_true_parameters"])
    assert vars(decafs.eval_eta_nu(v, 0.3)) == pytest.approx(case["eval_eta_nu_at_phi_0.3"] | {"phi": 0.3})
    assert vars(decafs.best_parameters(case["y"])) == pytest.approx(case["best_parameters"])


@every_case
def test_estimates_fit_the_variances_at_least_as_well(case):
    v = decafs.estim_var(case["y"], 15)
    ours = vars(decafs.estimate_parameters(case["y"]))
    assert decafs.cost(v, **ours) <= decafs.cost(v, **case["estimate_parameters"]) + 1e-9


def test_the_cleaned_well_log_has_the_twelve_known_changes(well_log_path):
    readings = pd.Series(np.loadtxt(well_log_path))
    residuals = readings - readings.rolling(65, center=True, min_periods=1).median()
    kept = np.flatnonzero(residuals.abs() < 8000)
    known = [1034, 1070, 1526, 1684, 1688, 1866, 2048, 2409, 2469, 2531, 2591, 2779]
    result = decafs.decafs(readings[kept] / residuals[kept].std())
    assert kept[result.changepoints].tolist() == known
