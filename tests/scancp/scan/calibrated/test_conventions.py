"""What holds for every series, as properties."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import scancp

lstsq = partial(scancp.scan_cp, solver="lstsq")


@st.composite
def drifting_steps(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(40, 900))
    t = np.arange(n)
    levels = np.cumsum(rng.normal(0, 8, n) * (rng.random(n) < 3 / n))
    return rng.normal(size=n) + rng.normal(0, 3) * np.sin(t / 120) + levels


@pytest.mark.parametrize(("solver", "examples"), [("lstsq", 40), ("lightning", 15)])
def test_units_and_offsets_do_not_matter(solver, examples):
    @settings(max_examples=examples)
    @given(
        drifting_steps(), st.floats(-9, 12), st.sampled_from([-1, 1]), st.sampled_from([0, 1e3, -1e9, 1e9])
    )
    def check(y, power, sign, offset):
        unit = sign * 10.0**power
        plain, scaled = (scancp.scan_cp(each, solver=solver).to_frame() for each in (y, unit * (y + offset)))
        assert scaled["index"].tolist() == plain["index"].tolist()
        np.testing.assert_allclose(scaled["shift"] / unit, plain["shift"], rtol=1e-3)

    check()


@given(drifting_steps())
def test_containers_agree_and_stay_untouched(y):
    before, expected = y.copy(), lstsq(y).to_frame()
    for container in (y, y.tolist(), tuple(y), pd.Series(y), pd.DataFrame({"value": y}), y[:, None]):
        pd.testing.assert_frame_equal(lstsq(container).to_frame(), expected)
    np.testing.assert_array_equal(y, before)


@settings(max_examples=60)
@given(
    st.lists(
        st.one_of(st.floats(-1e150, 1e150), st.integers(-2, 2), st.just(np.nan)), min_size=9, max_size=60
    ),
    st.integers(1, 12),
)
@example([0.0] * 6 + [1.0, 1.0, 3e37], 1)
@pytest.mark.filterwarnings("error", "ignore:.*register_random")
def test_any_numbers_give_an_orderly_answer(values, repeats):
    y = np.repeat(np.array(values, float), repeats)
    if np.count_nonzero(~np.isnan(y)) < 9:
        return
    result = lstsq(y)
    table, segments = result.to_frame(), result.segments
    assert result.changepoints.dtype == np.int64
    assert (np.diff([0, *result.changepoints, len(y)]) > 0).all()
    assert not np.isnan(y[result.changepoints]).any()
    assert table["index"].between(table["index_low"], table["index_high"]).all()
    assert table["p_value"].between(0, 0.01).all()
    assert np.isfinite(table[["shift", "shift_se"]]).all(axis=None)
    assert [*segments["start"], len(y)] == [0, *segments["end"]]


STAIRS = np.random.default_rng(0).normal(size=1200) + np.repeat([0, 4, 24, 14], 300)


def test_a_time_index_comes_back():
    days = pd.date_range("2020-01-01", periods=len(STAIRS), tz="Europe/Paris")
    table = lstsq(pd.Series(STAIRS, days, name="flow")).to_frame()
    assert table["time"].tolist() == days[[300, 600, 900]].tolist()
    assert set(table["series"]) == {"flow"}


@pytest.mark.parametrize(("most", "kept"), [(0, []), (1, [600]), (2, [600, 900]), (9, [300, 600, 900])])
def test_max_changepoints_keeps_the_strongest(most, kept):
    assert lstsq(STAIRS, max_changepoints=most).changepoints.tolist() == kept


def test_min_cp_distance_keeps_the_stronger():
    assert lstsq(STAIRS, min_cp_distance=301).changepoints.tolist() == [600]


def test_the_result_gives_segments_and_prints_as_a_table():
    result = lstsq(STAIRS)
    assert result.segments["end"].tolist() == [300, 600, 900, 1200]
    assert result.segments["level"].tolist() == pytest.approx([0, 4, 24, 14], abs=0.25)
    heading, header, *rows = repr(result).splitlines()
    assert heading == "3 changes in 1,200 samples"
    columns = ["index", "shift", "shift_se", "p_value", "index_low", "index_high", "before", "after"]
    assert header.split() == [*columns, "percent"]
    assert [row.split()[0] for row in rows] == ["300", "600", "900"]


def test_a_scan_prints_nothing_and_leaves_the_random_state_alone(scan, capfd):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = scan(STAIRS), scan(STAIRS, parallel=True)
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame())
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([], {}, "y is empty"),
        ("data.csv", {}, "must be a list, array"),
        ([1.0, "n/a", 2.0], {}, "'n/a' at position 1"),
        (np.ones((50, 2)), {}, "has 2 columns"),
        (pd.Series(STAIRS, pd.date_range("2020", periods=1200)[::-1]), {}, "not in time order"),
        (STAIRS, {"alpha": 1}, "alpha"),
        (STAIRS, {"w": 2.5}, "w must"),
        (STAIRS, {"period": "daily"}, "period"),
        (STAIRS, {"solver": "adam"}, "solver"),
        (STAIRS, {"threshold": "auto", "alpha": 0.1}, "applies only to"),
    ],
)
def test_a_mistake_is_named(y, options, message):
    with pytest.raises(scancp.InputError, match=message):
        scancp.scan_cp(y, **{"solver": "lstsq", **options})
