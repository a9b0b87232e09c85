"""Files in the forms that real tools write, and others of the same kinds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp as library
from scancp import InputError

EXPORTS = Path(__file__).parents[2] / "data" / "exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text("utf-8"))
N = 120
RNG = np.random.default_rng(0)
NOISE = RNG.normal(20, 1, N).round(2)
COUNTS = RNG.integers(0, 20, N)
ROW = np.arange(N)


def every(freq, start="2023-12-30"):
    return pd.date_range(start, periods=N, freq=freq)


def csv(header=True, **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header)


def parts(times, style):
    return {f"part {at}": times.strftime(form) for at, form in enumerate(style.split())}


def only(reading):
    assert reading.rejected == {}
    (series,) = reading.series.values()
    return series


@pytest.mark.parametrize("name", EXPECTED)
def test_an_export_gives_its_series_with_the_shift_in_its_place(name, recwarn):
    series, shift = library.read(EXPORTS / name), EXPECTED[name]["shift"]
    assert list(series) == EXPECTED[name]["series"]
    assert not [warning for warning in recwarn if "Set aside" in str(warning.message)]
    moved = series[shift["series"]]
    assert moved.index[shift["row"]].tz_localize(None) == pd.Timestamp(shift["time"])
    assert moved.diff().abs().argmax() == shift["row"]


@pytest.mark.parametrize("freq", ["8h", "D", "W", "-1D"])
@pytest.mark.parametrize("style", ["%y-%m-%d", "%y/%m/%d", "%y.%m.%d", "%d-%m-%y", "%m/%d/%y"])
def test_the_order_of_the_rows_shows_where_a_short_year_stands(read, style, freq):
    times = every(freq, "2021-06-10")
    series = only(read(csv(date=times.strftime(f"{style} %H:%M"), v=NOISE)))
    assert series.to_dict() == dict(zip(times, NOISE, strict=True))


@pytest.mark.parametrize(
    ("style", "freq"),
    [
        ("%Y %m", "MS"),
        ("%Y %m %d", "D"),
        ("%Y %m %d", "B"),
        ("%Y %j", "D"),
        ("%Y %m %d %H", "3h"),
        ("%y %m %d %H", "h"),
        ("%Y %m %d %H %M", "h"),
        ("%Y %m %d %H %M %S", "10s"),
        ("%Y %j %H%M", "30min"),
        ("%Y%m%d %H%M", "30min"),
        ("%Y %j %m %d %H %M", "30min"),
    ],
)
def test_the_parts_of_a_time_need_no_header(read, style, freq):
    times = every(freq, "2024-01-01" if freq in ("MS", "B") else "2023-12-30")
    reading = read(csv(False, **parts(times, style), v=NOISE, n=COUNTS))
    assert [one.tolist() for one in reading.series.values()] == [NOISE.tolist(), COUNTS.tolist()]
    assert all(one.index.tolist() == times.tolist() for one in reading.series.values())


@pytest.mark.parametrize(
    ("header", "style", "freq"),
    [
        ("Jahr,Monat", "%Y %m", "MS"),
        ("year,mon", "%Y %b", "MS"),
        ("year,period", "%Y M%m", "MS"),
        ("YYYYMMDD,HH", "%Y%m%d %H", "h"),
        ("rok,mesic,den", "%Y %m %d", "D"),
        ("year,month,day,Stunde", "%Y %m %d %H", "h"),
        ("Year,DOY,Uhr", "%Y %j %H%M", "5min"),
        ("date,PST", "%F %H%M", "5min"),
        ("date,HrMin", "%Y%m%d %H%M", "30min"),
        ("mes,anio", "%m %Y", "MS"),
        ("date", "%y%m%d", "D"),
    ],
)
def test_a_part_of_the_time_is_known_by_its_cells_under_any_name(read, header, style, freq):
    times = every(freq, "2024-01-01")
    series = only(read(f"{header},v\n" + csv(False, **parts(times, style), v=NOISE)))
    assert series.to_dict() == dict(zip(times, NOISE, strict=True))


@pytest.mark.parametrize("plots", [[1, 2, 3, 4], [101, 102, 103, 104]])
def test_plots_that_are_numbered_within_each_day_are_no_hours(values, plots):
    text = csv(year=2024, doy=ROW // 4 + 100, plot=np.tile(plots, N // 4), v=NOISE)
    assert list(values(text)) == list(map(str, plots))


HOURS = every("5h")


@pytest.mark.parametrize(
    "columns",
    [
        {"dow": HOURS.day_of_week},
        {"Stunde": HOURS.hour},
        {"KW": HOURS.isocalendar()["week"].to_numpy()},
        {"decimal": (HOURS.year + (HOURS.day_of_year + HOURS.hour / 24) / 365.25).round(5)},
        {"uptime": ROW * 18_000 + 77},
        {"LATITUDE": 59.9},
        {"revision": 4000 + ROW**2},
        {"check": None},
        {"END": (HOURS + pd.Timedelta("5h")).strftime("%Y%m%d%H%M")},
        {"local": (HOURS - pd.Timedelta("210min")).strftime("%H%M")},
        {"Q_V": ROW // 100 * 9},
        {"snow": -999},
        {"site_no": 1646500},
        {"QN_9": ROW // 50 + 1},
        {"temp_qa": ROW // 50},
        {"http code": 200 + ROW // 50 * 100},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_what_counts_cycles_or_describes_is_no_series(read, columns):
    reading = read(csv(time=HOURS, v=NOISE, **columns))
    assert list(reading.series) == ["v"]
    assert f"ignored {next(iter(columns))!r}" in reading.summary


@pytest.mark.parametrize("name", ["xact_commit", "revision", "hash", "lines_of_code", "Cd", "qa_failures"])
def test_a_count_is_a_series_though_its_name_recalls_a_commit_or_a_flag(values, name):
    assert list(values(csv(time=HOURS, v=NOISE, **{name: COUNTS % 5}))) == ["v", name]


def test_a_meter_that_rises_through_the_numbers_of_years_is_a_series(values):
    meter = 1850.25 + ROW / 2 + 40 * (ROW > 60) + (ROW // 61) * ROW / 50
    assert list(values(csv(time=HOURS, v=NOISE, energy=meter))) == ["v", "energy"]


def test_a_decimal_year_beside_dates_does_not_rename_the_series(values):
    years = (HOURS.year + (HOURS.day_of_year + HOURS.hour / 24) / 365.25).round(5)
    assert list(values(csv(sensor="p", time=HOURS, decimal=years, v=NOISE))) == ["p/v"]


def test_the_samples_of_a_commit_that_stays_deployed_are_not_merged(values):
    commits = [f"ab{min(row, 30):05}f" for row in ROW]
    assert values(csv(time=HOURS, commit=commits, v=NOISE)) == {"v": NOISE.tolist()}


def test_machines_that_are_named_like_months_stay_series(values):
    machines = [f"M0{at % 6 + 1}" for at in ROW]
    assert list(values(csv(year=2000 + ROW // 6, machine=machines, v=NOISE))) == machines[:6]


def test_a_constant_is_a_series_only_among_the_measurements_and_renames_none(values):
    assert list(values(csv(time=HOURS, rig=7, v=NOISE, errors=0, stuck=1.5))) == ["v", "errors", "stuck"]
    assert list(values(csv(time=HOURS, a=1.5, b=2.5))) == ["a", "b"]
    long = {"sensor": np.tile(["p", "q"], N // 2), "time": HOURS[ROW // 2]}
    assert list(values(csv(**long, setpoint=50, v=NOISE))) == ["p/v", "q/v"]
    assert list(values(csv(**long, v=NOISE, lat=np.tile([1.5, 2.5], N // 2)))) == ["p/v", "q/v"]


def test_a_column_that_is_constant_in_the_rows_that_were_sampled_is_kept(values, monkeypatch):
    monkeypatch.setattr("scancp._reading.formats.parquet.PROBED_ROWS", 50)
    frame = pd.DataFrame({"time": HOURS, "replicas": 3 + (ROW > 100), "v": NOISE})
    assert list(values(frame.to_parquet())) == ["replicas", "v"]


@pytest.mark.parametrize("code", [-999, -9999.9, -99.99, 9999, 999.9, -32768, 65535, 9.96921e36])
def test_a_usual_code_far_outside_the_samples_is_missing_and_is_named(read, code):
    text = csv(time=HOURS, v=np.where(ROW // 10 == 5, code, NOISE))
    reading = read(text)
    assert np.flatnonzero(only(reading).isna()).tolist() == list(range(50, 60))
    spelled = reading.doubts[0].partition(" ")[0]
    assert f"--missing={spelled}" in reading.summary
    assert read(text, missing=spelled).doubts == ()
    assert only(read(text, missing="none")).iloc[50] == code


@pytest.mark.parametrize(("level", "doubted"), [(0, False), (30_000, True), (-1, True), (26, False)])
def test_an_outage_or_a_timeout_stays_a_sample(read, level, doubted):
    reading = read(csv(time=HOURS, v=np.where(ROW > 90, level, NOISE)))
    assert only(reading).iloc[-1] == level
    assert bool(reading.doubts) == doubted


@pytest.mark.parametrize(("before", "after"), [(799, 999), (999, 1099), (1024, 65535)])
def test_a_price_or_a_limit_that_moves_to_a_usual_code_keeps_its_shift(values, before, after):
    cells = np.where(ROW < 60, before, after)
    assert values(csv(time=HOURS, v=cells)) == {"v": cells.tolist()}


def test_the_only_negative_value_is_a_code_however_widely_the_series_ranges(read):
    assert only(read(csv(time=HOURS, v=np.where(ROW < 9, -999, NOISE * ROW)))).count() == N - 9


def test_each_of_several_unusual_codes_is_named(read):
    reading = read(csv(time=HOURS, v=np.where(ROW < 9, 9997 + ROW % 2, NOISE)))
    assert {doubt.partition(" ")[0] for doubt in reading.doubts} == {"9997", "9998"}


def test_nines_among_like_samples_are_samples(values):
    cells = np.where(ROW % 9 == 0, 999, COUNTS * 60)
    assert values(csv(time=HOURS, v=cells)) == {"v": cells.tolist()}


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["950 ms", "1.2 s", "0", "2 min"], [950, 1200, 0, 120_000]),
        (["512 KiB", "1.5 MiB"], [512, 1536]),
        (["950 W", "1.5 kW"], [950, 1500]),
        (["950", "1.5 K", "2 Mil"], [950, 1500, 2e6]),
    ],
)
def test_a_column_in_several_units_is_brought_to_the_smallest(values, cells, numbers):
    assert values(csv(time=HOURS[: len(cells)], v=cells)) == {"v": numbers}


def test_a_grade_after_a_comma_is_no_decimal_and_a_padded_decimal_is_no_grade(values):
    graded = csv(time=HOURS, v=[f"{count - 5:+05},1" for count in COUNTS])
    assert values(graded) == {"v": (COUNTS - 5).tolist()}
    assert values(graded, decimal=",")["v"][0] == COUNTS[0] - 5 + 0.1
    padded = csv(time=HOURS, v=[f"{value:+07.1f}".replace(".", ",") for value in NOISE])
    assert values(padded)["v"] == pytest.approx(NOISE, abs=0.051)


@pytest.mark.parametrize(("name", "step"), [("time", 0.1), ("time", 1), ("Time (s)", 0.25)])
def test_seconds_of_the_day_are_no_spreadsheet_days(read, name, step):
    assert only(read(csv(**{name: 45_000 + ROW * step}, v=NOISE))).index[0] == 45_000


def test_spreadsheet_days_are_known_when_rounded_and_named_when_whole(read):
    hours = only(read(csv(time=(45_352 + ROW / 24).round(4), v=NOISE))).index
    assert hours.round("min").tolist() == every("h", "2024-03-01").tolist()
    assert "--time-format excel" in read(csv(time=45_352 + ROW, v=NOISE)).doubts[0]


@pytest.mark.parametrize(
    ("names", "first"),
    [
        (every("D").strftime("%F"), pd.Timestamp("2023-12-30")),
        (every("MS").strftime("%b-%y"), pd.Timestamp("2024-01-01")),
        ([str(1900 + at) for at in ROW], 1900),
        ([f"{1900 + at} [YR{1900 + at}]" for at in ROW], 1900),
        ([f"Y{1900 + at}" for at in ROW], 1900),
        ([str(1800 + 5 * at) for at in ROW], 1800),
        ([f"week_{1 + at}" for at in ROW], 1),
    ],
    ids=lambda value: str(value[0]) if np.ndim(value) else "",
)
@pytest.mark.parametrize("count", [1, 2])
def test_time_may_run_along_the_columns(read, names, first, count):
    rows = pd.DataFrame([NOISE[:40], COUNTS[:40]], columns=names[:40])
    frame = pd.concat([pd.DataFrame({"land": ["A", "B"], "unit": "t"}), rows], axis=1)[:count]
    series = read(frame.to_csv(index=False)).series
    assert {name: one.tolist() for name, one in series.items()} == dict(
        zip("AB", rows.to_numpy().tolist()[:count], strict=False)
    )
    assert series["A"].index[0] == first


def test_sensors_that_are_numbered_like_years_stay_series(values):
    sensors = {str(2001 + at): NOISE + at for at in range(12)}
    assert list(values(csv(sample=ROW, **sensors))) == list(sensors)


def test_a_lone_number_below_a_table_does_not_make_it_one_column(read):
    rows = csv(False, t=ROW + 1900, a=NOISE, b=NOISE).replace(",", " ")
    with pytest.raises(InputError, match=f"line {N + 1}"):
        read(f"{rows}-99.99\n")


def test_a_row_a_year_or_a_day_is_one_series(read):
    months = pd.DataFrame(
        NOISE.reshape(-1, 12), pd.Index(range(2000, 2010), name="Year"), every("MS")[:12].strftime("%b")
    )
    series = only(read(months.assign(Annual=20.5).to_csv()))
    assert series.to_dict() == dict(zip(every("MS", "2000"), NOISE, strict=True))
    days = pd.DataFrame(
        NOISE.reshape(-1, 24), every("D")[:5].rename("date"), every("h")[:24].strftime("%H:%M")
    )
    assert only(read(days.to_csv())).to_dict() == dict(zip(every("h"), NOISE, strict=True))


def test_the_further_rows_of_a_header_are_no_data(values):
    text = "Price,Close,High\nTicker,ABCD,ABCD\nDate,,\n" + csv(False, t=every("D"), a=NOISE, b=COUNTS)
    assert values(text) == {"Close": NOISE.tolist(), "High": COUNTS.tolist()}


@pytest.mark.parametrize("second", [{"b": NOISE}, {"b": NOISE, "c": NOISE}])
@pytest.mark.parametrize("copies", [1, 10])
def test_a_second_table_is_refused_with_its_line(read, values, second, copies):
    times = pd.date_range("2024", periods=N * copies, freq="h")
    text = csv(time=times, a=np.tile(NOISE, copies), d=1, e=2) + csv(time=HOURS, **second)
    with pytest.raises(InputError, match=f"a second table starts at line {N * copies + 2}"):
        read(text)
    assert list(values(text, skip_rows=N * copies + 1)) == list(second)


def test_sar_gives_each_device_its_series_and_passes_midnight(read):
    series = read(
        "Linux 6.1.0 (box) \t2024-03-01 \t_x86_64_\t(2 CPU)\n\n"
        "23:40:00 CPU %user\n23:50:00 all 1,5\n23:50:00 0 2,5\n23:55:00 LINUX RESTART\t(2 CPU)\n\n"
        "23:56:00 CPU %user\n00:00:00 all 3,5\n00:00:00 0 4,5\nAverage: all 2,5\n\n"
        "23:40:00 IFACE rxkB/s\n23:50:00 eth0 7,25\n"
    ).series
    assert {name: one.tolist() for name, one in series.items()} == {
        "%user": [1.5, 3.5],
        "0/%user": [2.5, 4.5],
        "eth0/rxkB/s": [7.25],
    }
    assert series["%user"].index[1] == pd.Timestamp("2024-03-02")
    assert series["eth0/rxkB/s"].index[0] == pd.Timestamp("2024-03-01 23:50")


def test_a_process_of_pidstat_is_one_series_on_any_cpu(values):
    banner = "Linux 6.1.0 (box) 2024-03-01 _x86_64_ (2 CPU)\n\n"
    rows = "10:00:00 UID PID %usr CPU Command\n10:00:01 0 81 1.5 0 java\n10:00:02 0 81 2.5 1 java\n"
    assert values(banner + rows) == {"81/java/%usr": [1.5, 2.5]}


def test_sadf_may_start_with_a_restart(values):
    tables = [f"# hostname;interval;timestamp;{name}\nbox;60;2024-03-01 00:01:00 UTC;1.5\n" for name in "ab"]
    restart = "box;-1;2024-03-01 00:00:00 UTC;LINUX-RESTART\t(2 CPU)\n"
    assert values(restart + "".join(tables)) == {"a": [1.5], "b": [1.5]}


def test_a_saved_answer_with_an_unknown_warning_is_read_only_once_that_is_accepted(read):
    text = json.dumps(matrix({"__name__": "up"}) | {"warnings": ["zone b sat this one out"]})
    with pytest.raises(InputError, match=r"partial answer.*'zone b sat this one out'.*--accept-warnings"):
        read(text)
    assert read(text, accept_warnings="zone b").doubts == ("Prometheus warns: zone b sat this one out",)


def matrix(*labels):
    result = [{"metric": own, "values": [[1709251200, "1.5"], [1709251260, "NaN"]]} for own in labels]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}}


def page(second, value, status="Complete"):
    return {"Id": "m", "Label": "a", "Timestamps": [second], "Values": [value], "StatusCode": status}


POINTS = [[1709251200000, 1.5], [1709251260000, None]]
TIMES = [time for time, _ in POINTS]


@pytest.mark.parametrize(
    ("answer", "names"),
    [
        (matrix({"__name__": "up"}), ["up"]),
        (matrix({"__name__": "x", "job": "j", "az": "1"}, {"__name__": "y"}), ["x/1/j", "y"]),
        (matrix({"job": "a"}, {"pod": "a"}), ['{job="a"}', '{pod="a"}']),
        ([{"target": "a.b", "tags": {}, "datapoints": [[1.5, 1709251200], [None, 1709251260]]}], ["a.b"]),
        ({"MetricDataResults": [page(1709251260, None, "PartialData"), page(1709251200, 1.5)]}, ["a"]),
        (
            {"series": [{"metric": "m", "scope": f"host:{host}", "pointlist": POINTS} for host in "ab"]},
            ["m{host:a}", "m{host:b}"],
        ),
        (
            {
                "data": {
                    "attributes": {
                        "series": [{"group_tags": ["az:1"]}],
                        "times": TIMES,
                        "values": [[1.5, None]],
                    }
                }
            },
            ["az:1"],
        ),
    ],
)
def test_a_saved_answer_names_its_own_series(values, answer, names):
    assert values(json.dumps(answer)) == {name: [1.5, None] for name in names}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (matrix(), "holds no samples"),
        ({"status": "error", "errorType": "bad_data", "error": "unclosed left"}, "unclosed left"),
        ({"status": "success", "data": {"resultType": "vector", "result": []}}, "one instant"),
        ({"MetricDataResults": [page(1709251200, 1.5, "PartialData")]}, "only part"),
        ({"MetricDataResults": [page(1709251200, 1.5)], "NextToken": "x"}, "only part"),
        ({"res_type": "time_series", "series": [], "error": "bad scope"}, "bad scope"),
        ([{"target": "a", "datapoints": [[1.5]]}], "damaged answer of Graphite"),
    ],
)
def test_a_saved_failure_or_part_of_an_answer_is_refused(read, answer, cause):
    with pytest.raises(InputError, match=cause):
        read(json.dumps(answer))
