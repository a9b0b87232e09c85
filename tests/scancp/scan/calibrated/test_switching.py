"""A level that keeps switching is a run of changes, however long the series."""

import numpy as np
import pytest

import scancp

pytestmark = pytest.mark.slow

T = np.arange(6000)
NOISE, HIGH = np.random.default_rng(0).normal(size=len(T)), T // 400 % 2


@pytest.mark.parametrize(("size", "every"), [(4, 60), (8, 30), (8, 120), (15, 700), (40, 120)])
def test_the_switches_of_a_long_series_are_found(size, every):
    t = np.arange(30_000)
    y = 3 * np.sin(t / 500) + size * (t // every % 2) + np.random.default_rng(1).normal(size=len(t))
    found, wanted = scancp.scan_cp(y, solver="lstsq").changepoints, t[every::every]
    near = np.abs(found[:, None] - wanted) <= 5
    assert near.any(axis=0).mean() >= 0.99
    assert near.any(axis=1).mean() >= 0.99


@pytest.mark.parametrize(
    ("y", "count"),
    [
        pytest.param(10 * HIGH + NOISE, 14, id="switching"),
        pytest.param(T % 400 / 10 + NOISE, 0, id="sawtooth"),
        pytest.param(10 * (T % 400 < 10) + NOISE, 0, id="bursts"),
    ],
)
def test_only_levels_that_are_held_are_changes(y, count):
    assert len(scancp.scan_cp(y, solver="lstsq").changepoints) == count
