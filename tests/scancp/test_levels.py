"""The columns `before`, `after` and `percent`."""

import numpy as np
import pytest

from scancp import scan_cp
from scancp._levels import levels_around

T = np.arange(1000)
NOISE = np.random.default_rng(0).normal(size=len(T))


@pytest.mark.parametrize(
    ("values", "shift", "expected"),
    [
        (200 + NOISE, 20, (200, 220, 10)),
        (-200 + NOISE, 20, (-200, -180, 10)),
        (0.2 * T + NOISE, -25, (100, 75, -25)),
        (np.where(T % 7, 200 + NOISE, np.nan), 20, (200, 220, 10)),
        (np.where(T == 498, 1e6, 200 + NOISE), 20, (200, 220, 10)),
        (0.5 + NOISE, 20, (0.5, 20.5, np.nan)),
        (0 * NOISE, 20, (0, 20, np.nan)),
    ],
    ids=["flat", "negative", "slope", "gaps", "spike", "about zero", "zero"],
)
def test_the_levels_are_those_at_the_change(values, shift, expected):
    at = np.array([500])
    levels = levels_around(values + shift * (T >= 500), at, np.array([shift], float), at)
    np.testing.assert_allclose(levels[:, 0], expected, atol=0.7)


def test_a_neighbouring_change_does_not_pull_at_them():
    at = np.array([500, 510])
    levels = levels_around(100 + 50.0 * np.searchsorted(at, T, "right"), at, np.array([50.0, 50.0]), at)
    np.testing.assert_allclose(levels, [[100, 150], [150, 200], [50, 100 / 3]])


def test_they_are_net_of_the_season():
    y = 100 + 30 * np.sin(2 * np.pi * T / 100) + 20 * (T >= 525) + NOISE
    row = scan_cp(y, period=100, solver="lstsq").to_frame().iloc[0]
    assert (row["before"], row["after"]) == pytest.approx((100, 120), abs=1)
