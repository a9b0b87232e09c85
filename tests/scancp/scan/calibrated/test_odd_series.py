import numpy as np
import pytest

import scancp

T = np.arange(1200)


def changes(y):
    return scancp.scan_cp(y, solver="lstsq").changepoints.tolist()


@pytest.mark.parametrize(
    "y",
    [
        np.zeros(len(T)),
        np.full(len(T), 0.1),
        0.3 * T,
        np.sin(T / 90),
        np.sin(T / 5),
        np.maximum(T, 600),
        T // 7,
    ],
    ids=["zero", "constant", "ramp", "slow sine", "fast sine", "corner", "rounded ramp"],
)
def test_a_plain_series_has_no_change(scan, y):
    assert scan(y).changepoints.tolist() == []


@pytest.mark.parametrize("trend", [0 * T, T / 100, np.sin(T / 150)], ids=["flat", "ramp", "sine"])
def test_a_noiseless_step_is_found_exactly(scan, trend):
    table = scan(trend + 0.7 * (T >= 431)).to_frame()
    assert table[["index", "index_low", "index_high"]].to_numpy().tolist() == [[431] * 3]
    assert table["shift"].item() == pytest.approx(0.7, rel=1e-3)


def test_stairs_that_only_climb_are_no_sawtooth_on_a_trend():
    assert changes(T // 50 + np.random.default_rng(0).normal(0, 0.1, len(T))) == list(range(50, len(T), 50))


@pytest.mark.parametrize("reading", [-1.9, 1.5])
def test_a_sensor_that_sticks_at_a_usual_reading_has_not_shifted(reading):
    assert changes(np.where(len(T) - 40 > T, np.random.default_rng(0).normal(size=len(T)), reading)) == []


def test_a_noiseless_staircase_has_all_its_steps():
    assert changes(T // 50) == list(range(50, len(T), 50))


@pytest.mark.parametrize("seed", range(4))
def test_a_sensor_that_sticks_gives_at_most_its_two_ends(seed):
    y = np.random.default_rng(seed).normal(size=len(T)) + T / 100
    y[400:700] = y[399]
    assert all(min(abs(found - 400), abs(found - 700)) < 10 for found in changes(y))


@pytest.mark.parametrize("rate", [0.01, 0.1, 1, 20])
def test_steady_counts_have_no_change(rate):
    assert [changes(y) for y in np.random.default_rng(0).poisson(rate, (5, 2000))] == [[]] * 5


def test_a_change_in_a_sparse_rate_is_found():
    counts = np.random.default_rng(0).poisson(np.repeat([0.1, 1.0], 1000), (10, 2000))
    assert sum(changes(y) == pytest.approx([1000], abs=15) for y in counts) >= 9


def test_a_faint_step_in_a_flat_series_is_found():
    noise = np.random.default_rng(0).normal(size=(10, 2000))
    assert sum(changes(y) == pytest.approx([1000], abs=30) for y in noise + np.repeat([0, 1], 1000)) >= 8


def test_a_step_at_the_border_of_two_stretches_is_reported_once():
    from scancp._scan.calibrated.search import STRETCH

    t = np.arange(2 * STRETCH)
    assert changes(np.random.default_rng(0).normal(size=len(t)) + 6 * (t >= STRETCH)) == [STRETCH]
