import json
import warnings

import numpy as np
import pandas as pd
import pytest

import scancp as library
from benchmarks import local_servers
from scancp._reading.intake import Intake, sources_of
from scancp._reading.one_source import split_source
from scancp._reading.options import ReadOptions
from tests.server_fixtures import started

TIMES = pd.date_range("2024-03-01", periods=300, freq="min", tz="UTC", name="time")
LEVELS = {"v1.4": 100, "v1.5": 130}
ROLLOUT = {"v1.4": range(155), "v1.5": range(150, 300)}


def rollout(rows_of_version, hosts="a"):
    noise = np.random.default_rng(0)
    parts = [
        pd.DataFrame({"time": TIMES[rows], "host": host, "version": version}).assign(
            ms=noise.normal(LEVELS[version], 1, len(rows))
        )
        for host in hosts
        for version, rows in rows_of_version.items()
    ]
    return pd.concat(parts).sort_values("time", kind="stable")


def saved_answer(table, path):
    result = [
        {
            "metric": {"__name__": "ms", "host": host, "version": version},
            "values": [
                [time.timestamp(), str(ms)] for time, ms in zip(rows["time"], rows["ms"], strict=True)
            ],
        }
        for (host, version), rows in table.groupby(["host", "version"])
    ]
    path.write_text(json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}}))
    return path


@pytest.mark.parametrize(
    ("rows", "newer"),
    [
        ({"v1.4": range(150), "v1.5": range(150, 300)}, range(150, 300)),
        (ROLLOUT, range(150, 300)),
        ({"v1.4": [*range(152), 153, 154], "v1.5": range(150, 300)}, range(150, 300)),
        ({"v1.4": [*range(105), *range(200, 300)], "v1.5": range(100, 205)}, range(100, 200)),
        ({"v1.4": range(300), "v1.5": range(295, 300)}, range(295, 300)),
        ({"v1.4": range(300)}, []),
    ],
    ids=["cut over", "overlap", "dropout in the overlap", "rollback", "still rolling out", "one version"],
)
def test_successors_are_one_series_that_knows_which_version_held(rows, newer, tmp_path, read):
    table = rollout(rows)
    reading = read(table.to_csv(index=False), follow="version")
    versions = np.where(np.isin(range(300), newer), "v1.5", "v1.4")
    expected = table.set_index(["time", "version"])["ms"][list(zip(TIMES, versions, strict=True))]
    assert reading.series_labels == {"a": {"host": "a"}}
    assert reading.series["a"].tolist() == pytest.approx(expected.tolist())
    assert reading.sample_labels["a"].tolist() == versions.tolist()
    assert reading.doubts == ()


def test_a_change_is_named_by_the_versions_on_either_side(tmp_path, scancp):
    path = saved_answer(rollout(ROLLOUT, "ab"), tmp_path / "answer.json")
    rows = scancp("detect", str(path), "--follow", "version", "--solver", "lstsq", "--json").rows
    assert [(row["series"], row["index"], row["label_before"], row["label"]) for row in rows] == [
        (f'ms{{host="{host}"}}', 150, "v1.4", "v1.5") for host in "ab"
    ]


def test_without_the_option_successors_are_pointed_out(tmp_path):
    path = saved_answer(rollout(ROLLOUT, "ab"), tmp_path / "answer.json")
    with pytest.warns(UserWarning, match="'a/v1.5' seems to succeed 'a/v1.4'.* pass --follow version"):
        assert len(library.read(path)) == 4


def test_series_that_run_side_by_side_are_neither_joined_nor_pointed_out(tmp_path):
    path = saved_answer(rollout({"v1.4": range(300), "v1.5": range(20, 300)}), tmp_path / "answer.json")
    with warnings.catch_warnings(action="error"):
        apart = library.read(path)
    with pytest.warns(UserWarning, match="do not succeed each other in time, and are kept apart"):
        assert list(library.read(path, follow="version")) == list(apart)


def test_a_label_that_no_series_has_is_named(read):
    reading = read(rollout({"v1.4": range(300)}).to_csv(index=False), follow="verison")
    assert reading.doubts == ("no series has the label 'verison', so --follow joins none",)


def test_successors_stay_in_one_piece_of_a_large_table(tmp_path):
    rollout(ROLLOUT, "abc")[["version", "host", "time", "ms"]].to_parquet(tmp_path / "t.parquet", index=False)
    options = ReadOptions(follow="version", series_column="version,host")
    pieces = split_source(sources_of([str(tmp_path / "t.parquet")], options)[0], options, 400)
    assert len(pieces) == 3
    assert {name: len(one) for name, one in Intake().read(pieces, options)} == dict.fromkeys("abc", 300)


def test_the_flow_follows_a_rollout_in_prometheus_under_a_job_file(scancp, run):
    rows = rollout({"v1.4": range(150), "v1.5": range(150, 300)}).set_index("time")
    history = {f'ms{{host="a",version="{version}"}}': own["ms"] for version, own in rows.groupby("version")}
    window = ["--since", "2024-03-01", "--until", "2024-03-01T04:59"]
    with started(local_servers.prometheus(history)) as port:
        scancp("init", f"prometheus+http://127.0.0.1:{port}", "--query", "ms", *window, "--follow", "version")
        (change,) = run("--config", "job.toml").rows
    assert (change["series"], change["index"]) == ('ms{host="a"}', 150)
    assert (change["label_before"], change["label"]) == ("v1.4", "v1.5")
