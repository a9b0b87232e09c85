import json
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scancp._plots.report import points_per_series, series_panel
from scancp._plots.view import view_series
from scancp_pipeline.tasks.output.findings import Findings


def view_of(result, points):
    return view_series(result.components(), result.to_frame(), result.outliers, points)


@given(
    step=st.integers(10, 9_990),
    spike=st.integers(0, 9_999),
    height=st.sampled_from([-8, 8]),
    points=st.integers(200, 2_000),
)
def test_a_spike_and_both_sides_of_a_step_survive(known, step, spike, height, points):
    # The step dwarfs the spike, which is not listed as an outlier.
    result = known({step: 50}, n=10_000, spikes={spike: height})
    view = view_series(result.components(), result.to_frame(), result.outliers.iloc[:0], points)
    assert {0, step - 1, step, spike, 9_999} <= set(view["index"])
    assert len(view["index"]) <= points


def test_an_outlier_keeps_its_neighbours_and_its_mark(known):
    view = view_of(known({}, n=10_000, spikes={4_321: 30}), 200)
    assert {4_320, 4_321, 4_322} <= set(view["index"])
    assert [view["index"][place] for place in view["outliers"]] == [4_321]


def test_a_short_series_is_kept_whole(known):
    assert view_of(known({300: 4}), 600)["index"] == list(range(600))


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1, 1e12, 1e200])
def test_rounding_stays_far_below_the_noise_in_any_unit(known, unit):
    result = known({300: 4}, unit=unit)
    view = view_of(result, 600)
    np.testing.assert_allclose(view["value"], result.components()["value"], rtol=0, atol=0.01 * unit)
    assert view["noise"] == pytest.approx(unit, rel=0.15, abs=0)


def test_of_too_many_changes_the_largest_are_kept(known):
    shifts = {index: (-1) ** (index // 10) * index / 10 for index in range(10, 5_000, 10)}
    view = view_of(known(shifts, n=5_000, spikes=dict.fromkeys(range(5, 5_000, 10), 40)), 200)
    assert [change["index"] for change in view["changes"]] == list(shifts)[-50:]
    assert view["changes_left_out"] == len(shifts) - 50
    assert len(view["index"]) <= 200


@pytest.mark.parametrize("missing", [range(100, 200), range(600)])
def test_a_panel_is_strict_json_despite_missing_samples(known, missing):
    result = known({300: 4}, missing=missing)
    panel = series_panel(result.components(), result.to_frame(), result.outliers, points=250)
    assert json.loads(zlib.decompress(panel["view"]), parse_constant=pytest.fail) == view_of(result, 250)


@pytest.mark.parametrize("number", [np.nan, np.inf])
def test_a_number_that_slips_into_a_curve_unchecked_is_refused(known, monkeypatch, number):
    monkeypatch.setattr("scancp._plots.view._curve", lambda *_: [1.0, number])
    result = known({300: 4})
    with pytest.raises(ValueError, match="expected value"):
        series_panel(result.components(), result.to_frame(), result.outliers, points=250)


def test_a_huge_fleet_holds_little_for_each_series(known):
    quiet, moved = (
        Findings.of(result).pictured(points_per_series(10**5)).panels[0]
        for result in (known({}, n=2_000), known({700: 5}, n=2_000))
    )
    assert "view" not in quiet
    assert len(moved["view"]) < 3_000
