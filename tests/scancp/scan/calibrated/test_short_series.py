import numpy as np
import pytest
from statsmodels.datasets import nile

import scancp


def test_the_nile_drops_once(scan):
    assert scan(nile.load().data["volume"]).changepoints.tolist() == [28]


@pytest.mark.parametrize(("n", "size"), [(40, 4), (400, 3)])
def test_a_step_in_the_middle_is_found(n, size):
    step = size * (np.arange(n) >= n // 2)
    found = [
        scancp.scan_cp(step + np.random.default_rng(seed).normal(size=n), solver="lstsq").changepoints
        for seed in range(50)
    ]
    assert np.mean([len(each) == 1 and abs(each[0] - n // 2) <= 2 for each in found]) >= 0.9


@pytest.mark.parametrize(
    "shape",
    [lambda x: x, lambda x: np.exp(3 * x) / 19, lambda x: np.exp(-(((x - 0.5) / 0.2) ** 2))],
    ids=["ramp", "growth", "hump"],
)
def test_a_smooth_series_is_not_cut_into_steps(shape):
    rng = np.random.default_rng(0)
    series = [
        height * shape(np.linspace(0, 1, n)) + rng.normal(size=n)
        for n in (20, 35, 60, 100)
        for height in np.geomspace(3, 3000, 10)
    ]
    assert np.mean([len(scancp.scan_cp(y, solver="lstsq").changepoints) > 0 for y in series]) <= 0.05


def test_a_long_series_with_few_samples_has_no_room_for_a_change():
    y = np.r_[np.zeros(5), np.full(150, np.nan), np.arange(5.0)]
    assert scancp.scan_cp(y, solver="lstsq").changepoints.tolist() == []


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.arange(8.0), {}, "too short: it has 8 samples"),
        (np.arange(100.0), {"w": 50}, "Use a window of at most 49"),
        (np.r_[np.ones(5), np.full(50, np.nan)], {}, "5 samples that are not missing"),
        (np.arange(100.0), {"min_segment": 60}, "leaves no room"),
        (np.arange(100.0), {"period": 60}, "more than two cycles"),
    ],
)
def test_too_few_samples_are_refused(y, options, message):
    with pytest.raises(scancp.InputError, match=message):
        scancp.scan_cp(y, solver="lstsq", **options)
