import numpy as np
import pandas as pd
import pytest

from scancp import InputError

DAYS = pd.date_range("2024-01-25", periods=20, unit="us")
HOURS = pd.date_range("2024-01-30 22:30", periods=60, freq="90min", unit="us")
MONTHS = pd.date_range("2021-01-01", periods=30, freq="MS", unit="us")
AUTUMN = pd.date_range(
    "2024-10-26 22:00", periods=12, freq="30min", tz="Europe/Oslo", unit="us"
) + pd.Timedelta("2h")


def table(cells, header="time"):
    return f"{header};value\n" + "".join(f"{cell};{row}.5\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("times", "form"),
    [
        *[
            (DAYS, form)
            for form in ("%F", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d")
        ],
        *[
            (DAYS, form)
            for form in ("%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%a, %d %B %Y", "%d%b%Y", "%Y年%m月%d日")
        ],
        *[(HOURS, form) for form in ("%FT%T", "%F %R", " %F %T.%f ", "%d/%m/%Y %R", "%m/%d/%Y %I:%M:%S %p")],
        *[(HOURS, form) for form in ("%Y%m%dT%H%M%S", "%Y%m%d%H%M", "%d/%b/%Y:%T", "%b %d, %Y, %I:%M %p")],
        *[
            (MONTHS, form)
            for form in ("%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m", "%YM%m", "%d/%m/%Y", "%m/%d/%Y")
        ],
        *[(HOURS, form) for form in ("%a %b %d %T %Y", "%F_%H-%M-%S", "%d.%m.%Y %H.%M.%S", "%R %d/%m/%Y")],
        (HOURS, "%F %T:000"),
        (pd.date_range("2024-01-01", periods=9, freq="W-MON"), "%G-W%V"),
        (pd.date_range("1955-01-01", periods=30, freq="YS"), "%d-%b-%y"),
        (DAYS[8:12], "%d.%m.%Y"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_times_are_read_in_any_common_style(times, form, read):
    series = read(table(f"{time:{form}}" for time in times)).series["value"]
    assert series.index.tolist() == times.tolist()
    assert series.index.name == "time"
    assert series.is_monotonic_increasing


@pytest.mark.parametrize(
    ("cells", "header", "times"),
    [
        (HOURS.asi8 // 10**6, "timestamp", HOURS),
        (HOURS.asi8 // 10**3, "Time (ms)", HOURS),
        (HOURS.asi8 * 10**3, "created_at", HOURS),
        (HOURS.asi8 / 86400e6 + 25569, "Date", HOURS),
        (["2023Q4", "2024-Q1", "Q2 2024"], "period", pd.date_range("2023-10-01", periods=3, freq="QS")),
        (
            ["1/30/2024", "1/30/2024 12:00", "1/31/2024"],
            "x",
            pd.date_range("2024-01-30", periods=3, freq="12h"),
        ),
        (["Sept 1st, 2024", "Sept 2nd, 2024"], "x", pd.date_range("2024-09-01", periods=2)),
        (HOURS.strftime("%d.%m.%Y;%R"), "Date;Time", HOURS),
        (HOURS.strftime("%F;%H;%M"), "date;hour;minute", HOURS),
        (HOURS.strftime("%Y;%m;%d;%H;%M"), "Year;Month;Day;Hour;Minute", HOURS),
        (MONTHS.strftime("%Y;%B"), "year;month", MONTHS),
        (["2023;4", "2024;1", "2024;2"], "Year;Quarter", pd.date_range("2023-10-01", periods=3, freq="QS")),
        (["2023;52", "2024;1", "2024;2"], "year;week", pd.date_range("2023-12-25", periods=3, freq="7D")),
        (HOURS.strftime("%a %b %d %T %Y"), "logged", HOURS),
        (HOURS.strftime("%a %b %d %Y %T GMT+0000 (Iceland Time)"), "logged", HOURS.tz_localize("UTC")),
        (["1871", "1872", "1874"], "Year", [1871, 1872, 1874]),
        (["1000,5", "1001", "1001,5"], "DEPTH_m", [1000.5, 1001, 1001.5]),
        (["10:00:00", "10:00:30", "10:01:00"], "time", [36000, 36030, 36060]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_numbers_and_several_columns_give_times(cells, header, times, read):
    (series,) = read(table(cells, header)).series.values()
    assert series.index.tolist() == list(times)


def test_a_date_and_a_time_that_spaces_split_are_one_time(read):
    text = "time value\n" + "".join(f"{time} 1.5\n" for time in HOURS)
    assert read(text).series["value"].index.equals(HOURS)


@pytest.mark.parametrize(
    ("cells", "order", "second"),
    [
        (["01/02/2024", "02/02/2024", "03/02/2024"], "dmy", "2024-02-02"),
        (["02/01/2024", "02/03/2024"], "mdy", "2024-02-03"),
        (["24/01/13", "24/01/14", "24/01/15"], "ymd", "2024-01-14"),
    ],
)
def test_dates_that_read_either_way_are_asked_about(cells, order, second, read):
    with pytest.raises(InputError, match=f"--date-order {order}"):
        read(table(cells))
    assert read(table(cells), date_order=order).series["value"].index[1] == pd.Timestamp(second)


@pytest.mark.parametrize("form", ["%FT%T%z", "%F %T %Z", "%d.%m.%Y %R %z"])
def test_zones_order_the_hour_that_clocks_repeat(form, read):
    series = read(table(AUTUMN.strftime(form))).series["value"]
    assert series.index.tolist() == AUTUMN.tolist()
    assert series.is_monotonic_increasing


@pytest.mark.parametrize("step", [1, -1])
def test_local_times_across_the_repeated_hour_need_only_their_zone(step, read):
    text = table(AUTUMN.strftime("%F %T")[::step])
    with pytest.raises(InputError, match="--timezone"):
        read(text)
    series = read(text, timezone="Europe/Oslo").series["value"]
    assert series.index.equals(AUTUMN)
    assert series.iloc[::step].is_monotonic_increasing


def test_unsorted_rows_give_the_sorted_answer(read):
    header, *rows = table(HOURS).splitlines(keepends=True)
    expected = read(table(HOURS)).series["value"]
    for order in (rows[::-1], np.random.default_rng(0).permutation(rows)):
        pd.testing.assert_series_equal(read(header + "".join(order)).series["value"], expected)


def test_duplicate_times_are_shown_or_averaged(values):
    text = "time,value\n2024-01-01,1\n2024-01-02,2\n2024-01-01,5\n2024-01-02,NA\n2024-01-03,7\n"
    with pytest.raises(InputError, match=r"2024-01-01 00:00:00 \(lines 2, 4\).*--duplicate-times average"):
        values(text)
    assert values(text, duplicate_times="average") == {"value": [3, 2, 7]}


@pytest.mark.parametrize("wild", ["9999-12-31", "1970-01-01", "0001-01-01"])
def test_a_gap_or_a_wild_time_adds_no_rows(wild, read):
    assert len(read(table([*HOURS[:5], *HOURS[30:], wild])).series["value"]) == 36


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["2024-01-01", "2024-02-30", "2024-03-01"], {}, "line 3, column 'time', holds '2024-02-30'"),
        (["2024-01-01", "", "2024-03-01"], {}, "line 3, column 'time', is empty"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], {}, "line 4, column 'time', holds '01/15/2024'"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], {}, "line 3"),
        (["2024-01-01 10:00", "2024-01-01 99:00"], {}, "line 3"),
        (["5 mars 2024", "6 mars 2024"], {}, "line 2.*--time-format"),
        (["23:00", "23:30", "00:00"], {}, "pass midnight"),
        (["2024-03-31 01:30", "2024-03-31 02:30"], {"timezone": "Europe/Oslo"}, "line 3.*skipped"),
        (["2024-01-01"], {"time_format": "%Q"}, "no strptime format"),
    ],
)
def test_a_time_that_cannot_be_read_is_named(cells, settings, message, read):
    with pytest.raises(InputError, match=message):
        read(table(cells), **settings)


def test_a_format_reads_what_no_guess_does(read):
    series = read(table(["2024 day 031", "2024 day 032"]), time_format="%Y day %j").series["value"]
    assert series.index.tolist() == DAYS[6:8].tolist()
    assert read(table([86400, 0]), time_format="epoch-s").series["value"].index.day.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("form", "times"), [("%m/%d/%Y %I:%M %p", HOURS), ("%F %T +0000", HOURS.tz_localize("UTC"))]
)
def test_a_space_within_a_clock_separates_no_cells(form, times, read):
    text = table(HOURS.strftime(form), "date time").replace(";", " ")
    (series,) = read(text).series.values()
    assert series.index.tolist() == times.tolist()


def test_dates_in_an_unknown_style_are_refused_and_not_passed_over(read):
    text = table([f"Herbst {year}" for year in range(2020, 2000, -1)], "Saison")
    with pytest.raises(InputError, match=r"line 2, column 'Saison', holds 'Herbst 2020'.*--time-format"):
        read(text)
    assert read(text, time_format="Herbst %Y").series["value"].iloc[0] == 19.5


HOURLY = pd.date_range("2023-12-20", periods=24 * 20, freq="h", unit="us")


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("YYYYMMDD", "%Y%m%d", DAYS),
        ("MESS_DATUM", "%Y%m%d%H", HOURLY),
        ("YYYYMMDD;HH", "%Y%m%d;%H", HOURLY),
        ("YY;MM;DD;hh;mm", "%y;%m;%d;%H;%M", pd.date_range("2023-12-30", periods=200, freq="30min")),
        ("YEAR;MO;DY;HR", "%Y;%m;%d;%H", HOURLY),
        ("YEAR;DOY", "%Y;%j", DAYS),
        ("Date;Hour Ending", "%F;%H", HOURLY),
        ("Date;Time", "%F;%H%M", HOURS),
        ("Date;Time", "%Y%m%d;%H%M%S", HOURS),
        ("month", "%Y.%m", MONTHS),
        ("Date", "%y/%m/%d %R", HOURLY[-150:]),
        ("Date", "%y.%m.%d %R", HOURLY),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_packed_and_abbreviated_times_are_read_newest_first_too(header, form, times, read):
    (series,) = read(table(times[::-1].strftime(form), header)).series.values()
    assert series.index.tolist() == times.tolist()


def test_months_with_their_year_first_are_not_two_days_of_each_month(read):
    assert read(table(MONTHS.strftime("%y/%m/%d"))).series["value"].index.equals(MONTHS)


def test_hours_under_an_unknown_name_are_mentioned_and_can_be_named(read):
    text = table(HOURLY.strftime("%F;%H"), "Datum;Tunti")
    assert "if 'Tunti' is the hour" in read(text).summary
    assert read(text, time_column="Datum,Tunti").series["value"].index.equals(HOURLY)


def test_a_date_may_stand_only_on_the_first_row_of_its_day(read):
    cells = [f"{time:%F;%R}" if time.hour == 0 else f";{time:%R}" for time in HOURLY]
    assert read(table(cells, "date;time")).series["value"].index.equals(HOURLY)


def test_a_stopwatch_gives_seconds(read):
    assert read(table(["00:59.5", "01:00.0", "01:00.5"])).series["value"].index.tolist() == [59.5, 60, 60.5]


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (HOURLY.strftime("%b %d %T"), {}, "no year.*--time-format"),
        (DAYS.strftime("%b %d"), {}, "no year.*--time-format"),
        (HOURLY.strftime("%b %d %T"), {"time_format": "%b %d %H:%M:%S"}, "New Year.*--time-column none"),
        ([f"24/03/{day:02}" for day in range(1, 26)], {}, "--date-order ymd"),
        (["59:58.0", "59:59.0", "00:00.0"], {}, "pass the hour"),
        ([f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS.shift(9)], {}, "swapped"),
    ],
)
def test_times_that_would_be_sorted_wrongly_are_refused(cells, settings, message, read):
    with pytest.raises(InputError, match=message):
        read(table(cells), **settings)
