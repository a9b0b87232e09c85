import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scancp
from scancp._scan.detector import raw_detector
from scancp._scan.fit import blocks
from scancp._scan.fit.basis import starting_basis
from scancp._scan.fit.settings import FitSettings

both_solvers = pytest.mark.parametrize("solver", ["lstsq", "lightning"])


def noise(n, seed=0, missing=0.0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(n) < missing, np.nan, rng.normal(size=n))


def detector(y, solver, w=100):
    return raw_detector(scancp.fit_mlp(y, w, solver=solver))


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_closed_form_matches_a_general_least_squares_solver(missing):
    y = noise(200, missing=missing) + 5 * (np.arange(200) > 90)
    fits = scancp.fit_mlp(y, 30, solver="lstsq")
    curves = starting_basis(fits.settings.networks[1]).curves.T
    for start, rss in enumerate(fits.large_rss):
        window = y[start : start + 60]
        seen = ~np.isnan(window)
        assert rss == pytest.approx(np.linalg.lstsq(curves[seen], window[seen])[1][0], rel=1e-6)


@both_solvers
def test_a_refitted_curve_leaves_the_residual_that_was_kept(solver):
    y = 1e6 + 30 * noise(120, missing=0.1)
    fits = scancp.fit_mlp(y, 20, solver=solver)
    for curves, kept in ((fits.small, fits.small_rss), (fits.large, fits.large_rss)):
        again = [np.nansum((y[matrix[:, 2].astype(int)] - matrix[:, 1]) ** 2) for matrix in curves]
        np.testing.assert_allclose(again, kept, rtol=1e-4)
    assert (len(fits.small), len(fits.large)) == (101, 81)
    np.testing.assert_array_equal(fits.large[-1], fits.large[80:][0])
    np.testing.assert_array_equal(fits.small[3][:, 0], np.linspace(-1, 1, 20))
    assert fits.small[5:5] == []
    with pytest.raises(IndexError, match="0 to 100"):
        fits.small[101]


@both_solvers
def test_block_size_grouping_and_workers_change_no_bit(solver, monkeypatch):
    y = noise(700, missing=0.05).clip(-2) + np.arange(700) // 250
    settings = FitSettings(25, solver)
    monkeypatch.setattr(blocks, "usable_cores", lambda: 3)
    one_by_one = [blocks.fit_blocks([block], settings)[0] for block in blocks.split_blocks(y, 25, 97)]
    expected = blocks.fit_windows(y, settings)
    for fits in (
        blocks.join_blocks(y, settings, blocks.fit_blocks(blocks.split_blocks(y, 25, 13), settings)),
        blocks.fit_windows(y, settings, parallel=True),
        blocks.join_blocks(y, settings, one_by_one),
    ):
        np.testing.assert_array_equal(fits.small_rss, expected.small_rss)
        np.testing.assert_array_equal(fits.large_rss, expected.large_rss)


@both_solvers
@pytest.mark.parametrize(("unit", "offset", "slope"), [(1e-9, 0, 0), (-1e12, 0, 0), (1, 1e9, 0), (1, 0, 100)])
def test_units_offsets_and_straight_trends_do_not_matter(solver, unit, offset, slope):
    y = noise(500, missing=0.05) + 4 * (np.arange(500) >= 250)
    moved = unit * (y + offset + slope * np.arange(500))
    np.testing.assert_allclose(detector(moved, solver, 50) / unit**2, detector(y, solver, 50), atol=0.01)


@both_solvers
def test_a_huge_step_leaves_other_windows_as_they_were(solver):
    y = noise(1000)
    stepped = detector(y + 1e6 * (np.arange(1000) >= 300), solver)
    np.testing.assert_allclose(stepped[300:], detector(y, solver)[300:], atol=0.01)
    assert stepped.argmax() + 100 == 300


@both_solvers
def test_steps_stand_out_and_a_smooth_trend_does_not(solver):
    t = np.arange(20_000)
    y = noise(len(t)) + 10 * np.sin(2 * np.pi * t / 1000)
    assert np.mean(detector(y, solver) > 9) < 0.1  # Chi-squared with four degrees of freedom gives 0.06.
    assert detector(y + 2.0 * (t // 1000), solver)[900::1000].min() > 9


@both_solvers
def test_the_networks_absorb_about_as_little_of_a_step_as_a_cubic_does(solver):
    step = 1.0 * (np.arange(201) >= 100)
    cubic_leaves = np.polyfit(np.linspace(-1, 1, 200), step[:200], 3, full=True)[1][0]
    assert detector(step, solver)[0] == pytest.approx(cubic_leaves, rel=0.05)


@both_solvers
def test_constant_straight_and_empty_windows_leave_no_residual(solver):
    y = np.r_[np.full(50, 0.1), np.full(50, np.nan), 3.7 + 0.3 * np.arange(50)]
    fits = scancp.fit_mlp(y, 10, solver=solver)
    assert not fits.large_rss.any()
    assert not fits.small_rss.any()
    np.testing.assert_allclose(fits.small[45][:, 1], 0.1)
    assert np.isnan(fits.small[60][:, 1]).all()


@both_solvers
@given(w=st.integers(4, 40), extra=st.integers(1, 60), missing=st.floats(0, 1), units=st.integers(1, 12))
def test_any_pattern_of_gaps_gives_a_finite_residual_no_worse_than_a_constant(
    solver, w, extra, missing, units
):
    y = noise(2 * w + extra, seed=extra, missing=missing).round(extra % 3)
    fits = scancp.fit_mlp(y, w, {"hl1": units, "hl2": units}, solver=solver)
    for rss, length in ((fits.small_rss, w), (fits.large_rss, 2 * w)):
        about_zero = np.convolve(np.nan_to_num(y) ** 2, np.ones(length), "valid")
        assert np.all((rss >= 0) & (rss <= 1.2 * about_zero + 1e-9))


def test_the_closed_form_and_the_trend_import_no_torch():
    script = (
        "import sys, scancp; y = scancp.simulate_piecewise_signal_idx().z;"
        "scancp.fit_mlp(y, solver='lstsq', parallel=True).small[0]; scancp.fit_global_mlp(y);"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"w": 3}, "at least 4"),
        ({"w": 150}, "at most 149"),
        ({"solver": "adam"}, "solver must be one of"),
        ({"accelerator": "abacus"}, "accelerator must be one of"),
        ({"mlp_control": {"epochs": 3}}, "no field 'epochs'"),
        ({"mlp_control": [3]}, "must be a dict"),
        ({"mlp_control": {"hl1": None}}, "'hl1'.* whole number"),
        ({"mlp_control": {"lr2": 0}}, "'lr2'.* number in"),
        ({"mlp_control": {"act1": "relu"}}, "Act_Logistic"),
        ({"solver": "lstsq", "mlp_control": {"ep1": 3}}, "cannot honour mlp_control.'ep1'"),
        ({"solver": "lstsq", "accelerator": "gpu"}, "cannot honour accelerator"),
    ],
)
def test_a_wrong_setting_is_named(arguments, message):
    with pytest.raises(scancp.InputError, match=message):
        scancp.fit_mlp(noise(300), **arguments)
