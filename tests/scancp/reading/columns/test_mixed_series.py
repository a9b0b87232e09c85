"""Rows of several series, or of several runs, that no repeated time gives away."""

import numpy as np
import pandas as pd
import pytest

from scancp import InputError
from scancp._reading.intake import Intake
from scancp._reading.options import ReadOptions
from scancp._reading.sources.files import find_sources

N = 240
RNG = np.random.default_rng(0)
ROW = np.arange(N)
NOISE = RNG.normal(size=N).round(2)
HOURS = pd.date_range("2024-03-01", periods=N, freq="h")
EVENTS = HOURS[0] + pd.to_timedelta(np.cumsum(RNG.integers(1, 600, N)), "s")
PUMPS = np.array(["P1", "P2", "P3"])


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def polled(count, seconds):
    return HOURS[ROW // count] + pd.to_timedelta(ROW % count * seconds, "s")


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize(("header", "stem", "apart"), [("pump", "P", 0), ("sensor", "", 0), ("unit", "", 10)])
def test_devices_polled_in_turn_are_a_series_each(count, header, stem, apart, values):
    levels = NOISE + apart * (ROW % count)
    labels = [f"{stem}{101 + row % count}" for row in ROW]
    found = values(csv(time=polled(count, 7), **{header: labels}, v=levels))
    assert found == {labels[k]: levels[k::count].tolist() for k in range(count)}


def test_polling_shows_in_any_order_and_with_lost_rows(values):
    rows = RNG.permutation(N)[: N - 20]
    found = values(csv(time=polled(3, 7)[rows], pump=PUMPS[rows % 3], v=NOISE[rows]))
    assert found["P1"] == NOISE[np.sort(rows[rows % 3 == 0])].tolist()


@pytest.mark.parametrize(("times", "codes"), [(polled(3, 1200), ROW % 3), (EVENTS, RNG.integers(0, 3, N))])
def test_labels_of_different_levels_are_asked_about_where_the_clock_does_not_tell(times, codes, read):
    with pytest.raises(InputError, match="--series-column 'pump' or --series-column none"):
        read(csv(time=times, pump=PUMPS[codes], v=NOISE + 10 * codes, w=NOISE))


@pytest.mark.parametrize(
    ("times", "labels"),
    [
        (days := pd.bdate_range("2024-01-01", periods=N), days.day_name()),
        (days, days.day_of_week),
        (pd.date_range("2024-01-01", periods=N, freq="8h"), np.array(["early", "late", "night"])[ROW % 3]),
        (HOURS, np.where(HOURS.hour < 12, "am", "pm")),
    ],
)
def test_labels_of_the_calendar_describe_one_series(times, labels, values):
    levels = NOISE + 10 * pd.factorize(labels)[0]
    assert values(csv(time=times, part=labels, v=levels))["v"] == levels.tolist()


def test_a_counter_that_wraps_round_names_no_series(values):
    assert values(csv(time=EVENTS, packet=ROW % 16, v=NOISE)) == {"v": NOISE.tolist()}


def test_wells_on_depths_that_never_meet_are_not_interleaved(values):
    text = csv(bore=np.repeat(["A", "B"], 120), MD=ROW % 120 / 2 + ROW // 120 / 5, a=NOISE, b=NOISE)
    assert values(text)["B/a"] == NOISE[120:].tolist()


def test_machines_that_each_count_their_cycles_are_a_series_each(values):
    assert values(csv(unit=ROW // 120 + 1, cycle=ROW % 120 + 1, v=NOISE))["2"] == NOISE[120:].tolist()


def test_labels_that_follow_one_another_are_one_series_with_a_word_of_doubt(read):
    reading = read(csv(time=HOURS, pump=PUMPS[ROW // 80], v=NOISE))
    assert list(reading.series) == ["v"]
    assert "if 'pump' names several series" in reading.summary


def test_an_uptime_that_restarts_is_not_sorted_unasked(read, values):
    text = csv(time=ROW % 120 * 1000 + ROW // 120 * 517, v=NOISE)
    with pytest.raises(InputError, match=r"line 122.*start again.*--time-column none"):
        read(text)
    assert values(text, time_column="none") == {"v": NOISE.tolist()}
    assert "mixes runs" in read(text, time_column="time").summary


@pytest.mark.parametrize("rows", [RNG.permutation(N), np.roll(ROW, 100), ROW[::-1], np.r_[:5, 6:N, 5]])
def test_numeric_times_that_are_only_out_of_order_are_sorted(rows, values):
    assert values(csv(time=rows * 10, v=NOISE[rows])) == {"v": NOISE.tolist()}


@pytest.mark.parametrize("header", ["A Time,A Value,B Time,B Value", "time,a,time,b", "t1,a,t2,b"])
@pytest.mark.parametrize("clock", [HOURS, pd.Index(ROW / 2)], ids=["dates", "numbers"])
def test_each_series_is_on_the_time_beside_it(header, clock, read):
    columns = [pd.Series(cells) for cells in (clock[:90], NOISE[:90], clock[100:], NOISE[100:])]
    a, b = read(f"{header}\n" + pd.concat(columns, axis=1).to_csv(index=False, header=False)).series.values()
    assert a.to_dict() == dict(zip(clock[:90], NOISE[:90], strict=True))
    assert b.to_dict() == dict(zip(clock[100:], NOISE[100:], strict=True))


def test_parquet_may_have_a_time_for_each_series_too(read):
    later = HOURS + pd.Timedelta("40D")
    series = read(
        pd.DataFrame({"a_time": HOURS, "a": NOISE, "b_time": later, "b": NOISE}).to_parquet()
    ).series
    assert (series["a"].index[0], series["b"].index[0]) == (HOURS[0], later[0])


def test_a_second_time_of_another_meaning_is_only_mentioned(read):
    reading = read(csv(date=HOURS, price=NOISE, expiry=HOURS + pd.Timedelta("30D"), volume=NOISE))
    assert reading.series["volume"].index[0] == HOURS[0]
    assert "other times" in reading.summary


def summary_of(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    intake, options = Intake(), ReadOptions()
    dict(intake.read(find_sources([str(folder)], options), options))
    return intake.summary()


@pytest.mark.parametrize(("start", "column", "warned"), [(24, "v", True), (0, "v", False), (24, "w", False)])
def test_files_that_continue_one_another_get_a_warning(start, column, warned, tmp_path):
    second = csv(time=HOURS[start : start + 24], **{column: NOISE[:24]})
    assert (
        "seems to continue" in summary_of(tmp_path, a=csv(time=HOURS[:24], v=NOISE[:24]), b=second)
    ) == warned


def test_a_doubt_about_a_later_file_reaches_the_one_line(tmp_path):
    doubtful = csv(time=HOURS, pump=PUMPS[ROW // 80], v=NOISE)
    assert "b.csv, if 'pump'" in summary_of(tmp_path, a=csv(time=HOURS, v=NOISE), b=doubtful)
