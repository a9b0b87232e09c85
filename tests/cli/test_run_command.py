"""`scancp run`, on a Prefect server and a Dask cluster that were started apart from it."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scancp import open_run, scan_cp, scan_cp_multi_sync
from scancp._runs.file_names import is_own
from scancp._storage.folder import Folder
from scancp_pipeline.schemas.rows import as_rows

STRATA = [1070, 1526, 1684, 1866, 2048, 2409, 2469, 2531, 2591]
COLUMNS = ["series", "index", "time", "shift", "shift_se", "p_value", "index_low", "index_high", "new"]
COLUMNS += ["before", "after", "percent", "kind", "id"]
LSTSQ = ("--solver", "lstsq")


def without_new(rows):
    return [{name: cell for name, cell in row.items() if name not in ("new", "id")} for row in rows]


def test_the_well_log_gives_its_strata_in_s3_and_a_rerun_fits_nothing(
    well_log_path, scancp, prefect, bucket, latest
):
    assert scancp("run", well_log_path, "--out", bucket).status == 0
    first = latest(bucket)
    found = first.changepoints()["index"].to_numpy()
    assert all(np.abs(found - boundary).min() <= 5 for boundary in STRATA)
    assert (first.manifest.windows_fitted, first.manifest.windows_reused) == (3951 + 3851, 0)

    assert scancp("run", well_log_path, "--out", bucket).status == 0
    again = latest(bucket)
    assert (again.manifest.windows_fitted, again.manifest.windows_reused) == (0, 3951 + 3851)
    assert again.changepoints()["index"].tolist() == found.tolist()


def test_a_run_is_stored_in_format_1(run, fleet):
    fleet.to_csv("fleet.csv")
    printed = run("fleet.csv", *LSTSQ).rows

    pointer = json.loads(Path("out/latest.json").read_text())
    folder = Path("out", pointer["run"])
    manifest = json.loads((folder / "manifest.json").read_text())
    files = {str(file.relative_to(folder)): file for file in folder.rglob("*") if file.is_file()}
    del files["manifest.json"]
    assert pointer == {"format": 1, "run": f"runs/{manifest['id']}"}
    assert manifest["files"] == {
        name: hashlib.sha256(f.read_bytes()).hexdigest() for name, f in files.items()
    }
    assert {"changepoints.csv", "segments.parquet", "outliers.parquet", "report.html"} < set(files)
    assert list(manifest["inputs"].values()) == [hashlib.sha256(Path("fleet.csv").read_bytes()).hexdigest()]
    assert (manifest["settings"]["solver"], manifest["settings"]["alpha"]) == ("lstsq", 0.01)
    stamp = f"{manifest['created'][:19].replace('T', ' ')} UTC, run {manifest['id']}"
    assert stamp in files["report.html"].read_text(encoding="utf-8")

    changes = pd.read_parquet(folder / "changepoints.parquet")
    assert list(changes) == COLUMNS
    assert as_rows(changes) == printed
    assert changes[["series", "index"]].to_numpy().tolist() == [["a", 500], ["b", 500], ["b", 900]]
    assert changes["time"].tolist() == fleet.index[[500, 500, 900]].tolist()
    parts = pd.read_parquet(folder / "decomposition")
    total = parts[["steps", "trend", "season", "residual"]].sum(axis="columns")
    np.testing.assert_allclose(total, fleet.to_numpy().T.ravel(), atol=1e-9)


def test_workers_that_share_only_s3_give_each_series_what_scan_cp_gives_it(
    run, scancp, s3, bucket, fleet, monkeypatch
):
    for name in fleet:
        Folder(bucket).write(f"in/{name}.parquet", fleet[[name]].reset_index().to_parquet())
    here = []
    monkeypatch.setattr(
        Folder, "read", lambda self, name, read=Folder.read: here.append(name) or read(self, name)
    )

    rows = run(f"{bucket}/in", out=f"{bucket}/out").rows

    alone = pd.concat([scan_cp(fleet[name]).to_frame() for name in fleet])
    assert [row["index"] for row in rows] == alone["index"].tolist()
    assert [row["shift"] for row in rows] == alone["shift"].tolist()
    lists = ("records/", "earlier/", "latest", "snapshot", "0000", "cache/probe-")
    assert [name for name in here if not name.startswith(lists)] == []
    assert without_new(rows) == scancp("detect", f"{bucket}/in", "--json").rows


def test_sync_mode_stores_each_series_share(run, scancp, fleet, latest):
    fleet.reset_index().to_parquet("fleet.parquet")
    options = ("fleet.parquet", "--mode", "sync", "--norm", "max", *LSTSQ)
    rows = run(*options).rows

    assert sorted({row["index"] for row in rows}) == [500, 900]
    assert without_new(rows) == scancp("detect", *options, "--json").rows
    shares = pd.read_parquet(f"{latest().folder.url}/contributions.parquet")
    assert shares[shares["index"] == 900].set_index("series")["share"].idxmax() == "b"
    np.testing.assert_allclose(shares.groupby("index")["share"].sum(), 1)

    default = run("fleet.parquet", "--mode", "sync", *LSTSQ).rows
    assert all(map(is_own, Folder.at("out").files()))
    assert without_new(default) == as_rows(scan_cp_multi_sync(fleet, solver="lstsq").to_frame())
    assert latest().manifest.windows_fitted == 0


@pytest.mark.parametrize(
    "options",
    [
        ("--method", "decafs", "--set", "beta=30"),
        ("--method", "moving-window", "--mode", "sync", "--set", "bandwidth=[20, 40]"),
        ("--method", "waypoint", "--columns", "a"),
    ],
)
def test_another_method_gives_the_same_in_both_commands_and_is_cached(run, scancp, fleet, latest, options):
    fleet.to_csv("fleet.csv")
    rows = run("fleet.csv", *options).rows
    assert any(abs(row["index"] - 500) < 30 for row in rows)
    assert without_new(rows) == scancp("detect", "fleet.csv", *options, "--json").rows
    assert without_new(run("fleet.csv", *options).rows) == without_new(rows)
    assert latest().manifest.series_fitted == 0
    assert all(map(is_own, Folder.at("out").files()))


def test_broken_series_are_set_aside_unless_the_run_is_strict(run, fleet, latest):
    Path("in").mkdir()
    fleet[["a"]].to_csv("in/good.csv")
    fleet[["b"]].head(5).to_csv("in/short.csv")
    fleet[["c"]].replace(fleet["c"].iloc[7], np.inf).reset_index().to_parquet("in/infinite.parquet")

    outcome = run("in", *LSTSQ, status=3)
    rejected = latest().manifest.rejected
    assert [row["index"] for row in outcome.rows] == [500]
    assert len(rejected) == 2
    assert "too short" in "".join(reason for name, reason in rejected.items() if "short" in name)
    assert all(f"{name}: {reason}" in outcome.err for name, reason in rejected.items())

    before = Path("out/latest.json").read_bytes()
    assert "--strict" in run("in", *LSTSQ, "--strict", status=2).err
    assert Path("out/latest.json").read_bytes() == before


def test_wrong_input_is_named_and_leaves_the_latest_run(run, series_file, earlier_run):
    earlier_run()
    before = Path("out/latest.json").read_bytes()
    Path("words.csv").write_text("level\n" + "high\nlow\n" * 200)

    assert "absent.csv" in run("absent.csv", status=2).err
    assert "level" in run("words.csv", status=2).err
    assert "a window of 700 needs 1401" in run(series_file, "--window", 700, status=2).err
    assert Path("out/latest.json").read_bytes() == before


def test_hostile_names_stay_text(run, drifting, latest):
    names = ["../x", "a/b", "A/B", "=cmd()", "'=cmd()", "<script>", "{batch}", "%s\x1b[2J"]
    pd.DataFrame({name: drifting(seed=seed) for seed, name in enumerate(names)}).to_parquet("in.parquet")
    assert [row["series"] for row in run("in.parquet", *LSTSQ).rows] == names

    folder = latest().folder.url
    assert sorted(file.name for file in Path().iterdir()) == ["in.parquet", "out"]
    assert pd.read_parquet(f"{folder}/decomposition")["series"].unique().tolist() == names
    cells = pd.read_csv(f"{folder}/changepoints.csv")["series"]
    assert cells.is_unique
    assert cells[3] == "'=cmd()"


def test_series_on_different_clocks_share_one_table(run, fleet, drifting, latest):
    Path("in").mkdir()
    fleet[["a"]].to_csv("in/dated.csv")
    pd.DataFrame({"depth": np.arange(1200) / 2, "b": fleet["b"].to_numpy()}).to_csv("in/log.csv", index=False)
    np.savetxt("in/plain.txt", drifting())

    rows = run("in", *LSTSQ).rows
    assert [row["time"] for row in rows] == ["2024-01-21T20:00:00", "250.0", "450.0", None]
    assert len(pd.read_parquet(f"{latest().folder.url}/decomposition")) == 3600
    opened = open_run("out")  # Each clock is in a part of its own.
    assert [len(opened.decomposition(name)) for name in ("dated/a", "log/b", "plain")] == [1200] * 3
    assert not any(row["new"] for row in run("in", *LSTSQ).rows)


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs a path that differs between processes")
def test_a_folder_that_the_workers_cannot_see_serves_as_input_but_not_as_output(run, series_file, bucket):
    rows = run(f"/proc/self/cwd/{series_file.name}", *LSTSQ, out=bucket).rows
    assert [row["index"] for row in rows] == [500]
    assert "does not see the output" in run(series_file, out="/proc/self/cwd/out", status=2).err
    assert not Path("out/cache/blocks").exists()


def test_a_fleet_wide_alpha_is_shared_among_the_series_of_all_batches(run, fleet, latest):
    def limits(*options):
        run("in", *LSTSQ, *options)
        return pd.read_parquet(f"{latest().folder.url}/decomposition")["limit"].to_numpy()

    Path("in").mkdir()
    fleet.to_csv("in/dated.csv")
    np.savetxt("in/plain.txt", fleet["c"])  # Another clock, and so another batch.
    shared = limits("--alpha", 0.04, "--fleet-alpha")
    assert latest().manifest.settings["fleet_alpha"]
    np.testing.assert_array_equal(shared, limits("--alpha", 0.01))


def test_sync_mode_aligns_a_long_table_on_time_and_sets_a_nearly_empty_series_aside(
    run, scancp, fleet, latest
):
    table = fleet.melt(ignore_index=False, var_name="series").reset_index()
    table = pd.concat([table.drop(table.index[1200:1300]), table.head(2).assign(series="stub")])
    table.sample(frac=1, random_state=0).reset_index(drop=True).to_parquet("long.parquet")
    options = ("long.parquet", "--mode", "sync", *LSTSQ)
    rows = run(*options, status=3).rows
    assert list(latest().manifest.rejected) == ["stub"]
    assert without_new(rows) == scancp("detect", *options, "--json").rows
    times = {(row["series"], pd.Timestamp(row["time"])) for row in rows}
    assert times == {("a", fleet.index[500]), ("b", fleet.index[500]), ("b", fleet.index[900])}


def test_the_manifest_lists_both_of_two_inputs_with_one_name(run, drifting, latest):
    for seed, folder in enumerate(("east", "west")):
        Path(folder).mkdir()
        np.savetxt(f"{folder}/pump.txt", drifting(seed=seed))
    run("east", "west", *LSTSQ)
    assert len(set(latest().manifest.inputs.values())) == 2


def test_standard_input_is_read_once(run, series_file, monkeypatch):
    with series_file.open() as stream:
        monkeypatch.setattr("sys.stdin", stream)
        assert [row["index"] for row in run("-", *LSTSQ).rows] == [500]


def test_an_output_within_the_input_is_not_read_as_input(run, series_file, latest):
    first = run(".", *LSTSQ, out=".").rows
    assert without_new(run(".", *LSTSQ, out=".").rows) == without_new(first)
    assert list(latest(".").manifest.inputs) == [series_file.name]
