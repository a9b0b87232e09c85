import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scancp._plots import times
from scancp._plots.cards import Change, Event
from scancp._plots.series_names import metric_of
from scancp._plots.svg import panels
from scancp._plots.svg.chart import BOX
from scancp._plots.svg.close_up import close_up
from scancp._plots.svg.curves import Curves
from scancp._plots.svg.ticks import number_ticks, time_ticks
from scancp._plots.templates import breakable, is_link, split_at_links

HOURS = pd.date_range("2025-01-01", periods=2_000, freq="h", tz="Asia/Tokyo")


def curves_of(result):
    return Curves.of_decomposition(result.components())


def points(chart, style):
    """The coordinates and values of a chart's first path of this style, read back from its SVG."""
    path = next(path.points for path in chart.paths if path.style == style)
    across, down = np.array(re.findall(r"[ML](-?\d+) (-?\d+)", path), float).T / BOX
    first, last = chart.curves.x[[0, -1]]
    return first + across * (last - first), chart.high - down * (chart.high - chart.low)


def test_a_close_up_shows_the_step_and_where_the_series_would_have_been(known):
    chart = close_up(curves_of(known({900: 8}, n=2_000)), Change("pump", 900, 8.0))
    assert chart.curves.index[[0, -1]].tolist() == [850, 950]
    x, moved = points(chart, "fit moved")
    assert x[0] == pytest.approx(900)
    assert moved - points(chart, "expected")[1] == pytest.approx(8, abs=0.05)
    assert [(mark.style, mark.percent) for mark in chart.marks] == [("change", 50)]


def test_a_faint_change_gets_more_samples_and_a_recent_one_is_drawn_to_the_end(known):
    faint = close_up(curves_of(known({900: 2}, n=2_000)), Change("pump", 900, 2.0))
    assert 300 < len(faint.curves.index) < 500
    recent = close_up(curves_of(known({1_880: 8}, n=2_000)), Change("pump", 1_880, 8.0))
    assert recent.curves.index[-1] == 1_999


def test_an_episode_is_drawn_to_its_end_and_events_lie_at_their_time_in_any_zone(known):
    series = curves_of(known({900: 8, 1_000: -8}, n=2_000, time=HOURS))
    start = Change("pump", 900, 8.0, at=HOURS[900].timestamp())
    events = [Event("", "deploy", HOURS[890].timestamp()), Event("", "long ago", HOURS[0].timestamp())]
    chart = close_up(series, start, end=Change("pump", 1_000, -8.0), events=events)
    assert [(mark.style, mark.percent) for mark in chart.marks] == [
        ("change", 25),
        ("change", 75),
        ("event", 20),
    ]


def test_the_colour_stops_at_the_next_change_and_pins_do_not_hide_each_other(known):
    series = curves_of(known({300: 8, 330: 9}, time=HOURS[:600]))
    events = [Event("", "deploy", at) for at in (0, -60, -100_000)]
    chart = close_up(series, Change("pump", 300, 8.0, at=0), events=events, changepoints=[300, 330])
    assert points(chart, "fit moved")[0][-1] == pytest.approx(series.x_at(329), abs=300)
    assert [mark.row for mark in chart.marks if mark.text] == [0, 1, 0]


def test_a_history_need_not_start_at_zero(known):
    rows = known({300: 8}).components()
    later = Curves.of_decomposition(rows.assign(index=rows["index"] + 5_000))
    expected = close_up(Curves.of_decomposition(rows), Change("pump", 300, 8.0))
    assert close_up(later, Change("pump", 5_300, 8.0)).paths == expected.paths


def test_a_season_that_would_hide_the_change_is_taken_out(known):
    plain = curves_of(known({300: 8}))
    season = 50 * np.sin(plain.index / 4)
    chart = close_up(replace(plain, value=plain.value + season, season=season), Change("pump", 300, 8.0))
    assert chart.caption == "season removed"
    assert chart.high - chart.low < 30


def test_a_spike_flattens_nothing_and_a_gap_breaks_the_line(known):
    chart = close_up(
        curves_of(known({300: 8}, spikes={280: 1e6}, missing=range(310, 330))), Change("pump", 300, 8.0)
    )
    assert chart.high < 130
    assert next(path.points for path in chart.paths if path.style == "samples moved").count("M") == 2


def test_a_long_series_is_thinned_and_keeps_its_extremes(known):
    result = known({}, n=200_000, spikes={123_456: 30})
    residual = panels.parts(curves_of(result), result.components())["Residual"]
    x, y = points(residual, "samples")
    assert len(x) < 1_000
    assert (x[y.argmax()], y.max()) == pytest.approx(
        (123_456, result.components()["residual"].max()), rel=0.01
    )


@pytest.mark.parametrize("value", [0.0, 7.0, 1e300, 1e-300, np.nan])
@pytest.mark.parametrize("kind", ["level", "slope", "spread"])
def test_a_degenerate_series_gives_finite_coordinates(value, kind):
    flat = np.full(3, value)
    series = Curves("sample", False, np.arange(3), np.arange(3.0), flat, flat, np.zeros(3))
    chart = close_up(series, Change("pump", 2, kind=kind))
    assert not re.search("nan|inf", repr([chart.paths, chart.marks, chart.x_ticks(), chart.y_ticks(4)]))


@given(st.floats(-1e12, 1e12), st.floats(1e-9, 1), st.integers(-9, 9))
def test_ticks_lie_in_range_and_their_labels_differ(low, share, power):
    high = low + max(share * abs(low), 10.0**power, 1e-9 * abs(low))
    values, texts = zip(*number_ticks(low, high, 5), strict=True)
    assert 1 <= len(values) == len(set(texts)) <= 5
    assert values == pytest.approx(np.clip(values, low, high))


@pytest.mark.parametrize(
    ("first", "last", "texts"),
    [
        ("2025-03-04 20:10", "2025-03-05 07:00", ["21:00", "5 Mar", "03:00", "06:00"]),
        ("2025-01-20", "2025-05-20", ["Feb 2025", "Mar 2025", "Apr 2025", "May 2025"]),
        ("1931-06-01", "1969-01-01", ["1940", "1950", "1960"]),
    ],
)
def test_time_ticks_fall_on_the_calendar(first, last, texts):
    assert [text for _, text in time_ticks(times.as_number(first), times.as_number(last))] == texts


def test_times_are_worded_in_their_own_zone_and_other_labels_stay():
    worded = map(
        times.moment, ["2025-03-04T05:06:00+00:00", HOURS[1], "2025-03-04T00:00:00", 1070.5, "2020", None]
    )
    assert list(worded) == [
        "2025-03-04 05:06 UTC",
        "2025-01-01 01:00 JST",
        "2025-03-04",
        "1070.5",
        "2020",
        "",
    ]
    now = datetime(2025, 3, 4, 8, tzinfo=UTC)
    assert [times.age(time, now) for time in ("2025-03-04T05:00", "2025-03-05", "1070.5")] == [
        "3 h ago",
        "",
        "",
    ]


def test_a_change_names_the_whole_range_of_its_culprits():
    ranged = Change(
        "a", 0, label="c" * 40, label_before="b" * 40, label_low="a" * 40, label_high="d" * 40, label_count=3
    )
    assert ranged.culprits == "Between aaaaaaaaaa and dddddddddd, in one of 3"
    assert Change("a", 0, label="v1.5", label_before="v1.4").culprits == "Between v1.4 and v1.5"


def test_only_web_addresses_become_links():
    text = "javascript:alert(1) (HTTPS://example.org/a_b), data:text/html,x ftp://example.org http:///x"
    assert "".join(split_at_links(text)) == text
    assert list(filter(is_link, split_at_links(text))) == ["HTTPS://example.org/a_b"]


def test_a_name_breaks_between_its_words_and_loses_only_the_labels_that_are_shown():
    assert breakable("db/io_wait.p99") == ["db/", "io_", "wait.", "p99"]
    name = 'up{job="db",subjob="db"}'
    assert metric_of(name, {"job": "db", "subjob": "db"}) == "up"
    assert metric_of(name, {"job": "db"}) == name
    assert metric_of("disk/db//var", {"host": "db", "mount": "/var"}) == "disk"
    assert metric_of("db/b", {"host": "db", "zone": "b"}) == "db/b"
