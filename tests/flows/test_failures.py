"""A job that fails, hangs or never starts ends in time, and someone hears of it."""

import os
import threading
from pathlib import Path

import httpx
import numpy as np
import pytest

from benchmarks.webhook import SECRET
from deployments.stack.automations import create_automations

LSTSQ = ("--solver", "lstsq")


@pytest.fixture
def stall(s3):
    """Have S3 say nothing to the writes to a path, until the event that this gives is set."""
    over = threading.Event()

    def at(part):
        s3.gate = lambda method, path: 403 if method == "PUT" and part in path and over.wait() else None
        return over

    yield at
    over.set()


def test_a_missing_input_is_told_to_every_address(scancp, hook, mailbox, monkeypatch, tmp_path):
    monkeypatch.setenv("SCANCP_NOTIFY", f"{hook.url} {mailbox.url}")
    outcome = scancp("run", "absent", "--out", "results")
    (post,), (mail,) = hook.posts, mailbox
    assert (outcome.status, outcome.err) == (2, f"scancp: {post['failure']}\n")
    assert (post["output"], post["changes"], post["count"]) == (str(tmp_path / "results"), [], 0)
    assert mail["Subject"] == "scancp results: the job failed"
    assert "absent" in mail.get_body(["plain"]).get_content()


def test_a_broken_configuration_is_told_and_a_receiver_that_is_down_hides_nothing(scancp, hook):
    Path("job.toml").write_text("time_limit = 'soon'\ninputs = 'in'\nout = 'out'")
    assert scancp("run", "--config", "job.toml").status == 2
    assert "time_limit must be a span" in hook.posts[0]["text"]
    hook.gate = lambda payload: 404
    outcome = scancp("run", "--config", "job.toml")
    assert outcome.status == 2
    assert "Could not notify address 1" in outcome.err
    assert "time_limit must be a span" in outcome.err
    assert SECRET not in outcome.err


def test_a_run_fails_at_its_time_limit(run, series_file, bucket, stall, hook):
    over = stall("/series/")
    hook.gate = lambda payload: over.set()
    assert "time limit of 3s" in run(series_file, *LSTSQ, "--time-limit", "3s", out=bucket, status=1).err
    assert ["time limit of 3s" in post["failure"] for post in hook.posts] == [True]


@pytest.mark.filterwarnings("ignore:.*without a flow run id")
def test_a_task_is_tried_again_only_while_an_outage_is_young(prefect, monkeypatch):
    from scancp._storage.faults import PassingError
    from scancp_pipeline.tasks.orchestration import decorators

    monkeypatch.setattr(decorators, "OUTAGE_SECONDS", 0.2)  # less than the pause before the second try
    tries = []

    @decorators.task("stall")
    def stalls():
        tries.append(1)
        raise PassingError("No answer.")

    with pytest.raises(PassingError):
        stalls()
    assert len(tries) == 2


def test_a_run_whose_prefect_server_falls_silent_is_stored_and_ends(
    start, prefect, prefect_server, relay, s3, bucket, hook, latest, drifting, dask_address, tmp_path
):
    way = relay(httpx.URL(prefect_server["PREFECT_API_URL"]).port)
    s3.gate = lambda method, path: way.silent.set() if path.endswith("/manifest.json") else None
    np.savetxt(tmp_path / "calm.txt", drifting(at=()))
    settings = {"PREFECT_API_URL": f"http://127.0.0.1:{way.port}/api", "SCANCP_DEADLINE_SCALE": "0.1"}
    job = (
        "calm.txt",
        "--method",
        "decafs",
        "--min-shift",
        99,
        "--out",
        bucket,
        "--dask-address",
        dask_address,
    )
    flow = start("scancp", "run", *job, env=os.environ | settings)
    _, said = flow.communicate(timeout=240)
    assert flow.returncode == 1
    assert said.splitlines()[-1] == f"scancp: {hook.posts[0]['failure']}"
    assert "Cannot reach the Prefect server (the run is stored" in said
    assert (len(hook.posts), latest(bucket).manifest.series) == (1, 1)


def test_the_automations_tell_of_runs_that_fail_fall_silent_never_start_or_cease(
    prefect, prefect_server, hook, wait_until
):
    from prefect import flow
    from prefect.states import Completed, Failed, Late, Pending, Running

    def history(name, *states, of="scancp"):
        created = prefect.create_flow_run(flow(name=of)(lambda: None), name=name, state=states[0]())
        for state in states[1:]:
            prefect.set_flow_run_state(created.id, state(), force=True)
        return created.id

    expected = [
        "scancp: no run has completed since sound",
        "scancp: run failed ended as Failed",
        "scancp: run killed ended as Crashed",
        "scancp: run late has not started",
    ]
    waits = dict.fromkeys(["scancp-run-silent", "scancp-run-not-started", "scancp-job-stopped"], 10)
    with httpx.Client(base_url=prefect_server["PREFECT_API_URL"], timeout=60) as api:
        automations = create_automations(api, hook.url, "failures.yaml", waits)
        try:
            history("sound", Late, Pending, Running, Completed)
            history("of-another-flow", Running, Failed, of="another")
            history("failed", Running, lambda: Failed(message="No such bucket."))
            history("late", Late)
            killed = history("killed", Pending, Running)
            wait_until(lambda: len(hook.posts) >= len(expected))
        finally:
            for automation in automations:
                api.delete(f"/automations/{automation}")
    assert sorted(post["subject"] for post in hook.posts) == expected
    assert any("No such bucket." in post["body"] for post in hook.posts)
    assert prefect.read_flow_run(killed).state.is_crashed()
