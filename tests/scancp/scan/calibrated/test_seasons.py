from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp
from scancp._scan.season.noise import seasonal_noise

lstsq = partial(scancp.scan_cp, solver="lstsq")
T = np.arange(8 * 168)
BASE = np.random.default_rng(0).normal(size=len(T)) + T / 200 + 5 * (T >= 700)
WEEKDAYS = 6.0 * (T % 168 < 120)


def wave(period):
    return 3 * np.sin(2 * np.pi * T / period)


def test_a_cycle_is_named_and_shown(scan):
    result = scan(BASE + wave(24))
    assert result.changepoints.tolist() == [700]
    assert result.periods == (24,)
    assert "season of 24 samples" in repr(result)
    assert np.abs(result.components()["season"] - wave(24)).max() < 0.5


@pytest.mark.parametrize(
    ("cycle", "periods"),
    [
        (wave(12.5), [12.5]),
        (wave(24) + wave(100), [24, 100]),
        (wave(24) * (T % 168 < 120), [168]),
        (10.0 * (T % 60 == 7), [60]),
        (5.0 * (T % 24 < 9), [24]),
    ],
    ids=["fractional", "two", "quiet weekends", "pulse", "office hours"],
)
def test_cycles_of_any_shape_are_removed(cycle, periods):
    result = lstsq(BASE + cycle)
    assert result.changepoints.tolist() == [700]
    assert result.periods == pytest.approx(periods, rel=0.01)


def test_the_longest_cycle_is_named():
    t = np.arange(3000)
    y = np.random.default_rng(0).normal(size=len(t)) + 3 * np.sin(2 * np.pi * t / 400)
    assert lstsq(y).periods == pytest.approx([400], abs=2)


@pytest.mark.parametrize("length", [20, 25, 84])
def test_evenly_spaced_shifts_are_changes(length):
    result = lstsq(BASE - 5 * (T >= 700) + 6 * (T // length % 2))
    assert result.periods == ()
    assert result.changepoints == pytest.approx(np.arange(length, len(T) - 12, length), abs=1)


def test_shifts_that_follow_the_clock_or_a_named_period_are_a_season():
    hours = pd.date_range("2024-01-01", periods=len(T), freq="h")
    for result in (lstsq(pd.Series(BASE + WEEKDAYS, hours)), lstsq(BASE + WEEKDAYS, period=168)):
        assert result.changepoints.tolist() == [700]
        assert result.periods == (168,)
    assert len(lstsq(BASE + WEEKDAYS).changepoints) == 16


def test_a_day_may_be_longer_than_any_cycle_that_is_sought():
    t = np.arange(6 * 1440)
    y = np.random.default_rng(0).normal(size=len(t)) + 6 * (t % 1440 < 500) + 4 * (t >= 5000)
    result = lstsq(pd.Series(y, pd.date_range("2024-01-01", periods=len(t), freq="min")))
    assert (result.changepoints.tolist(), result.periods) == ([5000], (1440,))


def test_a_sensor_that_sticks_in_mid_cycle_does_not_jump():
    y = BASE + 5 * wave(24)
    y[319:400] = y[318]
    assert 319 not in lstsq(y).changepoints


def test_periods_can_be_named_or_turned_off():
    y = BASE + wave(24) + wave(7)
    assert lstsq(y, period=[24, 7]).periods == (7, 24)
    assert lstsq(y, period=None).periods == ()
    assert not lstsq(y, period=None).components()["season"].any()


def test_noise_and_drift_have_no_season():
    walks = np.random.default_rng(0).normal(size=(15, 1000)).cumsum(axis=1)
    assert [lstsq(y).periods for y in [*walks, *np.diff(walks)]] == [()] * 30


def test_a_cycle_that_swells_is_one_cycle():
    swelling = (1 + T / 200) * wave(24)
    result = lstsq(BASE + swelling)
    assert (result.changepoints.tolist(), result.periods) == ([700], (24,))
    assert np.abs(result.components()["season"] - swelling)[24:-24].max() < 1


@pytest.mark.parametrize("seed", range(3))
def test_noisy_days_and_quiet_nights_raise_no_alarm(seed):
    t, noise = np.arange(3000), np.random.default_rng(seed).normal(size=(2, 3000))
    y = np.sin(2 * np.pi * t / 96).clip(0) * (10 + noise[0]) + 0.05 * noise[1]
    assert lstsq(y).changepoints.tolist() == []
    assert lstsq(y + 3 * (t >= 1510)).changepoints.tolist() == [1510]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC"], ids=["people", "the sun"])
def test_a_day_may_follow_daylight_saving_or_not(zone):
    times = pd.date_range("2024-03-10", periods=len(T), freq="h", tz="Europe/Berlin")
    day = 20 * np.sin(2 * np.pi * times.tz_convert(zone).hour.to_numpy() / 24)
    result = lstsq(pd.Series(BASE + day, times))
    assert (result.changepoints.tolist(), result.periods) == ([700], (24,))
    assert np.abs(result.components()["season"].to_numpy() - day).max() < 1


QUARTERS = pd.date_range("2024-01-01", periods=28 * 96, freq="15min")


@pytest.mark.parametrize("size", [10, 300])
@pytest.mark.parametrize(
    "kept",
    [
        QUARTERS.day_of_week < 5,
        (QUARTERS.day < 10) | (QUARTERS.day >= 18),
        (QUARTERS.day > 21) | (QUARTERS.minute == 0),
        np.random.default_rng(0).random(len(QUARTERS)) < 0.5,
    ],
    ids=["weekdays", "outage", "faster at the end", "half lost"],
)
def test_steps_on_a_clock_with_gaps_make_no_season(kept, size):
    rows = np.arange(kept.sum())
    y = np.random.default_rng(0).normal(size=len(rows)) + size * np.searchsorted([350, 828], rows, "right")
    result = lstsq(pd.Series(y, QUARTERS[kept]))
    assert (result.changepoints.tolist(), result.periods) == ([350, 828], ())
    assert result.to_frame()["shift"].tolist() == pytest.approx([size] * 2, abs=1.5)


@pytest.mark.parametrize("start", ["2025-03-03", "2025-09-29"], ids=["spring", "autumn"])
@pytest.mark.parametrize("tick", ["h", "15min"])
def test_a_change_of_the_clocks_is_found_in_times_that_do_not_show_it(start, tick):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(weeks=8), freq=tick, tz="UTC")
    local = times.tz_convert("Europe/Berlin")
    work = 50.0 * ((local.hour >= 8) & (local.hour < 17) & (local.day_of_week < 5))
    result = lstsq(pd.Series(work + np.random.default_rng(0).normal(size=len(times)), times))
    assert result.changepoints.tolist() == []
    assert result.components()["residual"].std() < 2


def test_a_day_off_is_no_shift():
    times = pd.date_range("2025-05-05", periods=8 * 672, freq="15min")
    work = (
        (times.hour >= 8) & (times.hour < 17) & (times.day_of_week < 5) & (times.normalize() != "2025-05-29")
    )
    y = pd.Series(50.0 * work + np.random.default_rng(0).normal(size=len(times)), times)
    assert lstsq(y).changepoints.tolist() == []


@pytest.mark.parametrize(("every", "daily"), [(700, 0), (1000, 0), (1000, 2)])
def test_the_overtones_of_evenly_spaced_shifts_are_no_seasons(every, daily):
    t = np.arange(40_000)
    y = np.sin(t / 300) + 3 * (t // every % 2) + daily * np.sin(t * np.pi / 12)
    result = lstsq(y + np.random.default_rng(0).normal(size=len(t)))
    assert result.periods == (24,) * bool(daily)
    np.testing.assert_allclose(result.changepoints, t[every::every], atol=5)


def test_a_phase_that_rounds_up_to_a_whole_period_stays_in_the_cycle():
    ticks = np.arange(760)
    period = 43 / 3
    is_loud = ticks % period < period / 2
    rest = np.random.default_rng(0).normal(size=len(ticks)) * np.where(is_loud, 10, 1)
    noise = seasonal_noise(rest, ticks, [period])
    assert noise[is_loud].mean() > 2 * noise[~is_loud].mean()
