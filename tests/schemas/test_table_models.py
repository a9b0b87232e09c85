import numpy as np
import pandas as pd
import pytest
from pandera.errors import SchemaError, SchemaErrors

from scancp import Result
from scancp._result import Changes
from scancp._signal import as_signal
from scancp_pipeline.schemas import tables

CLOCKS = {
    "none": pd.RangeIndex(20),
    "naive": pd.date_range("2024-01-01", periods=20, name="time"),
    "zoned": pd.date_range("2024-01-01", periods=20, tz="Europe/Oslo", name="time"),
    "depth": pd.Index(np.arange(20) / 2, name="time"),
    "years": pd.Index(np.arange(1990, 2010), name="time"),
}


def result_on(clock, changepoints=(10,)):
    values = np.r_[np.zeros(10), np.nan, np.ones(9)]
    index = np.array(changepoints, np.int64)
    changes = Changes(column=np.zeros_like(index), index=index, shift=np.ones(len(index)))
    return Result(_signal=as_signal(pd.Series(values, clock)), _changes=changes)


@pytest.mark.parametrize("changepoints", [(), (10,)])
@pytest.mark.parametrize("clock", CLOCKS)
def test_the_tables_of_a_result_fit_their_models(clock, changepoints):
    result = result_on(CLOCKS[clock], changepoints)
    found = result.to_frame()
    for model, table in [
        (tables.Changepoints, found),
        (tables.StoredChangepoints, found.assign(new=True, id=found["index"].astype("str"))),
        (tables.Segments, result.segments),
        (tables.Outliers, result.outliers),
        (tables.Contributions, found[["series", "index", "time"]].assign(share=1.0)),
        (tables.Decomposition, result.components()),
    ]:
        pd.testing.assert_frame_equal(model.validate(table), table)


@pytest.mark.parametrize(
    "fault",
    [
        {"index": 0},
        {"p_value": 1.5},
        {"shift_se": -1.0},
        {"time": True},
        {"index_low": pd.array([11], "Int64")},
        {"extra": 1},
    ],
    ids=lambda fault: next(iter(fault)),
)
def test_an_impossible_changepoint_is_refused(fault):
    with pytest.raises((SchemaError, SchemaErrors), match=next(iter(fault))):
        tables.Changepoints.validate(result_on(CLOCKS["none"]).to_frame().assign(**fault))


def test_a_changepoint_reported_twice_is_refused():
    with pytest.raises(SchemaError, match="unique"):
        tables.Changepoints.validate(result_on(CLOCKS["none"], (10, 10)).to_frame())


def test_an_empty_segment_is_refused():
    with pytest.raises(SchemaError, match="ends after"):
        tables.Segments.validate(result_on(CLOCKS["none"]).segments.assign(end=10))


def test_parts_that_do_not_add_up_are_refused():
    with pytest.raises(SchemaError, match="add up"):
        tables.Decomposition.validate(result_on(CLOCKS["none"]).components().assign(season=0.1))


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (pd.Series([1, np.nan, np.inf]), "infinite at position 2"),
        (pd.Series([np.nan, np.nan]), "no samples"),
        (pd.Series([], dtype=float), "no samples"),
        (pd.Series(["a", "b"]), "floating-point"),
        (pd.Series([1.0, 2, 3], [1, 3, 2]), "out of order at position 2"),
        (pd.Series([1.0, 2, 3], [1, 1, 2]), "repeats a time at position 1"),
        (pd.Series([1.0, 2], pd.to_datetime([None, "2024-01-01"])), "missing or out of order at position 0"),
    ],
)
def test_a_bad_series_gets_a_plain_reason(series, reason):
    found = tables.validate_batch({"{a}": series})["{a}"]
    assert found.startswith("Series '{a}' ")
    assert reason in found


def test_a_batch_names_only_its_bad_series():
    batch = {name: pd.Series(np.arange(20.0), clock) for name, clock in CLOCKS.items()}
    assert tables.validate_batch(batch) == {}
    batch["zoned"].iloc[3] = np.inf
    batch["years"][:] = np.nan
    reasons = tables.validate_batch(batch)
    assert list(reasons) == ["zoned", "years"]
    assert "position 3" in reasons["zoned"]
