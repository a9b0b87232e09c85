"""A run survives the faults that pass, reports those that do not, and never leaves half a result."""

import os
import shutil
import signal
import threading
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest
from distributed import Client

from scancp._storage.folder import Folder

LSTSQ = ("--solver", "lstsq")
CHANGES = [5000, 15_000]


@pytest.fixture
def long_file(tmp_path, drifting):
    """Ten blocks, which are fitted in four groups."""
    np.savetxt(tmp_path / "long.txt", drifting(20_000, at=CHANGES))
    return tmp_path / "long.txt"


@pytest.fixture
def hold(s3):
    """Hold up the writes to a path after `passed` of them. Gives the events `reached` and `released`."""
    reached, released = threading.Event(), threading.Event()

    def at(part, passed=0):
        seen = []

        def gate(method, path):
            if method == "PUT" and part in path:
                seen.append(path)
                if len(seen) > passed:
                    reached.set()
                    released.wait()
                    return 403
            return None

        s3.gate = gate
        return reached, released

    yield at
    released.set()


def indices(rows):
    return [row["index"] for row in rows]


def detected(scancp, file):
    """The rows of a first run that nothing disturbs."""
    return [row | {"new": True, "id": ANY} for row in scancp("detect", file, *LSTSQ, "--json").rows]


def test_a_worker_killed_in_mid_fit_changes_nothing(run, scancp, long_file, s3, bucket, dask_address):
    expected = detected(scancp, long_file)
    with Client(dask_address, set_as_default=False) as client:
        workers = client.run(os.getpid)
        once = threading.Lock()

        def kill_a_busy_worker(method, path):
            if method == "PUT" and "/blocks/" in path and once.acquire(blocking=False):
                os.kill(
                    workers[next(name for name, jobs in client.processing().items() if jobs)], signal.SIGKILL
                )

        s3.gate = kill_a_busy_worker
        assert run(long_file, *LSTSQ, out=bucket).rows == expected
        client.wait_for_workers(2)
        assert client.run(os.getpid) != workers


def test_s3_answering_503_for_a_while_changes_nothing(run, scancp, series_file, s3, bucket):
    expected = detected(scancp, series_file)
    refusals = dict.fromkeys(["/probe-", "/blocks/", "/latest.json"], 4)

    def busy(method, path):
        for part in refusals:
            if method == "PUT" and part in path and refusals[part]:
                refusals[part] -= 1
                return 503
        return None

    s3.gate = busy
    outcome = run(series_file, *LSTSQ, out=bucket)
    assert outcome.rows == expected
    assert "Trying again" in outcome.err
    assert not any(refusals.values())


def test_denied_access_is_not_retried(run, series_file, s3, bucket):
    denied = []

    def deny(method, path):
        if method == "PUT" and "/series/" in path:
            denied.append(path)
            return 403
        return None

    s3.gate = deny
    assert "AccessDenied" in run(series_file, out=bucket, status=1).err
    assert len(denied) == 1


def test_the_cache_may_be_deleted_during_a_run(run, series_file, s3, bucket):
    once = threading.Lock()

    def delete_the_cache(method, path):
        if method == "GET" and "/detectors/" in path and once.acquire(blocking=False):
            cache = Folder(bucket) / "cache"
            cache.remove(cache.files())

    s3.gate = delete_the_cache
    assert indices(run(series_file, *LSTSQ, out=bucket).rows) == [500]
    assert once.locked()


@pytest.mark.parametrize("moment", ["/decomposition/", "/report.html", "/latest.json"])
def test_a_run_whose_output_is_removed_fails_and_names_no_broken_run(
    run, series_file, earlier_run, s3, bucket, moment
):
    earlier_run(bucket)
    once = threading.Lock()

    def remove_the_output(method, path):
        if method == "PUT" and moment in path and once.acquire(blocking=False):
            Folder(bucket).remove(Folder(bucket).files())

    s3.gate = remove_the_output
    assert bucket in run(series_file, *LSTSQ, out=bucket, status=1).err
    assert Folder(bucket).read("latest.json") is None


@pytest.mark.parametrize(("part", "passed"), [("/blocks/", 3), ("/manifest.json", 0)])
def test_a_killed_flow_leaves_the_last_run_whole_and_its_blocks_for_the_next(
    run, start, earlier_run, long_file, s3, bucket, dask_address, hold, latest, wait_until, part, passed
):
    whole = earlier_run(bucket).manifest.id
    reached, released = hold(part, passed)
    flow = start("scancp", "run", long_file, *LSTSQ, "--out", bucket, "--dask-address", dask_address)
    wait_until(lambda: reached.is_set() and len((Folder(bucket) / "cache/blocks").files()) >= passed)
    flow.kill()
    flow.wait()
    s3.gate = None
    released.set()

    assert latest(bucket).manifest.id == whole
    assert indices(run(long_file, *LSTSQ, out=bucket).rows) == CHANGES
    assert latest(bucket).manifest.windows_reused > 0


def test_two_runs_at_once_each_leave_a_whole_run_and_one_of_them_tells(
    scancp, prefect, start, series_file, s3, bucket, dask_address, latest, hook
):
    both_publish = threading.Barrier(2)
    first_two = threading.Semaphore(2)

    def meet(method, path):
        if method == "PUT" and path.endswith("/report.html") and first_two.acquire(blocking=False):
            both_publish.wait(300)

    s3.gate = meet
    command = ("scancp", "run", series_file, *LSTSQ, "--out", bucket, "--dask-address", dask_address)
    other = start(*command)
    assert scancp(*command[1:]).status == 0
    assert other.wait() == 0, other.communicate()

    runs = {name.partition("/")[0] for name in (Folder(bucket) / "runs").files()}
    assert len(runs) == 2
    assert latest(bucket).manifest.id in runs
    tables = [scancp("show", f"{bucket}/runs/{run}", "--json").rows for run in runs]
    assert [indices(rows) for rows in tables] == [[500], [500]]
    assert sorted(row["new"] for (row,) in tables) == [False, True]
    assert [row["id"] for (row,) in tables] == [row["id"] for row in hook.rows()] * 2


def test_with_nothing_configured_ctrl_c_leaves_no_process_and_no_noise(
    start, long_file, bucket, hold, survivors, wait_until, tmp_path
):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment["PREFECT_HOME"] = str(tmp_path / "prefect")
    reached, _ = hold("/blocks/")
    flow = start("scancp", "run", long_file, *LSTSQ, "--out", bucket, "--workers", 1, env=environment)
    wait_until(lambda: reached.is_set() or flow.poll() is not None)
    assert len(survivors(flow)) >= 3  # the flow, the temporary server and a worker

    os.killpg(flow.pid, signal.SIGINT)  # as a terminal does
    _, err = flow.communicate(timeout=120)
    assert flow.returncode == 130
    assert [line for line in err.splitlines()[2:] if not line.startswith("Fitting")] == [
        "scancp: interrupted."
    ]
    wait_until(lambda: not survivors(flow))


def test_a_missing_bucket_is_reported_before_any_server_is_needed(scancp, series_file, s3):
    outcome = scancp("run", series_file, "--out", "s3://absent/out")
    assert outcome.status == 2
    assert "Cannot write to s3://absent/out: The specified bucket does not exist" in outcome.err


def test_an_unwritable_folder_is_reported_before_any_server_is_needed(scancp, series_file):
    outcome = scancp("run", series_file, "--out", series_file / "out")
    assert outcome.status == 2
    assert f"Cannot write to {series_file}/out" in outcome.err


def test_an_unreachable_scheduler_is_reported_before_any_server_is_needed(scancp, series_file, free_port):
    outcome = scancp("run", series_file, "--out", "out", "--dask-address", f"tcp://127.0.0.1:{free_port}")
    assert outcome.status == 1
    assert f"Cannot reach the Dask scheduler at tcp://127.0.0.1:{free_port}" in outcome.err


def test_an_unreachable_prefect_server_is_reported(scancp, prefect, series_file, free_port):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port}/api"}):
        outcome = scancp("run", series_file, "--out", "out")
    assert outcome.status == 1
    assert "Cannot reach the Prefect server" in outcome.err


def test_workers_with_other_code_are_refused(run, series_file, monkeypatch):
    monkeypatch.setattr("scancp_pipeline.tasks.check.whole_version", lambda: "another")
    assert "another version of scancp" in run(series_file, status=1).err


def test_a_damaged_previous_run_does_not_stop_the_next(run, series_file, earlier_run, latest):
    shutil.rmtree(earlier_run().folder.url)
    assert "every change counts as new" in run(series_file, *LSTSQ).err
    assert latest().manifest.previous is None


@pytest.mark.parametrize(
    ("pointer", "cause"), [(b'{"format": 2}', "Upgrade scancp"), (b'{"epoch": 7}', "not written by scancp")]
)
def test_an_output_of_a_newer_format_or_another_program_is_not_written_over(run, series_file, pointer, cause):
    Folder.at("out").write("latest.json", pointer)
    assert cause in run(series_file, status=2).err
    assert Path("out/latest.json").read_bytes() == pointer


def test_an_s3_server_that_is_down_is_reported_before_any_server_is_needed(
    scancp, series_file, s3, free_port, monkeypatch
):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port}")
    outcome = scancp("run", series_file, "--out", "s3://bucket/out")
    assert outcome.status == 1
    assert outcome.err.startswith("scancp: Cannot write to s3://bucket/out: Could not connect")
