from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks.user_cases import runs

lstsq = partial(scancp.scan_cp, solver="lstsq")


def timings(seed, levels, lengths):
    return runs(np.random.default_rng(seed), levels, lengths, 0.03)


def test_three_slow_runs_are_suspected():
    results = [lstsq(timings(seed, [100, 130], [50, 3])) for seed in range(60)]
    assert np.mean([each.suspected["index"].tolist() == [50] for each in results]) >= 0.95
    assert not any(len(each.changepoints) for each in results)


def test_a_suspect_has_the_columns_of_a_change(scan):
    days = pd.date_range("2025-01-01", periods=53)
    result = scan(pd.Series(timings(0, [100, 70], [50, 3]), days, name="rate"))
    (row,) = result.suspected.itertuples()
    assert result.suspected.dtypes.equals(result.to_frame().dtypes)
    assert (row.series, row.time, row.index_low, row.index_high) == ("rate", days[50], 50, 50)
    assert row.shift == pytest.approx(-30, abs=3 * row.shift_se)
    assert np.isnan(row.p_value)
    assert "a shift is suspected at 50" in repr(result)


def test_a_move_is_suspected_until_it_is_confirmed_and_never_both():
    y = timings(0, [100, 130], [200, 40])
    for stop in range(202, 240):
        result = lstsq(y[:stop])
        assert [*result.changepoints, *result.suspected["index"]] == [200]
    assert result.suspected.empty


@pytest.mark.parametrize(
    ("levels", "lengths"),
    [([100, 130], [50, 1]), ([100, 130, 100], [50, 3, 2]), ([100, 130] * 5, [40, 3] * 5)],
    ids=["one run", "it passed", "it is a habit"],
)
def test_what_is_no_suspect(levels, lengths):
    assert lstsq(timings(0, levels, lengths)).suspected.empty


def test_a_suspect_may_follow_a_change():
    result = lstsq(timings(0, [100, 150, 110], [100, 100, 3]))
    assert (result.changepoints.tolist(), result.suspected["index"].tolist()) == ([100], [200])


def test_series_that_are_scanned_together_name_their_own():
    table = {"steady": timings(0, [100], [83]), "slower": timings(1, [100, 140], [80, 3])}
    suspected = scancp.scan_cp_multi_sync(table, solver="lstsq").suspected
    assert suspected[["series", "index"]].to_numpy().tolist() == [["slower", 80]]


def test_other_methods_suspect_nothing():
    result = scancp.MovingWindow().fit(y := timings(0, [100, 130], [50, 3])).predict_result(y)
    assert result.suspected.empty
    assert result.suspected.columns.equals(result.to_frame().columns)
