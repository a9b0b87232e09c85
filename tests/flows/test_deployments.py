"""Scheduled runs, and what a run tells Prefect."""

import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from scancp._runs.file_names import TURN
from scancp._storage.folder import Folder

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"
LSTSQ = ("--solver", "lstsq")


def ask(prefect, path, body):
    return prefect.request("POST", path, json=body).json()


def test_a_served_job_is_started_by_its_schedule_and_completes(
    prefect, start, series_file, tmp_path, latest, wait_until, survivors, crowd
):
    from prefect import flow

    earlier = prefect.create_flow(flow(name="scancp")(lambda: None))
    prefect.create_deployment(earlier, name="often", concurrency_limit=1)  # as the first release made it
    crowd(tmp_path)
    (tmp_path / "job.toml").write_text(
        'inputs = "series.txt"\nout = "out"\nworkers = 1\n[settings]\nsolver = "lstsq"'
    )
    environment = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with (tmp_path / "serve.log").open("w") as log:
        command = ("scancp", "serve", "--config", "job.toml", "--cron", "* * * * * */15", "--name", "often")
        server = start(*command, env=environment, stdout=log, stderr=log)

    def ended():
        assert server.poll() is None, (tmp_path / "serve.log").read_text()
        wanted = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        return ask(
            prefect, "/flow_runs/filter", {"flow_runs": wanted, "deployments": {"name": {"any_": ["often"]}}}
        )

    flow_run = wait_until(ended)[0]
    assert (flow_run["state_type"], flow_run["auto_scheduled"]) == ("COMPLETED", True)
    assert latest(tmp_path / "out").changepoints()["index"].tolist() == [500]

    deployment = prefect.read_deployment(flow_run["deployment_id"])
    assert deployment.global_concurrency_limit is None  # Its slot could outlive its lease.
    assert ask(prefect, "/v2/concurrency_limits/filter", {}) == []
    form = deployment.parameter_openapi_schema["definitions"]["Job"]["properties"]
    assert form["mode"]["enum"] == ["async", "sync"]
    assert form["settings"]["anyOf"][0]["properties"]["alpha"]["type"] == "number"

    os.killpg(server.pid, signal.SIGINT)
    server.wait()
    wait_until(lambda: not survivors(server))
    assert prefect.read_deployment(deployment.id).paused


def test_deployments_on_one_output_take_turns(run, prefect, series_file, s3, bucket, monkeypatch):
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "any")
    holders = []

    def look(method, path):
        if path.endswith("/latest.json"):
            holders.append(json.loads(Folder(bucket).read(TURN))["pid"])

    s3.gate = look
    run(series_file, *LSTSQ, out=bucket)
    assert set(holders) == {os.getpid()}
    assert Folder(bucket).read(TURN) == b""


def test_the_example_deployments_register(prefect, start, tmp_path):
    from prefect.client.schemas.actions import WorkPoolCreate

    from scancp_pipeline.schemas.job import Job

    prefect.create_work_pool(WorkPoolCreate(name="scancp", type="process"))
    shutil.copy(DEPLOYMENTS / "prefect.yaml", tmp_path)
    deploy = start("prefect", "--no-prompt", "deploy", "--all")
    said = deploy.communicate()
    assert deploy.returncode == 0, said
    for name in ("one-series", "fleet"):
        deployment = prefect.read_deployment_by_name(f"scancp/{name}")
        assert deployment.schedules
        assert deployment.global_concurrency_limit is None
        assert Job.model_validate(deployment.parameters["job"]).time_limit
        prefect.delete_deployment(deployment.id)


@pytest.mark.parametrize(
    ("cron", "name", "cause"), [("nightly", "a", "no schedule"), ("0 3 * * *", "a/b", "--name")]
)
def test_serve_refuses_a_wrong_schedule_or_name(scancp, prefect, series_file, cron, name, cause):
    outcome = scancp("serve", series_file, "--out", "out", "--cron", cron, "--name", name)
    assert outcome.status == 2
    assert cause in outcome.err


def test_only_new_changes_emit_an_event_on_which_the_example_automation_acts(
    run, prefect, drifting, tmp_path, wait_until
):
    import yaml
    from prefect.automations import Automation

    automation = yaml.safe_load((DEPLOYMENTS / "alert.yaml").read_text())
    created = Automation(**automation | {"actions": [{"type": "do-nothing"}]}).create()
    values = drifting(2000, at=(500, 1600))
    for length in (1200, 1300, 2000):
        np.savetxt("series.txt", values[:length])
        run("series.txt", *LSTSQ)

    def events(name, **resource):
        wanted = {"event": {"name": [name]}, "resource": {"labels": resource}, "order": "ASC"}
        return ask(prefect, "/events/filter", {"filter": wanted})["events"]

    def told():
        found = events("scancp.changes.new", **{"prefect.resource.name": str(tmp_path / "out")})
        changes = [[row["index"] for row in event["payload"]["changes"]] for event in found]
        return [1600] in changes and changes

    assert wait_until(told) == [[500], [1600]]
    wait_until(lambda: events("prefect.automation.triggered", **{"prefect.resource.name": created.name}))
    created.delete()


def test_a_run_has_its_artifacts_and_log_and_no_secret_anywhere(
    run, prefect, series_file, bucket, latest, secrets, wait_until, last_flow_run
):
    Folder(bucket).write("series.txt", series_file.read_bytes())
    outcome = run(f"{bucket}/series.txt", *LSTSQ, out=f"{bucket}/out")
    flow_run = last_flow_run()
    own = {"flow_run_id": {"any_": [flow_run["id"]]}}

    artifacts = {each["type"]: each["data"] for each in ask(prefect, "/artifacts/filter", {"artifacts": own})}
    texts = [each["data"] for each in ask(prefect, "/artifacts/filter", {"artifacts": own})]
    assert artifacts["progress"] == 100
    assert json.loads(artifacts["table"]) == outcome.rows
    assert any("1 change in 1 series" in str(text) for text in texts)
    assert any(f"{latest(f'{bucket}/out').folder.url}/report.html" in str(text) for text in texts)

    def whole_log():
        log = "\n".join(line["message"] for line in ask(prefect, "/logs/filter", {"logs": own}))
        return "Published" in log and log

    log = wait_until(whole_log)
    assert "1 series, 1,200 samples" in log
    blocks = ask(prefect, "/block_documents/filter", {"include_secrets": True})
    stored = [(name, Folder(bucket).read(name)) for name in Folder(bucket).files()]
    everything = str([outcome, flow_run, texts, log, blocks, stored])
    assert not any(secret in everything for secret in secrets)
