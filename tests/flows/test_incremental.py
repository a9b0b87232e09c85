"""An incremental run reads what is new, loses no sample, counts none twice, and sends nothing again."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scancp import InputError, open_run

FLAGS = ("--incremental", "--solver", "lstsq")


def found(outcome):
    return [(row["series"], row["index"], row["new"]) for row in outcome.rows]


def sent(hook):
    return [(row["series"], row["index"]) for row in hook.rows()]


def new_samples(stored):
    return pd.concat(stored.parts()).groupby("series")["index"].agg(list).to_dict()


def test_a_growing_file_is_followed_in_shards_and_survives_pruning(
    run, scancp, fleet, hook, latest, monkeypatch
):
    monkeypatch.setattr("scancp_pipeline.tasks.incremental.shards.SHARD_SERIES", 2)
    fleet[:850].to_csv("fleet.csv")
    assert found(run("fleet.csv", *FLAGS)) == [("a", 500, True), ("b", 500, True)]
    assert len(latest().state.shards) == 2

    again = run("fleet.csv", *FLAGS)
    assert "were not read again: 1" in again.err
    assert (new_samples(latest()), latest().manifest.windows_fitted) == ({}, 0)
    assert scancp("prune", "out", "--keep", 1).status == 0

    fleet[800:].to_csv("fleet.csv")  # The export has dropped its oldest rows.
    assert found(run("fleet.csv", *FLAGS)) == [("a", 500, False), ("b", 500, False), ("b", 900, True)]
    assert sorted(sent(hook)) == [("a", 500), ("b", 500), ("b", 900)]
    assert new_samples(latest()) == {name: list(range(850, 1200)) for name in "abc"}

    assert scancp("prune", "out", "--keep", 1).status == 0
    assert {file.name for file in Path("out/state").iterdir()} == set(latest().state.files())
    assert len(scancp("show", "out", "--json").rows) == 3
    whole = open_run("out").decomposition("b")
    assert whole["time"].tolist() == fleet.index.tolist()
    np.testing.assert_allclose(whole["value"], fleet["b"])
    np.testing.assert_allclose(whole[["steps", "trend", "season", "residual"]].sum(axis=1), fleet["b"])
    assert np.flatnonzero(np.diff(whole["steps"])).tolist() == [499, 899]
    assert json.loads(Path("out/latest.json").read_text())["format"] > 1  # The first release refuses it.


def test_a_database_is_asked_for_what_is_new_with_late_rows_new_series_and_a_skipped_week(
    run, fleet, hook, latest
):
    rows = fleet.stack().rename("value").rename_axis(["time", "host"]).reset_index()
    rows["row"] = np.arange(len(rows)) // 3

    def run_until(row, table):
        with closing(sqlite3.connect("metrics.db")) as database:
            table.drop(columns="row").to_sql("m", database, index=False, if_exists="replace")
        query = "SELECT time, host, value FROM m WHERE time >= :since AND time < :until"
        window = ("--since", "2024-01-01", "--until", fleet.index[row].isoformat())
        return run("sqlite:///metrics.db", "--query", query, *window, *FLAGS, "--history", 700)

    late = (rows["host"] == "a") & rows["row"].between(795, 797)
    revised = rows["value"].mask((rows["host"] == "b") & (rows["row"] == 799), 0)
    run_until(800, rows.assign(value=revised)[~late & (rows["host"] != "c")])
    outcome = run_until(1100, rows)

    assert f"{3 * (1100 - 799 + 12):,} rows" in outcome.err
    assert found(outcome) == [("a", 500, False), ("b", 500, False), ("b", 900, True)]
    assert sorted(sent(hook)) == [("a", 500), ("b", 500), ("b", 900)]
    opened = open_run("out")
    for name, first in {"a": 97, "b": 100, "c": 787}.items():
        np.testing.assert_array_equal(opened.decomposition(name)["value"], fleet[name][first:1100])
    assert opened.decomposition("b")["index"].tolist() == list(range(100, 1100))


def test_new_settings_a_vanished_series_and_damage_send_no_change_again(run, fleet, hook, latest):
    fleet[:1000].to_csv("fleet.csv")
    ids = [row["id"] for row in run("fleet.csv", *FLAGS).rows]

    fleet[990:1010][["a", "c"]].to_csv("fleet.csv")
    assert found(run("fleet.csv", *FLAGS, "--alpha", 0.001)) == [("a", 500, False)]
    assert latest().manifest.series_fitted == 2
    assert [row["series"] for row in hook.rows("silent")] == ["b"]
    with pytest.raises(InputError, match="no series 'b'"):
        open_run("out").decomposition("b")

    fleet[990:1020].to_csv("fleet.csv")
    assert [row["id"] for row in run("fleet.csv", *FLAGS, "--alpha", 0.001).rows] == ids

    Path("out/state", latest().state.shards[0].base).write_bytes(b"damaged")
    fleet.to_csv("fleet.csv")
    outcome = run("fleet.csv", *FLAGS)
    assert "does not match its hash" in outcome.err
    assert [row["id"] for row in outcome.rows] == ids
    assert len(sent(hook)) == 3


def test_of_dated_files_only_the_new_one_is_read_and_a_run_that_is_not_committed_leaves_no_trace(
    run, fleet, hook, latest
):
    Path("in").mkdir()

    def write(start, stop):
        fleet[start:stop].to_csv(f"in/log-{fleet.index[start]:%Y-%m-%d}.csv")

    write(0, 432)
    write(432, 864)
    run("in", *FLAGS)
    shutil.copy("out/latest.json", "before.json")
    write(864, 1200)
    run("in", *FLAGS)
    shutil.copy("before.json", "out/latest.json")  # As if it was killed just before it replaced this.
    outcome = run("in", *FLAGS)

    assert "were not read again: 2" in outcome.err
    assert len(latest().manifest.inputs) == 3
    assert list(new_samples(latest()).values()) == [list(range(864, 1200))] * 3
    assert sorted(index for _, index in sent(hook)) == [500, 500, 900]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--incremental", "--mode", "sync"), "--mode sync needs the whole history"),
        (("--incremental", "--method", "decafs"), "--method decafs needs the whole history"),
        (("--incremental", "--set", "threshold=auto"), "The ECDF rule"),
        (("--incremental", "--history", 10), "history"),
        (("--overlap", "1h"), "overlap applies only to --incremental"),
    ],
)
def test_what_cannot_be_incremental_is_refused(scancp, series_file, flags, cause):
    outcome = scancp("run", series_file, "--out", "out", *flags)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def grow(run, table, ends, *flags):
    """Run on the table's first rows up to each end. Each file holds only a few rows of the one before."""
    for start, end in zip([10, *ends], ends, strict=False):
        table[start - 10 : end].to_csv("table.csv")
        outcome = run("table.csv", *FLAGS, *flags)
    return outcome.rows


def test_a_covariate_explains_the_new_rows_too(run, fleet, hook):
    rng = np.random.default_rng(0)
    load = np.repeat(rng.permutation([1.0, 2, 3, 4] * 6), 50) + rng.normal(0, 0.02, 1200)
    heat = 40 + 6 * load + rng.normal(0, 0.3, 1200) + 4 * (np.arange(1200) >= 1025)
    table = pd.DataFrame({"load": load, "heat": heat}, fleet.index)

    rows = grow(run, table, [900, 980, 1200], "--covariates", "load", "--history", 800)
    assert [(row["series"], row["index"]) for row in rows] == sent(hook) == [("heat", 1025)]
    parts = open_run("out").decomposition("heat")
    np.testing.assert_allclose(parts["value"], heat[180:])
    np.testing.assert_allclose(
        parts[["explained", "steps", "trend", "season", "residual"]].sum(axis=1), heat[180:]
    )
    assert np.corrcoef(parts["explained"], load[180:])[0, 1] > 0.99


def test_peers_in_other_shards_show_a_faint_step_and_a_shared_one(run, fleet, hook, monkeypatch):
    monkeypatch.setattr("scancp_pipeline.tasks.incremental.shards.SHARD_SERIES", 3)
    rng = np.random.default_rng(0)
    row = np.arange(700)
    common = rng.normal(0, 3, 700) + 30 * (row >= 600)
    table = pd.DataFrame(
        {name: 100 + common + rng.normal(0, 0.2, 700) for name in "abcdef"}, fleet.index[:700]
    )
    table["b"] += 1.5 * (row >= 460)

    rows = grow(run, table, [400, 530, 700], "--controls", "peers", "--history", 450)
    expected = {("b", 460, "own"), *((name, 600, "shared") for name in table)}
    assert {(row["series"], row["index"], row["scope"]) for row in rows} == expected
    assert sorted(sent(hook)) == sorted(each[:2] for each in expected)
    np.testing.assert_allclose(open_run("out").decomposition("b")["value"], table["b"][80:])
