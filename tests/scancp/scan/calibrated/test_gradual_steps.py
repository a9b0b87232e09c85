import numpy as np
import pytest

import scancp

T = np.arange(1500)
DRIFT = np.random.default_rng(0).normal(size=len(T)) + 3 * np.sin(T / 200)


def ramp(start, length):
    return np.clip((T - start + 1) / length, 0, 1)


def changes(y):
    return scancp.scan_cp(y, solver="lstsq").to_frame()


@pytest.mark.parametrize("size", [20, -100, 1000])
@pytest.mark.parametrize(
    ("rise", "halfway"),
    [(ramp(700, 8), 703.5), (ramp(700, 20), 709.5), (1 - np.exp(-(T - 699).clip(0) / 4), 702)],
    ids=["8 samples", "20 samples", "settling"],
)
def test_a_large_step_that_takes_a_while_is_one_change_of_its_full_size(rise, halfway, size):
    result = scancp.scan_cp(DRIFT + size * rise, solver="lstsq")
    (row,) = result.to_frame().itertuples()
    assert (row.index, row.shift) == (pytest.approx(halfway, abs=2), pytest.approx(size, abs=2))
    assert row.index_low <= 702
    assert result.outliers.empty


def test_a_short_plateau_with_sloping_sides_has_both():
    table = changes(DRIFT + 40 * (ramp(700, 8) - ramp(730, 8)))
    assert table["index"].tolist() == pytest.approx([704, 734], abs=2)


def test_a_long_climb_is_trend():
    assert changes(DRIFT + 100 * ramp(700, 100)).empty


def test_series_may_take_a_while_together():
    Y = np.random.default_rng(0).normal(size=(len(T), 3)) + 50 * ramp(700, 16)[:, None]
    assert scancp.scan_cp_multi_sync(Y, solver="lstsq").changepoints == pytest.approx([708], abs=3)
