from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp

lstsq = partial(scancp.scan_cp, solver="lstsq")
T = np.arange(1500)
NOISE = np.random.default_rng(0).normal(size=len(T))
DRIFT = NOISE + 10 * np.sin(2 * np.pi * T / 1300)


def between(start, stop):
    return (start <= T) & (stop > T)


@pytest.mark.parametrize("length", [1, 5, 12])
def test_a_burst_is_listed_as_outliers(scan, length):
    y = DRIFT + 12 * between(700, 700 + length)
    result = scan(y)
    assert result.changepoints.tolist() == []
    assert result.outliers["index"].tolist() == list(range(700, 700 + length))
    assert result.outliers["value"].tolist() == y[700 : 700 + length].tolist()


def test_min_segment_parts_bursts_from_changes():
    y = DRIFT + 12 * between(700, 720)
    assert lstsq(y).changepoints.tolist() == [700, 720]
    assert lstsq(y, min_segment=20).changepoints.tolist() == []
    assert lstsq(DRIFT + 12 * between(700, 706), min_segment=5).changepoints.tolist() == [700, 706]


def test_an_overshoot_is_one_change():
    (row,) = lstsq(DRIFT + 6 * (T >= 700) + 20 * between(700, 704)).to_frame().itertuples()
    assert row.index_low <= 700 <= row.index <= 704
    assert row.shift == pytest.approx(6, abs=1)


def test_a_shift_in_a_gap_is_placed_after_it(scan):
    y = np.where(between(700, 725), np.nan, DRIFT + 6 * (T >= 710))
    (row,) = scan(y).to_frame().itertuples()
    assert (row.index_low, row.index, row.index_high) == (700, 725, 725)


@pytest.mark.parametrize("length", [60, 150, 400])
def test_drift_across_a_long_gap_is_no_shift(length):
    assert lstsq(np.where(between(500, 500 + length), np.nan, DRIFT)).changepoints.tolist() == []


def test_a_shift_that_no_drift_explains_is_found_across_a_long_gap():
    y = np.where(between(500, 800), np.nan, NOISE + 15 * (T >= 600))
    assert lstsq(y).changepoints.tolist() == [800]


def test_rows_that_a_clock_skips_are_a_gap():
    y = pd.Series(NOISE + T / 20, pd.date_range("2024-01-01", periods=len(T), freq="min"))[~between(500, 800)]
    assert lstsq(y).changepoints.tolist() == []
    assert lstsq(y.to_numpy()).changepoints.tolist() == [500]


def test_one_wild_time_does_not_fill_the_memory():
    times = pd.date_range("2024-01-01", periods=len(T) - 1, freq="s").append(pd.DatetimeIndex(["2200-01-01"]))
    assert lstsq(pd.Series(DRIFT + 6 * (T >= 700), times)).changepoints.tolist() == [700]


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA])
def test_positions_count_missing_samples(missing):
    y = [missing] * 30 + [missing if t % 9 == 0 else value for t, value in enumerate(DRIFT + 8 * (T >= 700))]
    assert lstsq(y).changepoints.tolist() == [730]


def test_infinity_is_refused_with_its_position():
    with pytest.raises(scancp.InputError, match="infinite at position 41"):
        lstsq(np.where(T == 41, -np.inf, DRIFT))


@pytest.mark.parametrize(("session", "pause"), [(5, 3000), (100, 500)], ids=["bursts", "shifts"])
def test_a_step_between_a_loggers_sessions_stands_out_from_its_other_pauses(session, pause):
    clock = (T + pause * (T // session)).astype(float)
    y = pd.Series(NOISE + 3 * np.sin(4 * clock / clock[-1]), clock)
    assert lstsq(y).changepoints.tolist() == []
    (row,) = lstsq(y + 10 * (T >= 700)).to_frame().itertuples()
    assert (row.index, row.shift) == (700, pytest.approx(10, abs=2))


def test_a_warm_up_in_every_session_is_no_change():
    y = pd.Series(NOISE + T % 100 / 10, (T + 500 * (T // 100)).astype(float))
    assert lstsq(y, period=None).changepoints.tolist() == []


@pytest.mark.parametrize("fresh", [T % 5 == 0, T % 15 == 0, np.random.default_rng(1).random(len(T)) < 0.2])
def test_forward_filled_readings_are_no_steps(fresh):
    def filled(y):
        return pd.Series(y).where(fresh).ffill()

    assert lstsq(filled(DRIFT)).changepoints.tolist() == []
    assert lstsq(filled(DRIFT + 15 * (T >= 700))).changepoints.tolist() == [700 + fresh[700:].argmax()]
