"""Many series: each by itself, and jointly."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import scancp
from benchmarks.drift_suite import wander
from training import kinds

pytestmark = pytest.mark.slow

jointly = partial(scancp.scan_cp_multi_sync, solver="lstsq")
N = 800
AFTER = np.arange(N)[:, None] >= 400
NORMS = pytest.mark.parametrize("norm", ["L1", "L2", "max"])


def fleet(seed, width, correlation=0.0):
    rng = np.random.default_rng(seed)
    own, shared = rng.normal(size=(N, width)), rng.normal(size=(N, 1))
    trends = np.column_stack([wander(rng, N) for _ in range(width)])
    return trends + np.sqrt(1 - correlation) * own + np.sqrt(correlation) * shared


@pytest.mark.parametrize("norm", ["L1", "L2"])
def test_a_faint_shift_that_all_share_is_found(norm):
    found = [jointly(fleet(seed, 20) + AFTER, method=norm).changepoints.tolist() for seed in range(5)]
    assert found == [pytest.approx([400], abs=2)] * 5


@NORMS
def test_a_shift_in_one_series_of_fifty_is_found_and_credited(norm):
    result = jointly(fleet(0, 50) + 4 * AFTER * (np.arange(50) == 7), method=norm)
    (row,) = result.to_frame().itertuples()
    assert (row.series, row.index) == ("7", pytest.approx(400, abs=1))
    assert row.shift == pytest.approx(4, abs=3 * row.shift_se)
    assert result.cp_contributions.argmax() == 7
    assert result.shares()["share"].sum() == pytest.approx(1)


@NORMS
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_quiet_fleets_stay_quiet(norm, correlation):
    alarms = [len(jointly(fleet(seed, 6, correlation), method=norm).changepoints) > 0 for seed in range(20)]
    assert np.mean(alarms) <= 0.05


@pytest.mark.parametrize("solver", ["lstsq", "lightning"])
def test_the_units_of_a_column_do_not_matter(solver):
    Y = fleet(0, 5) + AFTER * [3, -3, 0, 0, 2]
    plain, scaled = (jointly(each, solver=solver) for each in (Y, Y * [1, 1, 1e6, 1, 1]))
    assert plain.changepoints.tolist() == scaled.changepoints.tolist() == [400]
    np.testing.assert_allclose(scaled.cp_contributions, plain.cp_contributions, atol=1e-6)
    np.testing.assert_allclose(scaled.joint_detector, plain.joint_detector, atol=1e-4)


def test_broken_columns_do_not_hide_a_joint_change():
    Y = fleet(0, 6) + 3 * AFTER
    Y[:, 0], Y[300:500, 1], Y[::50, 2] = 7.0, np.nan, 1e6
    Y[:, 3] += 5 * np.sin(2 * np.pi * np.arange(N) / 24)
    result = jointly(Y)
    assert result.changepoints.tolist() == [400]
    assert set(result.to_frame()["series"]) == {"2", "3", "4", "5"}
    assert result.periods[3] == (24,)


def test_the_ecdf_rule_reads_contributions_at_the_change():
    result = jointly(fleet(0, 3) + AFTER * [0, 12, 0], w=40, threshold=0.95)
    nearest = np.abs(result.changepoints - 400).argmin()
    assert result.changepoints[nearest] == pytest.approx(400, abs=20)
    assert result.cp_contributions[nearest].argmax() == 1


def test_each_series_gets_what_it_gets_alone(scan):
    table = pd.DataFrame(fleet(0, 3) + AFTER * [5, 0, -4], columns=["a", "b", "c"])
    results = scancp.scan_cp_multi_async(table, **scan.keywords)
    assert [len(result.changepoints) for result in results.values()] == [1, 0, 1]
    for name, column in table.items():
        pd.testing.assert_frame_equal(results[name].to_frame(), scan(column).to_frame(), check_exact=True)


def test_a_fleet_wide_alpha_is_shared_out():
    Y = fleet(0, 4) + 5 * AFTER
    shared = scancp.scan_cp_multi_async(Y, alpha=0.04, fleet_alpha=True, solver="lstsq")[0]
    alone = scancp.scan_cp(Y[:, 0], alpha=0.01, solver="lstsq")
    assert shared.components()["limit"].iloc[0] == pytest.approx(alone.components()["limit"].iloc[0])


@pytest.mark.parametrize("kind", [kinds.counts, kinds.floods, kinds.jobs, kinds.sawtooth])
def test_fleets_of_restless_series_stay_quiet_and_show_a_shared_shift(kind):
    rng = np.random.default_rng(0)
    fleets = [np.column_stack([kind(rng, N, 12).values for _ in range(4)]) for _ in range(8)]
    assert sum(len(jointly(Y).changepoints) > 0 for Y in fleets) <= 1
    found = [jointly(Y + AFTER * 4 * Y.std(axis=0)).changepoints.tolist() for Y in fleets]
    assert sum(each == pytest.approx([400], abs=2) for each in found) >= 6


def test_a_clear_shift_survives_the_alpha_of_a_huge_fleet():
    found = [scancp.scan_cp(y, alpha=1e-7, solver="lstsq").changepoints for y in (fleet(0, 20) + 5 * AFTER).T]
    assert [each.tolist() for each in found] == [pytest.approx([400], abs=1)] * 20
