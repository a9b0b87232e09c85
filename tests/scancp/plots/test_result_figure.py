import datetime as dt

import numpy as np
import pandas as pd
import pytest

import scancp
from scancp._methods import METHODS

HOURS = pd.date_range("2025-01-01", periods=600, freq="h")
AUTUMN = pd.date_range("2025-10-26", periods=600, freq="min", tz="Europe/Paris")


def trace(figure, name):
    return [each for each in figure.data if each.name == name][-1]


def headings(figure):
    return [annotation.text for annotation in figure.layout.annotations]


def test_the_figure_shows_each_part_of_the_result(known):
    result = known({200: 6, 400: -5}, spikes={90: 9})
    figure, parts = result.plot(), result.components()
    expected = {
        "series": parts["value"],
        "trend + steps": parts["trend"] + parts["steps"],
        "score": parts["score"],
        "residual": parts["residual"],
    }
    for name, curve in expected.items():
        np.testing.assert_allclose(trace(figure, name).y, curve, atol=0.01)
    assert set(trace(figure, "limit").y) == {4}
    assert trace(figure, "outlier").x == (90,)
    assert set(trace(figure, "interval").x) == {198, 203, 398, 403, None}
    arrows = trace(figure, "change")
    assert (arrows.x, arrows.text) == ((200, 400), ("+6", "−5"))
    assert arrows.marker.symbol == ("triangle-up", "triangle-down")


@pytest.mark.parametrize(
    ("time", "title", "place"),
    [
        (None, "sample", 300),
        (HOURS, "time", "2025-01-13T12:00"),
        (HOURS.as_unit("s").tz_localize("Asia/Tokyo"), "time (Asia/Tokyo)", "2025-01-13T12:00"),
        (AUTUMN, "time (UTC)", "2025-10-26T03:00"),
        (pd.period_range("1400-01", periods=600, freq="M"), "time", "1425-01-01"),
        (pd.Index([dt.date(2025, 1, 1) + dt.timedelta(day) for day in range(600)]), "time", "2025-10-28"),
        (pd.date_range("2025-01-01", periods=600, freq="5ms"), "time", "2025-01-01T00:00:01.500"),
        (pd.date_range("2025-01-01", periods=600, freq="us"), "sample", 300),
        (pd.timedelta_range(0, periods=600, freq="h"), "time (days)", 12.5),
        (pd.Index(np.arange(600) / 4 + 10), "time", 85),
        (pd.Index(np.arange(600.0)[::-1]), "sample", 300),
        (pd.Index([f"build {number}" for number in range(600)]), "sample", 300),
    ],
)
def test_a_change_is_drawn_at_its_own_time_where_that_makes_an_axis(known, time, title, place):
    figure = known({300: 5}, time=time).plot()
    assert (figure.layout.xaxis.title.text, trace(figure, "change").x) == (title, (place,))


def test_the_line_breaks_at_an_outage_but_not_at_a_lone_missing_sample(known):
    line = trace(known({}, missing=[50, *range(200, 260)]).plot(), "series")
    assert [x for x, y in zip(line.x, line.y, strict=True) if y is None] == [199]


def test_a_wild_outlier_does_not_flatten_the_series(known):
    figure = known({300: 5}, spikes={90: 1e6}).plot()
    low, high = figure.layout.yaxis.range
    cross = trace(figure, "outlier")
    assert high - low < 60
    assert low < cross.y[0] < high
    assert cross.customdata[0] > 1e6


def test_a_towering_score_leaves_its_limit_visible(known):
    assert known({300: 5}).plot().layout.yaxis2.type != "log"
    assert known({300: 500}).plot().layout.yaxis2.type == "log"


def detect(method, data):
    estimator = METHODS[method].load()()
    if "solver" in estimator.get_params():
        estimator.set_params(solver="lstsq")
    return estimator.fit(data).predict_result(data)


def stepped(columns):
    """Noise in which only the last column shifts."""
    data = np.random.default_rng(1).normal(size=(800, columns))
    data[500:, -1] += 8
    return pd.DataFrame(data).add_prefix("s")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_draws_the_changes_that_it_found(method):
    result = detect(method, stepped(1))
    assert len(result.changepoints)
    assert list(trace(result.plot(), "change").x) == list(result.changepoints)


def test_of_many_columns_those_that_changed_are_drawn():
    figure = detect("moving-window", stepped(20)).plot()
    assert "<b>s19</b>" in headings(figure)
    assert "8 of 20 series" in figure.layout.title.text


def test_a_joint_scan_shows_each_series_share():
    result = scancp.scan_cp_multi_sync(stepped(3), solver="lstsq")
    figure = result.plot()
    assert figure.layout.yaxis6.ticktext[0] == "s2"
    np.testing.assert_allclose(trace(figure, "share").z[0], result.shares()["share"].max(), atol=1e-3)


def test_a_constant_series_has_an_axis_around_its_level():
    low, high = detect("moving-window", np.full(100, 7.0)).plot().layout.yaxis.range
    assert 5 < low < 7 < high < 9
