"""What a notebook asks of results: the corrected series, scores, one table, HTML, and an alpha."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import scancp

TIMES = pd.date_range("2025-01-01", periods=600, freq="h")


@pytest.fixture(scope="module")
def table():
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(600, 3)), TIMES, ["<b>a</b>", "quiet", "c"])
    table.iloc[200:, 0] += 8
    table.iloc[400:, 2] -= 6
    table.iloc[50, 0] = np.nan
    return table


@pytest.fixture(scope="module")
def results(table):
    return scancp.scan_cp_multi_async(table, solver="lstsq")


@pytest.mark.parametrize("detector", [scancp.ScanCP(solver="lstsq"), scancp.DeCAFS(), scancp.MovingWindow()])
def test_the_corrected_series_has_no_step_and_keeps_its_index(table, detector):
    y = table.iloc[:, 0]
    corrected = detector.fit(y).predict_result(y).corrected()
    pd.testing.assert_series_equal(corrected[:200], y[:200])
    assert corrected.index.equals(y.index)
    assert corrected.iloc[200:].mean() == pytest.approx(0, abs=0.7)


def test_a_joint_result_corrects_the_whole_table(table):
    corrected = scancp.scan_cp_multi_sync(table, solver="lstsq").corrected()
    assert corrected.columns.equals(table.columns)
    assert corrected.iloc[400:].mean().tolist() == pytest.approx([0, 0, 0], abs=0.7)


def test_many_results_make_one_table(results, table):
    assert isinstance(results, dict)
    changes = results.to_frame()
    assert changes[["series", "index"]].values.tolist() == [["<b>a</b>", 200], ["c", 400]]
    assert changes.dtypes.equals(results["c"].to_frame().dtypes)
    quiet = scancp.scan_cp_multi_async(table[["quiet"]], solver="lstsq").to_frame()
    assert quiet.shape == (0, changes.shape[1])


def test_html_shows_the_changes_and_escapes_names(results):
    html = results._repr_html_()
    assert "2 changes in 2 of 3 series" in html
    assert "&lt;b&gt;a&lt;/b&gt;" in html
    assert "<b>" not in html
    assert "<td>400</td>" in results["c"]._repr_html_()
    assert results["quiet"]._repr_html_().startswith("<div><p>No changes in 600 samples; ")
    assert "<table" not in results["quiet"]._repr_html_()


def test_a_score_counts_each_change_and_each_label_once(results):
    assert scancp.score([98, 101, 300], [100, 200]) == (1 / 3, 1 / 2, 2 / 5)
    assert scancp.score(results["c"], [403], margin=3).f1 == 1
    assert scancp.score(results["c"], [403], margin=2).f1 == 0
    assert scancp.score([], []) == (1, 1, 1)
    assert scancp.score([], [5]) == (1, 0, 0)


@settings(derandomize=True, deadline=None)
@given(st.sets(st.integers(0, 40)), st.sets(st.integers(0, 40), min_size=1), st.integers(0, 6))
def test_a_score_makes_as_many_matches_as_there_can_be(found, labels, margin):
    close = np.abs(np.subtract.outer(list(found), list(labels))) <= margin
    most = close[linear_sum_assignment(close, maximize=True)].sum()
    assert scancp.score(found, labels, margin).recall == most / len(labels)


@pytest.mark.parametrize("labels", [TIMES[:2], [1.5], [True, False], [-1], 3, "12", [[1, 2]]])
def test_labels_that_are_no_positions_are_refused(labels):
    with pytest.raises(scancp.InputError, match="0-based positions"):
        scancp.score([1], labels)


def test_alpha_is_chosen_to_match_the_labels():
    y = (
        np.random.default_rng(0).normal(size=900)
        + 30 * (np.arange(900) >= 300)
        + 1.5 * (np.arange(900) >= 600)
    )
    assert scancp.choose_alpha(y, [300, 600], margin=10, solver="lstsq") >= 0.01
    strict = scancp.choose_alpha({"y": y, "other": -y}, {"y": [300]}, solver="lstsq")
    assert scancp.scan_cp(y, alpha=strict, solver="lstsq").changepoints.tolist() == [300]
    with pytest.raises(scancp.InputError, match="flatnonzero"):
        scancp.choose_alpha(y, np.arange(900) // 300)


def test_fit_says_that_it_does_not_learn_from_labels(table):
    with pytest.warns(UserWarning, match="choose_alpha"):
        scancp.ScanCP().fit(table["c"], [400])
