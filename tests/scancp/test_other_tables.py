"""The tables of polars and Arrow give what the same table of pandas gives."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import scancp as library
from scancp import InputError

VALUES = np.random.default_rng(0).normal(size=(200, 2))
VALUES[120:, 1] += 8
TABLE = pd.DataFrame(VALUES, pd.date_range("2024-01-01", periods=200, name="day"), ["flow", "heat"])


def changes(table):
    return library.MovingWindow().fit(table).predict_result(table).to_frame()


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table,
        pl.from_pandas,
        lambda table: pl.from_pandas(table).with_columns(pl.col("day").cast(pl.Date)),
        pa.table,
        lambda table: pa.table(table.assign(day=table["day"].dt.date)),
        pa.record_batch,
    ],
    ids=["pandas", "polars", "polars with dates", "arrow", "arrow with dates", "record batch"],
)
def test_the_columns_keep_their_names_and_the_dates_are_the_times(convert):
    found = changes(convert(TABLE.reset_index()))
    assert found.set_index("series").loc["heat", "time"] == TABLE.index[120]
    pd.testing.assert_frame_equal(found, changes(TABLE), check_dtype=False)


def test_a_column_keeps_its_name_and_a_null_is_a_missing_sample():
    cells = [None, *VALUES[1:, 1]]
    expected = library.decafs.decafs(pd.Series(cells, dtype=float, name="heat")).to_frame()
    pd.testing.assert_frame_equal(library.decafs.decafs(pl.Series("heat", cells)).to_frame(), expected)
    assert library.decafs.decafs(pa.chunked_array([cells])).to_frame()["series"].tolist() == ["value"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pl.from_pandas(TABLE).lazy(), r"lazy table.*collect"),
        (pl.from_pandas(TABLE.reset_index()).with_columns(again=pl.col("day")), "where real numbers belong"),
        (pl.from_pandas(TABLE.reset_index()).reverse(), "not in time order"),
    ],
)
def test_a_table_that_cannot_be_analysed_is_refused_with_its_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        changes(table)
