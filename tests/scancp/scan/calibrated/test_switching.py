"""A level that keeps switching is a run of changes, however long the series."""

import numpy as np
import pytest

import scancp
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.single import hear
from scancp._scan.calibrated.switching import with_switches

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
        pytest.param(20 * HIGH + NOISE * (1 + 2 * HIGH), 0, id="louder spells"),
        pytest.param(T % 400 / 10 + NOISE, 0, id="sawtooth"),
        pytest.param(1.0 * (NOISE < 3 * HIGH - 1.5), 0, id="spells of errors"),
        pytest.param(10 * (T % 400 < 10) + NOISE, 0, id="bursts"),
    ],
)
def test_only_held_levels_in_even_noise_are_vouched_for(y, count):
    _, vouched = with_switches(hear(Samples.of(y, T, 100, 12), None))
    assert len(vouched) == count
