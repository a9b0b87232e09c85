import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import scancp
from scancp._scan.ecdf.peaks import find_peaks

# What the R package scanCP 0.1.0 returns, with positions counted from 0.
REFERENCE = json.loads((Path(__file__).parents[2] / "data" / "scancp_stages.json").read_text())


def numbers(values):
    return np.array(values, dtype=float)


def decompose(y, w=100, solver="lstsq", **options):
    detector = scancp.calc_detector(y, scancp.fit_mlp(y, w, solver=solver))
    return scancp.decompose_signal_core(y, detector, w, w, **options)


@pytest.mark.parametrize("case", REFERENCE["ma"])
def test_moving_average_matches_the_reference(case):
    np.testing.assert_allclose(
        scancp.ma(case["x"], case["n"], case["circular"]), numbers(case["result"]), atol=1e-9
    )


@pytest.mark.parametrize("case", REFERENCE["select_best_spike"])
def test_best_spike_matches_the_reference(case):
    found = scancp.select_best_spike(case["s"], case["right_tail_cutoff"], case["left_tail_cutoff"])
    np.testing.assert_allclose(found, numbers(case["result"]))


@pytest.mark.parametrize("case", REFERENCE["best_split_free"])
def test_best_split_matches_the_reference(case):
    expected = {name: value for name, value in case.items() if name != "labels"}
    assert asdict(scancp.best_split_free(case["labels"])) == pytest.approx(expected)


@pytest.mark.parametrize("case", REFERENCE["detect_cp_ecdf"])
def test_detection_matches_the_reference(case):
    found = scancp.detect_cp_ecdf(case["detector"], case["w"], case["ma_window"])
    assert found.changepoints.tolist() == case["changepoints"]
    assert found.threshold_used == pytest.approx(case["threshold_used"])
    assert found.local_maxima[:, 1].tolist() == case["peak_indices"]
    every_peak = scancp.detect_cp_ecdf(case["detector"], case["w"], case["ma_window"], threshold=0)
    np.testing.assert_allclose(every_peak.ecdf_values, case["peak_ecdf"])
    assert every_peak.ecdf_spacing is None


def test_a_huge_value_spoils_no_mean_that_it_is_not_in():
    np.testing.assert_array_equal(scancp.ma([1e30] + [1.0] * 20, 3)[2:-1], 1.0)


def test_a_plateau_is_no_peak_and_taller_peaks_suppress_near_ones():
    curve = numbers([0, 2, 2, 0, 1, 3, 0, 4, 1, 0, 2, 0])
    assert find_peaks(curve).tolist() == [[3, 5, 3, 6], [4, 7, 6, 9], [2, 10, 9, 11]]
    assert find_peaks(curve, 3)[:, 1].tolist() == [7, 10]


def test_the_detector_is_the_smoothed_excess_of_the_large_window():
    y = np.random.default_rng(0).normal(size=300)
    fits = scancp.fit_mlp(y, 20, solver="lstsq")
    excess = numbers([fits.large_rss[i] - fits.small_rss[i] - fits.small_rss[i + 20] for i in range(260)])
    np.testing.assert_allclose(scancp.calc_detector(y, fits, ma_window=1, use_abs_det=False), excess)
    np.testing.assert_allclose(scancp.calc_detector(y, fits, 20), np.nan_to_num(scancp.ma(abs(excess), 20)))


@pytest.mark.parametrize("solver", ["lstsq", "lightning"])
@pytest.mark.parametrize("seed", [0, 1, 2, 123])
def test_the_manuals_signal_is_split_at_its_changes_and_adds_up(solver, seed):
    y = scancp.simulate_piecewise_signal_idx(noise_sd=0.05, seed=seed).z
    parts = decompose(y, solver=solver)
    assert parts.changepoints.tolist() == [300, 700]
    np.testing.assert_allclose(parts.shift_values, [-0.8, 1.0], atol=0.05)
    np.testing.assert_allclose(parts.corrected_signal + parts.piecewise_constant, y, atol=1e-12)
    assert np.all(parts.changepoint_ecdf >= parts.threshold_used)


def test_a_change_in_a_gap_is_placed_at_the_next_sample():
    y = scancp.simulate_piecewise_signal_idx(seed=0).z
    y[::7] = y[295:305] = np.nan
    parts = decompose(y)
    assert parts.changepoints.tolist() == [305, 701]
    np.testing.assert_array_equal(np.isnan(parts.corrected_signal), np.isnan(y))
    assert np.isfinite(parts.piecewise_constant).all()


def test_a_level_keeps_only_the_peaks_that_reach_it():
    y = scancp.simulate_piecewise_signal_idx(seed=0).z
    assert decompose(y, threshold=0.99).changepoints.tolist() == [700]


@pytest.mark.parametrize("value", [3.3, np.nan])
def test_a_constant_or_empty_series_has_no_changepoint(value):
    parts = decompose(np.full(300, value), 20)
    assert parts.changepoints.tolist() == parts.shift_values.tolist() == []
    assert not parts.piecewise_constant.any()


RAMP = np.arange(300.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scancp.ma(RAMP, 0), "n must be"),
        (lambda: scancp.ma(RAMP, 301), "at most 300"),
        (lambda: scancp.ma(RAMP, circular="false"), "circular must be True or False"),
        (lambda: scancp.fit_mlp(RAMP * 1e200), "Rescale it"),
        (lambda: scancp.fit_mlp(RAMP * -1e-200), "Rescale it"),
        (lambda: scancp.best_split_free([1, 0, 2]), "position 1 holds 0"),
        (lambda: scancp.best_split_free([1]), "at least two"),
        (lambda: scancp.select_best_spike(RAMP, 0.5, 0.6), "must be below"),
        (lambda: scancp.detect_cp_ecdf(RAMP, threshold=2), "threshold must be"),
        (lambda: scancp.detect_cp_ecdf(RAMP[:50]), "ma_window .* at most 50"),
        (lambda: scancp.decompose_signal_core(RAMP, RAMP[:100]), "Pass w=100"),
        (lambda: scancp.calc_detector(RAMP, {}), "what fit_mlp returns"),
        (lambda: scancp.calc_detector(RAMP, scancp.fit_mlp(RAMP, 20, solver="lstsq"), 30), "w=20"),
        (lambda: scancp.calc_detector(-RAMP, scancp.fit_mlp(RAMP, solver="lstsq")), "same series"),
        (lambda: decompose(RAMP, 140), "at most 20"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(scancp.InputError, match=message):
        call()
