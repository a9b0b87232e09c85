"""Shifts that multiply a series, steps beside larger ones, and levels that the calendar explains."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks import more_cases, user_cases
from scancp._scan.calibrated.stabilise import fit_stabiliser

lstsq = partial(scancp.scan_cp, solver="lstsq")
T = np.arange(20 * 48)
TIMES = pd.date_range("2025-03-03", periods=len(T), freq="30min")
DAY = 5 + 300 * np.sin(np.pi * T / 48) ** 4


def visits(factor, at, seed=0):
    return pd.Series(np.random.default_rng(seed).poisson(DAY * np.where(at <= T, factor, 1)) * 1.0, TIMES)


MISSED = pytest.mark.xfail(reason="A doubling that starts at night is often missed.", strict=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [pytest.param(make, marks=[MISSED] * (make is more_cases.visits_double)) for make in more_cases.LEVEL],
    ids=lambda make: make.__name__,
)
def test_a_case_that_users_report(make):
    assert user_cases.right(lambda y: lstsq(y).changepoints, make) >= 0.85


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-3, 1e4), (1e-6, -2)])
def test_the_zero_of_a_series_is_found_in_any_units(scale, offset):
    rng = np.random.default_rng(0)
    y = np.exp(2 * np.sin(T / 40) + 0.1 * rng.normal(size=len(T)))
    sign, edge, distance = fit_stabiliser(scale * y + offset, 0.0)
    assert sign == np.sign(scale)
    assert (edge - sign * distance - offset) / scale == pytest.approx(0, abs=0.15)


def test_even_noise_needs_no_transform():
    assert fit_stabiliser(10 * np.sin(T / 40) + np.random.default_rng(0).normal(size=len(T)), 0.0) is None


@pytest.mark.parametrize("factor", [4, 1 / 4])
def test_a_multiplied_series_has_the_same_change_in_any_units(factor):
    y = visits(factor, 590)
    plain, moved = (lstsq(each).to_frame() for each in (y, 7e4 - 3 * y))
    assert plain["index"].tolist() == moved["index"].tolist() == pytest.approx([590], abs=3)
    assert moved["shift"].item() == pytest.approx(-3 * plain["shift"].item(), rel=1e-3)


@pytest.mark.parametrize("at", [590, 600, 615])
@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_the_levels_of_a_multiplied_cycle_are_its_means(factor, at):
    result = lstsq(visits(factor, at))
    (row,) = result.to_frame().itertuples()
    assert (row.before, row.after) == pytest.approx((DAY.mean(), factor * DAY.mean()), rel=0.15)
    assert row.after - row.before == pytest.approx(row.shift)


@pytest.mark.parametrize("at", [300, 610, 925])
@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_count_is_never_negative(factor, at):
    y = visits(factor, at)
    table = lstsq(y).to_frame()
    assert len(table)
    assert table[["before", "after"]].stack().between(0, y.max()).all()
    np.testing.assert_allclose(table["after"] - table["before"], table["shift"])


def test_rounding_error_is_no_change():
    assert lstsq(np.repeat([0.3, 0.1 + 0.2], 200)).changepoints.tolist() == []
