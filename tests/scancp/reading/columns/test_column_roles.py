import numpy as np
import pandas as pd
import pytest

from scancp import InputError

N = 24
RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=N).round(2)
COUNTS = RNG.integers(0, 9, N)
ROW = np.arange(N)
DATES = pd.date_range("2024-01-01", periods=N)
TWICE = DATES[: N // 2].append(DATES[: N // 2])
HALVES = np.repeat(["p", "q"], N // 2)
JITTERED = DATES + pd.to_timedelta(RNG.uniform(0, 23, N).round(), "h")


def csv(header=True, **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header)


@pytest.mark.parametrize(
    ("text", "names", "first_time"),
    [
        (csv(a=NOISE, b=COUNTS), ["a", "b"], None),
        (csv(TIME=ROW * 2.5 + 1, a=NOISE), ["a"], 1),
        (csv(a=NOISE, Depth=ROW[::-1] + 0.5), ["a"], 0.5),
        (csv(t=ROW**2 + 3, a=NOISE), ["a"], 3),
        (csv(T=NOISE, x=COUNTS, response_time=NOISE), ["T", "x", "response_time"], None),
        (csv(anno=ROW + 1990, a=NOISE), ["a"], 1990),
        (csv(energy=np.cumsum(COUNTS + 1), a=NOISE), ["energy", "a"], None),
        (csv(id=ROW * 7 + 100, a=NOISE), ["a"], None),
        (csv(a=NOISE, lfd=ROW + 1), ["a"], None),
        (csv(**{"#": ROW + 1, "a": NOISE}), ["a"], None),
        (csv(**{"Unnamed: 0": ROW**2, "a": NOISE}), ["a"], None),
        (csv(**{"": ROW**2, "a": NOISE}), ["a"], None),
        (csv(run=ROW, time=NOISE), ["time"], None),
        (csv(date=DATES, depth=NOISE), ["depth"], DATES[0]),
        (csv(date=DATES, year=2024, month=1, depth=ROW + 0.5, batch_id=ROW // 6, a=NOISE), ["a"], DATES[0]),
        (
            csv(date=DATES, shift=np.tile(["early", "late"], N // 2), signal=COUNTS, a=NOISE),
            ["signal", "a"],
            DATES[0],
        ),
        (csv(date=DATES.normalize()[0], timestamp=JITTERED, a=NOISE, notes=None), ["a"], JITTERED[0]),
        (csv(False, t=DATES, a=NOISE), ["value"], DATES[0]),
        (csv(False, t=ROW + 1990, a=COUNTS), ["value"], 1990),
        (csv(False, t=ROW, a=NOISE, b=NOISE), ["column 2", "column 3"], None),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else "",
)
def test_times_depths_row_numbers_and_ids_are_never_series(text, names, first_time, read):
    reading = read(text)
    assert (list(reading.series), reading.rejected) == (names, {})
    index = reading.series[names[0]].index
    assert (index.name, index[0]) == ((None, 0) if first_time is None else ("time", first_time))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (csv(series=HALVES, time=TWICE, value=NOISE), ["p", "q"]),
        (csv(y=NOISE, ds=TWICE, unique_id=HALVES), ["p", "q"]),
        (csv(Messstelle=HALVES, Datum=TWICE, Wert=NOISE, Einheit="m"), ["p", "q"]),
        (csv(Sensor=HALVES, time=JITTERED, value=NOISE), ["p", "q"]),
        (csv(series=HALVES, value=NOISE), ["p", "q"]),
        (csv(series=np.repeat(["007", "NA"], N // 2), time=TWICE, value=NOISE), ["007", "NA"]),
        (csv(series=np.repeat(["#1", "Total"], N // 2), time=TWICE, value=NOISE), ["#1", "Total"]),
        (csv(series=np.repeat(["1a", "2b"], N // 2), t=ROW % 12, value=NOISE), ["1a", "2b"]),
        (csv(id=ROW, sensor_id=ROW // 12, time=DATES, value=NOISE), ["0", "1"]),
        (csv(filiale=ROW // 12 + 5, date=TWICE, sales=COUNTS), ["5", "6"]),
        (
            csv(station=HALVES, name=np.char.upper(HALVES), time=TWICE, a=NOISE, b=COUNTS),
            ["p/a", "p/b", "q/a", "q/b"],
        ),
        (
            csv(host=HALVES, what=np.tile(["x", "y"], N // 2), time=TWICE[ROW // 2 % 6], v=NOISE),
            ["p/x", "p/y", "q/x", "q/y"],
        ),
        (csv(False, s=HALVES, t=TWICE, v=NOISE), ["p", "q"]),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else "",
)
def test_a_long_table_gives_a_series_for_each_name(text, names, values):
    found = values(text)
    assert list(found) == names
    assert len(found[names[0]]) in (6, 12)


def test_series_of_a_long_table_keep_their_own_lengths_and_times(read):
    series = read("series,time,value\na,3,1.5\nb,7,2.5\n a ,1,3.5\na,2,\n").series
    pd.testing.assert_series_equal(
        series["a"], pd.Series([3.5, None, 1.5], pd.Index([1, 2, 3], name="time"), name="a")
    )
    assert series["b"].to_dict() == {7: 2.5}


@pytest.mark.parametrize("spelling", ["Pump\u00a0A", "Pump  A", "Pump\nA", "Pump A\u200b"])
def test_what_cannot_be_seen_in_a_name_makes_no_second_series(spelling, values):
    text = csv(series=[spelling, *["Pump A"] * (N - 1)], time=DATES, value=NOISE)
    assert values(text) == {"Pump A": NOISE.tolist()}


def test_each_broken_series_is_set_aside_with_its_own_reason(read):
    reading = read(
        "series,time,value\nok,1,1\nok,2,2\ntwice,1,1\ntwice,1,2\nlost,,1\ndead,1,\ndead,2,\n,1,5\nok,3,1\nok,4,1\n"
    )
    assert list(reading.series) == ["ok"]
    for name, cause in {
        "twice": "repeats",
        "lost": "line 6",
        "dead": "no samples",
        "(no name)": "line 9",
    }.items():
        assert cause in reading.rejected[name]


def test_a_dead_sensor_in_a_wide_table_is_set_aside(read):
    assert list(read(csv(date=DATES, a=NOISE, b=None, c="NA")).rejected) == ["b", "c"]


def test_a_few_duplicate_times_do_not_make_names_of_counts_or_labels(read):
    with pytest.raises(InputError, match="repeats 1 time"):
        read(csv(date=DATES[np.maximum(ROW, 1)], kind=np.tile(["x", "y"], N // 2), open=ROW % 2, a=NOISE))


def test_labels_that_may_or_may_not_name_series_are_asked_about(values):
    text = csv(Messstelle=HALVES, time=JITTERED, value=NOISE)
    with pytest.raises(InputError, match="--series-column 'Messstelle' or --series-column none"):
        values(text)
    assert list(values(text, series_column="messstelle")) == ["p", "q"]
    assert list(values(text, series_column="none")) == ["value"]


def test_options_override_the_guess(values):
    text = csv(time=ROW[::-1], Seen=ROW * 2, **{"a, b": NOISE, "id": COUNTS})
    assert values(text, columns="a, b") == {"a, b": NOISE[::-1].tolist()}
    assert values(text, time_column="none", columns="ID") == {"id": COUNTS.tolist()}
    assert values(text, time_column="seen") == values(text, time_column="2") == {"a, b": NOISE.tolist()}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"columns": "b"}, "no column 'b'. Pass --columns one of 'time', 'a'"),
        ({"time_column": "when"}, "no column 'when'. Pass --time-column"),
        ({"time_column": "a", "columns": "a"}, "'a' is given twice"),
    ],
)
def test_a_wrong_column_name_is_answered_with_the_right_ones(settings, message, read):
    with pytest.raises(InputError, match=message):
        read(csv(time=ROW, a=NOISE), **settings)


@pytest.mark.parametrize("text", [csv(date=DATES), csv(date=DATES, id=ROW), csv(depth=ROW + 0.5)])
def test_a_table_of_only_times_and_ids_is_refused(text, read):
    with pytest.raises(InputError, match="only times"):
        read(text)


@pytest.mark.parametrize("name", ["depth", "TS", "NO", "Time (ms)", "HR", "mm", "air quality"])
def test_a_column_that_wanders_beside_a_clock_is_a_series_whatever_its_name(name, values):
    assert values(csv(date=DATES, **{name: COUNTS}, a=NOISE))[name] == COUNTS.tolist()


@pytest.mark.parametrize("name", ["doy", "Mo", "mm"])
def test_what_is_observed_once_a_year_is_no_part_of_the_time(name, values):
    assert values(csv(year=ROW + 1990, **{name: COUNTS + 1})) == {name: (COUNTS + 1).tolist()}


def test_a_depth_that_wanders_does_not_order_the_rows(values):
    assert values(csv(elapsed=ROW * 2.5, depth=NOISE, a=COUNTS))["depth"] == NOISE.tolist()


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("RECORD", ROW * 2 + 5000),
        ("lfd", ROW % 15 + 7),
        ("quality", ROW // 12 * 192),
        ("depth", ROW + 0.5),
        ("doy", ROW + 1),
        ("Time_ms", 45e9 + ROW * 1e6),
    ],
)
def test_counters_flags_and_second_clocks_are_no_series(name, cells, read):
    rows = np.arange(N) if name == "lfd" else np.random.default_rng(1).permutation(N)
    (series,) = read(csv(TimeString=DATES[rows], **{name: cells[rows]}, a=NOISE[rows])).series.values()
    assert series.to_dict() == dict(zip(DATES, NOISE, strict=True))


def test_empty_and_numbering_columns_among_the_labels_are_no_series(values):
    assert list(values(csv(result=None, table=ROW // 12, time=TWICE, v=NOISE, host=HALVES))) == ["p", "q"]


def test_a_series_of_values_keeps_its_name_when_the_table_gains_a_column(values):
    assert list(values(csv(sensor=HALVES, time=TWICE, value=NOISE, b=NOISE))) == ["p", "p/b", "q", "q/b"]


def test_measured_durations_are_a_series_of_seconds(values):
    frame = pd.DataFrame({"time": DATES, "wait": pd.to_timedelta(COUNTS, "s"), "age": DATES - DATES[0]})
    assert values(frame.to_parquet()) == {"wait": COUNTS.tolist()}


@pytest.mark.parametrize("orient", ["columns", "index"])
def test_a_json_object_keyed_by_times_is_a_table(orient, read):
    text = pd.DataFrame({"a": NOISE}, DATES).to_json(orient=orient, date_format="iso")
    assert read(text).series["a"].to_dict() == dict(zip(DATES, NOISE, strict=True))
