import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scancp.decafs import data_rwar, decafs

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*register_random")

RNG = np.random.default_rng(0)
T = np.arange(2000)
NOISE = RNG.normal(size=len(T))
STEP = T >= 1000
GAP = (T > 200) & (T < 700)
QUIET = {
    "constant": (np.full(len(T), 3.7), 1e-6),
    "line": (0.1 * T - 50, 2),
    "line in faint noise": (T + 0.01 * NOISE, 20),
    "line in noise": (0.05 * T + NOISE, 10),
    "line with a gap": (np.where(GAP, np.nan, 0.05 * T + NOISE), 10),
    "noiseless wave": (np.sin(T / 50), 1),
    "wave in noise": (40 * np.sin(T / 100) + NOISE, 15),
    "random walk": (np.cumsum(NOISE), 10),
    "rare counts": (RNG.poisson(0.1, len(T)), 5),
    "very rare counts": (RNG.poisson(0.005, len(T)), 8),
    "counts": (RNG.poisson(3, len(T)), 15),
    "coarse sensor": (np.round(0.2 * NOISE + 3 * np.sin(T / 200)), 6),
    "sticky sensor": (NOISE[np.maximum.accumulate(np.where(RNG.random(len(T)) < 0.1, T, 0))], 15),
    "every other sample": (np.where(T % 2, np.nan, NOISE), 8),
    "every twentieth sample": (np.where(T % 20, np.nan, NOISE), 8),
}


@pytest.mark.parametrize("name", QUIET)
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (-1e12, 0), (0.1, 1e5)])
def test_only_a_real_shift_is_reported_in_any_units(name, unit, offset):
    y, shift = QUIET[name]
    assert decafs(unit * y + offset).changepoints.tolist() == []
    assert decafs(unit * (y + shift * STEP) + offset).changepoints.tolist() == [1000]


@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9), (-1e-9, 1)])
def test_every_output_follows_the_units(unit, offset):
    y = data_rwar(1000, 0.3, 1, 0.4, "updown", 5, 10, seed=0).y
    plain, scaled = decafs(y), decafs(unit * y + offset)
    assert plain.changepoints.tolist() == scaled.changepoints.tolist() == [200, 400, 600, 800]
    np.testing.assert_allclose((scaled.signal - offset) / unit, plain.signal, atol=1e-4)
    np.testing.assert_allclose(scaled.to_frame().shift_se / abs(unit), plain.to_frame().shift_se, rtol=1e-4)
    assert scaled.objective == pytest.approx(plain.objective, rel=1e-4)


def test_noiseless_steps_of_any_size_are_found_exactly():
    y = np.repeat([0, 1e-3, 5, -1e6], 10)
    result = decafs(y)
    assert result.changepoints.tolist() == [10, 20, 30]
    np.testing.assert_array_equal(result.signal, y)
    assert result.to_frame().shift_se.tolist() == [0, 0, 0]


def test_rounding_errors_are_no_changes():
    assert decafs([0.3] * 20 + [0.1 + 0.2] * 20).changepoints.tolist() == []


def test_a_wild_value_hides_no_other_change():
    y = np.where(T == 7, 1e150, NOISE + 8 * STEP)
    assert decafs(y).changepoints.tolist() == [7, 8, 1000]


@pytest.mark.parametrize("y", [[4.0], [1, 2], [np.nan, 3, np.nan], [5, 5, 5], [1, 2, 3]])
def test_a_tiny_series_without_evidence_has_no_change(y):
    assert decafs(y).changepoints.tolist() == []


@settings(max_examples=150)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 0.1, -7e5, np.nan]), max_size=30), st.integers(1, 3))
def test_any_short_series_gets_a_finite_answer(values, held):
    y = np.repeat([*values, 0.0], held)
    result = decafs(y)
    assert np.isfinite([*result.signal, result.objective, *result.to_frame().shift_se]).all()
    assert set(result.changepoints) <= set(np.flatnonzero(~np.isnan(y))[1:])


def test_a_gap_in_the_clock_counts_as_missing_samples():
    y = data_rwar(len(T), 0.5, 1, 0.3, seed=1).y + 12 * STEP
    y[700:] += 15 - (y[700] - y[200])  # A walk of 500 steps strays this far with ease.
    timed = pd.Series(y, pd.date_range("2024", periods=len(T), freq="h"))[~GAP]
    with_nan, with_gap = decafs(np.where(GAP, np.nan, y)), decafs(timed)
    assert with_nan.changepoints.tolist() == [1000]
    assert T[~GAP][with_gap.changepoints].tolist() == [1000]
    np.testing.assert_allclose(with_gap.signal, with_nan.signal[~GAP])
    assert 201 in decafs(y[~GAP]).changepoints  # Without its clock, the same drift is a shift.
