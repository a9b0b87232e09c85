"""The flow on servers, on files that are joined, and on very many paths."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.local_servers import PASSWORD
from tests.benchmark_results import action_data

QUICK = ("--solver", "lstsq")


def test_servers_are_read_with_this_machines_login_which_is_stored_nowhere(
    run, prometheus_port, postgresql_port, last_flow_run, latest
):
    window = ("--since", "2024-03-05T12:00", "--until", "2024-03-06T06:00")
    query = "SELECT * FROM loads WHERE time BETWEEN :since AND :until"
    address = f"postgresql://scancp@127.0.0.1:{postgresql_port}/postgres"
    rows = run(address, "--query", query, *window, *QUICK).rows
    assert ("a", 520) in [(row["series"], row["index"]) for row in rows]
    assert list(latest().manifest.inputs) == [address]
    stored = b"".join(path.read_bytes() for path in Path("out").rglob("*") if path.is_file())
    assert PASSWORD.encode() not in stored + json.dumps(last_flow_run()).encode()

    address = f"prometheus+http://127.0.0.1:{prometheus_port}"
    others = run(address, "--query", "load", *window, *QUICK, out="other").rows
    assert [row["shift"] for row in others] == [row["shift"] for row in rows]


def test_a_shift_between_two_files_is_stored_with_its_labels(run, fleet, latest):
    Path("in").mkdir()
    for name, rows, label in (("2024-01-01", slice(500), "=old"), ("2024-01-21", slice(500, None), "007")):
        fleet[["a"]][rows].assign(batch=label).to_csv(f"in/{name}.csv")
    (row,) = run("in", "--label-column", "batch", *QUICK).rows
    assert (row["series"], row["index"], row["label_before"], row["label"]) == ("a", 500, "=old", "007")
    stored = latest()
    assert list(stored.manifest.inputs) == ["2024-01-01.csv", "2024-01-21.csv"]
    assert pd.read_parquet(f"{stored.folder.url}/changepoints.parquet")["label"].tolist() == ["007"]
    assert b",007,'=old" in stored.folder.read("changepoints.csv")


def test_more_paths_than_prefect_records_are_all_read(run, scancp, series_file):
    Path("d").mkdir()
    Path("last.txt").write_bytes(series_file.read_bytes())
    paths = ["d/../" * 700 + "series.txt"] * 200 + ["last.txt"]
    assert len("".join(paths)) > 512 * 1024
    assert {row["series"] for row in run(*paths, *QUICK).rows} == {"series", "last"}
    refused = scancp("serve", *paths, "--out", "out", "--cron", "0 3 * * *")
    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert "put the glob in quotes" in refused.err


def test_the_labels_of_each_series_are_stored_with_its_length(run, drifting):
    import scancp

    rows = [
        pd.DataFrame({"time": range(300), "host": host, "latency": drifting(300, at=(), seed=seed)})
        for seed, host in enumerate(["a", "=b"])
    ]
    pd.concat(rows).to_csv("long.csv", index=False)
    run("long.csv", "--solver", "lstsq")
    series = scancp.open_run("out").series
    assert [labels["host"] for labels in series["labels"]] == ["a", "=b"]
    assert series["samples"].tolist() == [300, 300]


def test_a_benchmark_that_is_slow_for_five_commits_has_two_changes(run, scancp, latest):
    times = 100 + np.random.default_rng(0).normal(size=(200, 1))
    times[120:125] += 30
    Path("data.js").write_text(action_data(times.tolist(), {"decode": "ns/iter"}))
    for outcome in (run("data.js", *QUICK), scancp("detect", "data.js", *QUICK, "--json")):
        assert [row["index"] for row in outcome.rows] == [120, 125]
    assert latest().manifest.settings["min_segment"] == 4
