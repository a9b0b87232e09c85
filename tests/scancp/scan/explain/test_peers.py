"""Series that take out each other's noise."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks.mixed_runners import changing_suite, quiet_suite
from scancp._scan.explain.explanation import Explanation, by_peers
from scancp._scan.explain.panel import MOST_CONTROLS, Panel, PanelModel, choose_controls
from scancp._scan.settings import ScanSettings
from scancp._signal import as_signal

with_peers = partial(scancp.scan_cp_multi_async, controls="peers", solver="lstsq")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def suite():
    return quiet_suite(np.random.default_rng(1), 240, 10)


def rows(results):
    return results.to_frame()[["series", "index", "scope"]].values.tolist()


def at(position):
    return pytest.approx(position, abs=3)


@pytest.mark.parametrize("factor", [1.06, 0.5, 20])
def test_a_step_in_one_series_shows_in_it_alone(suite, factor):
    suite.loc[150:, "bench_3"] *= factor
    results = with_peers(suite)
    assert rows(results) == [["bench_3", at(150), "own"]]
    assert results.to_frame()["percent"][0] == pytest.approx(100 * (factor - 1), rel=0.25)
    parts = results["bench_3"].components()
    np.testing.assert_allclose(parts["explained"] + parts["net"], suite["bench_3"])


def test_a_shift_that_all_share_is_reported_at_its_full_size(suite):
    suite.iloc[100:] *= 1.5
    results = with_peers(suite)
    assert rows(results) == [[name, at(100), "shared"] for name in suite]
    changes = results.to_frame()
    assert (abs(changes["shift"] - suite[100:].mean().to_numpy() / 3) < 3 * changes["shift_se"]).all()
    parts = results["bench_0"].components()
    assert parts["net"][100:].median() - parts["net"][:100].median() == pytest.approx(
        changes["shift"][0], rel=0.15
    )
    assert np.flatnonzero(parts["score"] >= parts["limit"]).tolist() == [at(100)]


def test_a_shift_of_a_close_pair_is_not_lost_and_shows_in_no_other():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(400, 6)) + 2 * rng.normal(size=(400, 1))
    table[:, :2] += 4 * rng.normal(size=(400, 1))
    table[250:, :2] += 15
    assert [row[:2] for row in rows(with_peers(table))] == [["0", at(250)], ["1", at(250)]]


@pytest.mark.slow
def test_own_steps_in_a_third_of_the_series_and_a_shared_one_are_told_apart():
    falsely_own = found = 0
    for seed in range(8):
        table, own, shared = changing_suite(np.random.default_rng(seed))
        changes = with_peers(table).to_frame()
        mine = changes[changes["scope"] == "own"]
        falsely_own += mine.loc[~mine["series"].isin(own), "series"].nunique()
        found += sum(abs(row.index - own.get(row.series, -99)) <= 5 for row in mine.itertuples())
        assert ((changes["scope"] == "shared") & (abs(changes["index"] - shared) <= 5)).any()
    assert falsely_own <= 0.02 * 8 * 14
    assert found >= 0.9 * 8 * 7


def test_gaps_spikes_and_odd_peers_do_no_harm(suite):
    suite.loc[150:, "bench_3"] *= 1.08
    suite.loc[:80, "bench_0"] = suite.loc[170:200, "bench_1"] = suite.loc[::7, "bench_2"] = np.nan
    suite.loc[[30, 90], "bench_4"] *= 100
    suite.loc[60] = np.nan
    suite["still"] = 4.0
    suite["young"] = suite["bench_5"].where(suite.index >= 215)
    suite["drifting"] = suite["bench_6"] * np.exp(np.sin(suite.index / 60))
    with pytest.warns(UserWarning, match="No peer of 'young'"):
        assert rows(with_peers(suite)) == [["bench_3", at(150), "own"]]


@pytest.mark.slow
def test_a_large_group_has_a_bounded_panel_that_serves_all():
    table = quiet_suite(np.random.default_rng(0), 150, 45)
    chosen = choose_controls(table)
    assert len(chosen) == MOST_CONTROLS
    assert len(set(chosen) - set(choose_controls([*table, "new"]))) <= 1
    outsider = next(name for name in table if name not in chosen)
    table.loc[90:, outsider] *= 1.1
    assert rows(with_peers(table, fleet_alpha=True)) == [[outsider, at(90), "own"]]


def test_a_stored_panel_serves_later_rows_and_keeps_a_large_new_step_out(suite):
    settings, history = ScanSettings(), as_signal(suite.iloc[:200])
    panel = Panel.of(history, settings)
    own = Explanation.none(history.column(0))
    explanation, loadings = by_peers(own, "bench_0", None, panel, np.arange(200), settings)
    later = suite.iloc[200:].to_numpy().copy()
    later[:, np.abs(loadings.weights).argmax()] *= 2
    later[::3, 5] = np.nan
    controls = PanelModel.from_arrays(panel.model.to_arrays()).controls(later)
    net = loadings.net(later[:, 0], controls)
    assert np.median(net) == pytest.approx(np.median(explanation.net), rel=0.015)
    assert net.std() < later[:, 0].std() / 2


def test_the_limit_on_changes_counts_shared_ones(suite):
    suite.iloc[80:] *= 1.5
    suite.loc[160:, "bench_3"] *= 2
    assert len(with_peers(suite, max_changepoints=1)["bench_3"].changepoints) == 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [({"controls": "friends"}, "'peers'"), ({"threshold": "auto"}, "calibrated"), ({}, "two series")],
)
def test_a_mistake_is_named(arguments, said):
    with pytest.raises(scancp.InputError, match=said):
        with_peers(pd.DataFrame({"a": np.arange(100.0)}), **arguments)
