"""Covariates, peers and joint groups: a run, `detect` and the library give one answer."""

import numpy as np
import pandas as pd
import pytest

import scancp as library
from benchmarks.mixed_runners import quiet_suite
from benchmarks.more_cases import after, spells
from scancp._storage.parquet import from_parquet

LSTSQ = ("--solver", "lstsq")
N = 300
TIMES = pd.date_range("2025-01-01", periods=N, freq="h", name="time")
COMPARED = ["series", "index", "shift", "p_value", "scope"]


@pytest.fixture
def small_batches(monkeypatch):
    """Batches of four series, so that a small group is already a reduction."""
    for module in ("cache.batch", "regroup"):
        monkeypatch.setattr(f"scancp_pipeline.tasks.{module}.BATCH_SAMPLES", 4 * N)


def write_hosts(hosts):
    """A row a host and time, with a column a metric."""
    tables = [table.set_axis(TIMES).assign(host=host) for host, table in hosts.items()]
    pd.concat(tables).reset_index().to_csv("hosts.csv", index=False)
    return "hosts.csv", "--series-column", "host"


def machine(seed, fault):
    rng = np.random.default_rng(seed)
    load = spells(rng, N, [0.3, 0.6, 1.0], 10, 30)
    return pd.DataFrame({"heat": 20 * load + fault * after(N, 200) + rng.normal(0, 0.4, N), "load": load})


def assert_same(rows, expected):
    assert len(expected)
    found, expected = (
        pd.DataFrame(each).filter(COMPARED).sort_values(["series", "index"], ignore_index=True)
        for each in (rows, expected)
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-3, atol=1e-9)


def renamed(changes, host, rows):
    """The library's rows, under the names that the reader gave the host's series."""
    names = {row["series"] for row in rows if host in row["series"]}
    return changes.assign(series=[next(name for name in names if each in name) for each in changes["series"]])


def test_each_group_is_explained_by_its_own_covariate(run, scancp, latest):
    hosts = {"north": machine(0, 3), "south": machine(1, 0)}
    job = (*write_hosts(hosts), "--covariates", "load", "--group-by", "host")
    rows = run(*job).rows
    north = hosts["north"].set_axis(TIMES)
    assert_same(
        rows, renamed(library.scan_cp(north["heat"], covariates=north["load"]).to_frame(), "north", rows)
    )
    assert_same(scancp("detect", *job, "--json").rows, rows)

    stored = library.open_run("out").decomposition("north/heat")
    assert latest().manifest.series == 2
    np.testing.assert_allclose(stored["value"], north["heat"])
    np.testing.assert_allclose(stored["explained"] + stored["net"], stored["value"])
    assert latest().manifest.settings["covariates"] == ["load"]


def test_peers_across_batches_are_cached_and_survive_pruning(run, scancp, small_batches, tmp_path):
    suite = quiet_suite(np.random.default_rng(1), N, 8).set_axis(TIMES)
    suite.iloc[100:] *= 1.4
    suite.iloc[200:, 3] *= 1.1
    suite.to_csv("suite.csv")
    job = ("suite.csv", "--controls", "peers", *LSTSQ)
    expected = library.scan_cp_multi_async(suite, controls="peers", solver="lstsq").to_frame()
    assert set(expected["scope"]) == {"own", "shared"}
    assert_same(run(*job).rows, expected)
    assert_same(scancp("detect", *job, "--json").rows, expected)

    def entries():
        kinds = ("panels", "explanations")
        return {
            path: path.stat().st_mtime_ns
            for kind in kinds
            for path in (tmp_path / "out/cache" / kind).iterdir()
        }

    before = entries()
    assert scancp("prune", "out", "--keep", "1").status == 0
    run(*job, "--alpha", "0.001")
    assert entries() == before


def test_each_group_is_a_joint_job_whether_it_fills_one_batch_or_several(run, scancp, small_batches, latest):
    rng = np.random.default_rng(0)
    hosts = {
        host: pd.DataFrame(rng.normal(size=(N, width)) + 2 * after(N, at)[:, None]).add_prefix("metric_")
        for host, width, at in [("big", 6, 100), ("small", 2, 200), ("tiny", 2, 150)]
    }
    long = pd.concat({host: table.set_axis(TIMES).stack() for host, table in hosts.items()})
    long.rename_axis(["host", "time", "metric"]).rename("value").to_csv("long.csv")
    job = ("long.csv", "--series-column", "host,metric", "--mode", "sync", "--group-by", "host", *LSTSQ)
    rows = run(*job).rows
    expected = [
        renamed(library.scan_cp_multi_sync(table.set_axis(TIMES), solver="lstsq").to_frame(), host, rows)
        for host, table in hosts.items()
    ]
    assert_same(rows, pd.concat(expected))
    assert_same(scancp("detect", *job, "--json").rows, rows)
    shares = from_parquet(latest().folder.read("contributions.parquet"))
    assert shares.groupby("index")["share"].sum().tolist() == pytest.approx([1, 1, 1])


def test_a_group_without_its_covariate_is_rejected_and_the_others_are_scanned(scancp):
    hosts = {"north": machine(0, 3), "south": machine(1, 0)[["heat"]]}
    outcome = scancp(
        "detect", *write_hosts(hosts), "--covariates", "load", "--group-by", "host", *LSTSQ, "--json"
    )
    assert [row["index"] for row in outcome.rows] == [200]
    assert """no covariate 'load' in the group {host="south"}""" in outcome.err


def test_a_covariate_that_leaves_its_range_is_warned_of(scancp):
    table = machine(0, 0)
    table.loc[250:] += [90, 2]
    table.to_csv("in.csv", index=False)
    outcome = scancp("detect", "in.csv", "--covariates", "load", *LSTSQ, "--json")
    assert outcome.rows == []
    assert "leaves the range that was seen" in outcome.err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--covariates", "lode"), "Use any of heat, load"),
        (("--covariates", "load"), "tell them apart in --group-by"),
        (("--covariates", "load,heat"), "none is left to scan"),
        (("--group-by", "rack"), "no series has as a label"),
        (("--controls", "peers", "--group-by", "host,__name__"), "at least two series"),
        (("--controls", "peers", "--mode", "sync"), "async mode"),
        (("--covariates", "load", "--method", "decafs"), "only to the method scancp"),
    ],
)
def test_a_mistake_is_named(scancp, flags, said):
    outcome = scancp("detect", *write_hosts({"north": machine(0, 3), "south": machine(1, 0)}), *flags)
    assert outcome.status == 2
    assert said in outcome.err
