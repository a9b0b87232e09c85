"""A run computes what is new, and nothing else."""

import base64
import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scancp
from scancp._storage.folder import Folder
from scancp_pipeline.tasks.cache.entries import Cache

LSTSQ = ("--solver", "lstsq")


def tables(stored):
    """The hashes of all that does not depend on the run before."""
    return {
        name: sha for name, sha in stored.manifest.files.items() if not name.startswith(("change", "report"))
    }


def cached_files(out="out"):
    return [file for file in Path(out, "cache").rglob("*") if file.is_file()]


def test_a_series_that_grew_refits_its_tail_and_equals_a_run_from_scratch(run, drifting, latest):
    values = drifting(50_500, at=(10_000, 30_000, 50_200))
    np.savetxt("series.txt", values[:50_000])
    run("series.txt")
    np.savetxt("series.txt", values)

    rows = run("series.txt").rows
    grown = latest().manifest
    assert 0 < grown.windows_fitted <= 0.1 * (grown.windows_fitted + grown.windows_reused)
    assert [(row["index"], row["new"]) for row in rows] == [(10_000, False), (30_000, False), (50_200, True)]
    assert [row | {"new": True} for row in rows] == run("series.txt", out="scratch").rows
    assert tables(latest()) == tables(latest("scratch"))


@pytest.mark.parametrize("mode", ["async", "sync"])
def test_a_horizon_that_moved_on_refits_its_end_and_equals_a_run_from_scratch(run, drifting, latest, mode):
    table = pd.DataFrame({"a": drifting(742, at=(400,)), "b": drifting(742, at=(), seed=1)})
    table[:720].to_csv("fleet.csv", index=False)
    run("fleet.csv", "--mode", mode)
    table[22:][["b", "a"]].to_csv("fleet.csv", index=False)

    assert [(row["index"], row["new"]) for row in run("fleet.csv", "--mode", mode).rows] == [(378, False)]
    moved = latest().manifest
    assert 0 < moved.windows_fitted <= 0.15 * (moved.windows_fitted + moved.windows_reused)
    run("fleet.csv", "--mode", mode, out="scratch")
    assert tables(latest()) == tables(latest("scratch"))


def test_a_long_horizon_keeps_its_windows_across_blocks_and_stretches(run, drifting, latest):
    table = pd.DataFrame({"a": drifting(20_600, at=(9000,))})
    table[:20_000].to_csv("long.csv", index=False)
    run("long.csv", *LSTSQ)
    table[600:].to_csv("long.csv", index=False)

    assert [(row["index"], row["new"]) for row in run("long.csv", *LSTSQ).rows] == [(8400, False)]
    assert latest().manifest.windows_fitted < 0.04 * latest().manifest.windows_reused
    run("long.csv", *LSTSQ, out="scratch")
    assert tables(latest()) == tables(latest("scratch"))


def test_a_new_alpha_reruns_the_decomposition_only(
    run, series_file, prefect, latest, wait_until, last_flow_run
):
    from prefect.client.schemas.filters import FlowRunFilter

    run(series_file, *LSTSQ)
    run(series_file, *LSTSQ, "--alpha", 0.001)
    assert latest().manifest.windows_fitted == 0

    own = FlowRunFilter(id={"any_": [last_flow_run()["id"]]})
    expected = {"load": "Completed", "validate": "Cached", "fit_windows": "Cached"}
    expected |= {
        "build_detector": "Cached",
        "search": "Cached",
        "decompose": "Completed",
        "publish": "Completed",
    }

    def ended():
        found = prefect.read_task_runs(flow_run_filter=own)
        states = {task.task_key.partition("-")[0]: task.state_name for task in found if task.end_time}
        return expected.keys() <= states.keys() and states

    assert wait_until(ended).items() >= expected.items()


def test_a_file_changed_in_place_is_not_answered_from_the_cache(run, drifting):
    np.savetxt("series.txt", drifting(at=(500,)) + 50, fmt="%.4f")
    before = Path("series.txt").stat()
    run("series.txt", *LSTSQ)
    np.savetxt("series.txt", drifting(at=(800,)) + 50, fmt="%.4f")
    os.utime("series.txt", ns=(before.st_atime_ns, before.st_mtime_ns))

    assert Path("series.txt").stat().st_size == before.st_size
    assert [row["index"] for row in run("series.txt", *LSTSQ).rows] == [800]


@pytest.mark.parametrize(("options", "windows"), [(LSTSQ, 1101 + 1001), (("--method", "decafs"), 0)])
def test_one_changed_series_is_refitted_alone(run, fleet, latest, options, windows):
    fleet.to_csv("fleet.csv")
    run("fleet.csv", *options)
    fleet.assign(b=fleet["b"] + np.arange(1, 1201) / 1000)[["c", "b", "a"]].to_csv("fleet.csv")
    run("fleet.csv", *options)
    assert (latest().manifest.series_fitted, latest().manifest.windows_fitted) == (1, windows)


def test_the_cache_serves_a_copy_of_the_output_until_it_is_refreshed(run, series_file, latest):
    run(series_file, *LSTSQ)
    shutil.copytree("out", "copy")
    run(series_file, *LSTSQ, out="copy")
    assert latest("copy").manifest.windows_fitted == 0
    run(series_file, *LSTSQ, "--refresh", out="copy")
    assert latest("copy").manifest.windows_reused == 0


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def truncate(content):
    return content[: len(content) // 2]


def test_a_damaged_cache_entry_is_recomputed(run, series_file, latest):
    run(series_file, *LSTSQ)
    whole, every_kind = tables(latest()), {file.parent.name for file in cached_files()}
    for kinds, damage in [
        ({"findings"}, flip_a_bit),
        ({"findings", "detectors", "blocks"}, flip_a_bit),
        (every_kind, truncate),
    ]:
        for file in cached_files():
            if file.parent.name in kinds:
                file.write_bytes(damage(file.read_bytes()))
        run(series_file, *LSTSQ)
        assert tables(latest()) == whole, kinds
        assert bool(latest().manifest.windows_fitted) == ("blocks" in kinds)


class Trap:
    """Makes a folder if it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.mkdir, (self.path,)


def test_a_record_that_names_pickle_is_not_unpickled(run, series_file, tmp_path):
    rows = run(series_file, *LSTSQ).rows
    payload = base64.encodebytes(pickle.dumps(Trap(tmp_path / "sprung"))).decode()
    record = json.dumps({"metadata": {"serializer": {"type": "pickle"}}, "result": payload}).encode()
    records = [file for file in cached_files() if file.parent.name == "records"]
    records[0].write_bytes(record)
    for file in records[1:]:  # With a checksum that holds, as whoever can write there could make.
        Cache(Folder.at("out/cache")).remember(f"records/{file.name}", record)

    assert [row | {"new": True} for row in run(series_file, *LSTSQ).rows] == rows
    assert not (tmp_path / "sprung").exists()


def test_a_cached_rerun_imports_neither_torch_nor_dask(run, series_file, start):
    run(series_file)
    script = "import sys; from scancp_pipeline.cli.main import main; print(main(), *sys.modules)"
    out, err = start("python", "-c", script, "run", series_file, "--out", "out").communicate()
    status, *modules = out.splitlines()[-1].split()
    assert status == "0", err
    assert [line.split()[0] for line in err.splitlines()] == ["Read", "Run", "Report:"]
    assert "prefect" in modules
    assert not {"torch", "pytorch_lightning", "distributed"} & set(modules)


def test_prune_keeps_the_latest_run_and_all_that_its_rerun_needs(run, scancp, drifting, latest, bucket):
    out = f"{bucket}/out"
    for seed in range(2):
        pd.Series(drifting(seed=seed), name="level").to_frame().to_parquet("in.parquet")
        run("in.parquet", *LSTSQ, out=out)
    folder, newest = Folder.at(out), latest(out).manifest.id
    before = folder.files()

    counts, named = scancp("prune", out, "--keep", 1, "--dry-run").out.splitlines()
    assert counts.startswith("Would remove 1 of the runs")
    assert named == f"  runs/{latest(out).manifest.previous}"
    assert folder.files() == before
    assert scancp("prune", out, "--keep", 1).status == 0

    kept = folder.files()
    assert {name.split("/")[1] for name in kept if name.startswith("runs/")} == {newest}
    assert sum(name.startswith("cache/detectors/") for name in kept) == 1
    assert latest(out).manifest.id == newest
    run("in.parquet", *LSTSQ, "--alpha", 0.02, out=out)
    assert latest(out).manifest.windows_fitted == 0
    pd.Series([*drifting(seed=1), 0.0], name="level").to_frame().to_parquet("in.parquet")
    run("in.parquet", *LSTSQ, out=out)
    assert latest(out).manifest.windows_fitted == 101 + 1


def test_the_decomposition_may_be_kept_for_changed_series_alone(run, drifting):
    pd.DataFrame({"moved": drifting(at=(500,)), "quiet": drifting(at=())}).to_csv("two.csv", index=False)
    run("two.csv", *LSTSQ, out="whole")
    run("two.csv", *LSTSQ, "--decomposition", "changed")
    lean, whole = scancp.open_run("out"), scancp.open_run("whole")

    pd.testing.assert_frame_equal(lean.decomposition("moved"), whole.decomposition("moved"))
    with pytest.raises(scancp.InputError, match="only those with a change"):
        lean.decomposition("quiet")

    run("two.csv", *LSTSQ, "--decomposition", "changed", "--columns", "quiet", out="quiet")
    shutil.rmtree("quiet/ledger")  # It starts again from a run whose decomposition is empty.
    assert run("two.csv", *LSTSQ, "--columns", "quiet", out="quiet").rows == []
    assert len(scancp.open_run("quiet").decomposition("quiet")) == len(whole.decomposition("quiet"))


def test_batches_go_on_alone_though_few_tasks_run_at_once_and_one_batch_loses_all_its_series(
    run, fleet, latest, monkeypatch
):
    Path("in").mkdir()
    fleet.to_csv("in/fleet.csv")
    np.savetxt("in/short.txt", np.arange(5.0))
    together = run("in", *LSTSQ, out="together", status=3)
    monkeypatch.setattr("scancp_pipeline.tasks.cache.batch.BATCH_SAMPLES", 1200)
    monkeypatch.setattr("scancp_pipeline.tasks.orchestration.throttle.FEWEST_TASKS", 2)
    monkeypatch.setattr("scancp_pipeline.tasks.orchestration.throttle.TASKS_PER_SLOT", 0)
    assert run("in", *LSTSQ, status=3).rows == together.rows
    assert sum(name.startswith("decomposition/") for name in latest().manifest.files) == 3
    assert list(latest().manifest.rejected) == ["short"]
    assert (latest().manifest.series_fitted, latest().manifest.windows_fitted) == (3, 3 * (1101 + 1001))
