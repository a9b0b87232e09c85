"""Changes of slope and of spread."""

import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks import kinds, user_cases
from benchmarks.drift_suite import SCENARIOS

pytestmark = pytest.mark.slow

ALL = ("level", "slope", "spread")
T = np.arange(1200)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(T))


def scan(y, kinds=ALL, **settings):
    return scancp.scan_cp(y, kinds=kinds, solver="lstsq", **settings)


def three_changes(seed=1):
    return 50 + 0.05 * T + 0.2 * np.maximum(T - 300, 0) + 9 * (T >= 600) + noise(seed) * (1 + 2 * (T >= 900))


def test_each_kind_is_told_apart_and_measured():
    slope, level, spread = scan(three_changes()).to_frame().itertuples()
    assert (slope.kind, level.kind, spread.kind) == ("slope", "level", "spread")
    for row, at, before, after in ((slope, 300, 0.05, 0.25), (spread, 900, 1, 3)):
        assert row.index_low - 3 <= at <= row.index_high + 3
        assert (row.before, row.after) == pytest.approx((before, after), rel=0.25)
        assert row.percent == pytest.approx(100 * row.shift / row.before)
    assert level.shift == pytest.approx(9, abs=min(2.5 * level.shift_se, 3))


def test_intervals_hold_the_true_places_and_sizes():
    tables = pd.concat(scan(three_changes(seed)).to_frame() for seed in range(30))
    for kind, at, size in (("slope", 300, 0.2), ("spread", 900, 2)):
        rows = tables[tables["kind"] == kind]
        assert len(rows) in (29, 30, 31)
        assert ((rows["index_low"] <= at) & (at <= rows["index_high"])).mean() >= 0.85
        assert ((rows["shift"] - size).abs() <= 1.96 * rows["shift_se"]).mean() >= 0.85


@pytest.mark.parametrize("kind", ALL)
def test_only_the_kinds_that_were_asked_for_are_reported(kind):
    assert scan(three_changes(), [kind]).to_frame()["kind"].tolist() == [kind]


def test_the_default_is_levels_alone():
    table = scancp.scan_cp(three_changes(), solver="lstsq").to_frame()
    assert table[["index", "kind"]].to_numpy().tolist() == [[600, "level"]]


def test_units_and_sign_change_nothing():
    one, other = (scan(y).to_frame() for y in (three_changes(), 7e5 - 1000 * three_changes()))
    pd.testing.assert_frame_equal(one[["index", "kind"]], other[["index", "kind"]])
    np.testing.assert_allclose(other["shift"], one["shift"] * [-1000, -1000, 1000], rtol=1e-3)


def test_only_a_level_moves_the_steps_of_the_decomposition():
    result = scan(three_changes())
    assert np.flatnonzero(np.diff(result.components()["steps"])).tolist() == [599]
    assert (result.decomposition.shift_values != 0).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda e: 8 * (T >= 500) + e, ["level"]),
        (lambda e: np.where(T < 500, 100, 400) * (1 + 0.02 * e), ["level"]),
        (lambda e: 30 * np.sin(T / 150) + e, []),
        (lambda e: 40 * np.exp(T / 400) + e, []),
        (lambda e: e * (1 + 4 * (np.abs(T % 24 - 12) < 3)), []),
        (lambda e: 5 * np.sin(2 * np.pi * T / 24) + e * (2 + np.sin(2 * np.pi * T / 24)), []),
    ],
    ids=["step", "noise in proportion", "waves", "growth", "loud at noon", "loud by day"],
)
def test_one_event_is_one_row_and_a_habit_is_none(make, expected):
    assert sum(scan(make(noise(seed))).to_frame()["kind"].tolist() == expected for seed in range(10)) >= 9


def test_without_levels_the_noise_at_a_step_counts_unless_it_followed_the_level():
    level = np.where(T < 500, 100, 400)
    assert scan(level * (1 + 0.02 * noise()), ["spread"]).to_frame().empty
    assert scan(level + noise() * np.where(T < 500, 8, 2), ["spread"]).changepoints == pytest.approx(
        [500], abs=8
    )


@pytest.mark.parametrize("make", user_cases.SLOPE_OR_SPREAD, ids=lambda make: make.__name__)
def test_users_cases(make):
    assert kinds.right(make) >= 0.85


def test_a_leak_is_measured_on_the_floor_of_a_heap_and_a_smooth_rise_is_none():
    (row,) = scan(user_cases.leak(np.random.default_rng(2)).y).to_frame().itertuples()
    assert (row.kind, row.shift) == ("slope", pytest.approx(1 / 6, rel=0.1))
    assert row.index_low <= 300 <= row.index_high
    assert scan(user_cases.heap(np.random.default_rng(2), 6, 11) + (T[:720] / 80) ** 2).to_frame().empty


def test_the_suites():
    f1, alarms = np.mean([kinds.score(kinds.scan, name, range(4)) for name in SCENARIOS], axis=0)
    assert f1 >= 0.9
    assert alarms <= 0.05


def test_yearly_figures_that_grow_and_level_off():
    years, found = np.arange(40), []
    for seed in range(10):
        growth = np.where(years <= 22, 5, 0) + np.random.default_rng(seed).normal(0, 1, 40)
        table = scan(100 + np.cumsum(growth)).to_frame()
        found.append(table["kind"].tolist() == ["slope"] and abs(table["index"][0] - 22) <= 2)
    assert sum(found) >= 8


@pytest.mark.filterwarnings("error", "ignore:.*register_random")
@pytest.mark.parametrize("n", [11, 15, 19, 36, 300])
def test_awkward_series_give_a_table_without_a_warning(n):
    t, rng = np.arange(n, dtype=float), np.random.default_rng(n)
    gappy = np.where((t > n / 3) & (t < n / 2.2), np.nan, rng.normal(size=n))
    for y in (0 * t, t, 1.0 * (t == 4), 1e300 * (t > n / 2), gappy, rng.poisson(0.2, n), np.abs(t - n // 2)):
        table = scan(y, alpha=0.5).to_frame()
        assert table["index"].between(table["index_low"], table["index_high"]).all()
        assert table["index"].is_unique
        assert np.isfinite(table[["shift", "shift_se", "p_value"]].to_numpy()).all()


@pytest.mark.parametrize(
    ("step", "per", "samples"), [("5min", "hour", 12), ("h", "day", 24), (None, "sample", 1)]
)
def test_a_slope_is_printed_by_the_clock(step, per, samples):
    index = step and pd.date_range("2025-01-01", periods=len(T), freq=step)
    result = scan(pd.Series(three_changes(), index), ["slope"])
    line = repr(result).splitlines()[-1].split()
    assert line[-1] == per
    assert f"{result.to_frame()['shift'][0] * samples:.4g}" in line
    labels = [text for trace in result.plot().data for text in getattr(trace, "text", None) or ()]
    assert any(text.startswith("slope +") and text.endswith(f"per {per}") for text in labels)


def test_the_estimator_and_the_async_function_take_kinds():
    y, expected = three_changes(), scan(three_changes()).changepoints
    each = scancp.scan_cp_multi_async({"a": y}, kinds=ALL, solver="lstsq")["a"]
    np.testing.assert_array_equal(each.changepoints, expected)
    np.testing.assert_array_equal(
        scancp.ScanCP(kinds=ALL, solver="lstsq").fit(y).predict_changepoints(y), expected
    )


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda y: scan(y, ["trend"]), "slope"),
        (lambda y: scan(y, []), "kinds is empty"),
        (lambda y: scan(y, threshold="auto"), "kinds applies only"),
        (lambda y: scancp.scan_cp_multi_sync(np.c_[y, y], kinds=ALL), "scan_cp_multi_async"),
        (lambda y: scancp.ScanCP(kinds=ALL).fit(np.c_[y, y]), "scan_cp_multi_async"),
    ],
)
def test_what_cannot_be_sought_is_refused(call, said):
    with pytest.raises(scancp.InputError, match=said):
        call(noise())
