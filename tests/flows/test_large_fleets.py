"""What a fleet of many batches asks of the cluster and of Prefect."""

import sys
import threading
from contextlib import closing

import pandas as pd
from distributed import LocalCluster

from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.throttle import Throttle

SLOTS = 80
CLOUD_LIMIT = 2000  # Prefect Cloud's lowest limit of logs and events a minute
BATCHES_A_MINUTE = 65  # on two cores


def test_more_than_64_slots_are_in_use_at_once(prefect, monkeypatch):
    from prefect import flow

    from scancp_pipeline.flows.pipeline import find_changes

    # The workers are threads of this process, so each call can wait until all the others have begun.
    monkeypatch.setattr(sys, "all_at_work", threading.Barrier(SLOTS), raising=False)

    @task("meet")
    def meet(workers):
        return workers.call(lambda: sys.all_at_work.wait(120))

    @flow(task_runner=find_changes.task_runner.duplicate())
    def meet_all(address):
        with closing(Workers(address, None)) as workers:
            workers.start()
            throttle = Throttle(workers)
            futures = [throttle.submit(meet.prefect_task, workers) for _ in range(SLOTS)]
            return sorted(future.result() for future in futures)

    places = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=4, threads_per_worker=SLOTS // 4, processes=False, **places) as cluster:
        assert meet_all(cluster.scheduler_address) == list(range(SLOTS))


def test_a_batch_costs_prefect_few_logs_and_events(
    run, drifting, prefect, last_flow_run, wait_until, monkeypatch
):
    monkeypatch.setattr("scancp_pipeline.tasks.cache.batch.BATCH_SAMPLES", 300)

    def reports(batches):
        table = pd.DataFrame({f"s{seed}": drifting(300, at=(), seed=seed) for seed in range(batches)})
        table.to_csv("fleet.csv", index=False)
        run("fleet.csv", "--solver", "lstsq", out=f"out-{batches}")
        run_id = last_flow_run()["id"]

        def logs():
            own = {"logs": {"flow_run_id": {"any_": [run_id]}}}
            lines = prefect.request("POST", "/logs/filter", json=own).json()
            return (
                any(line["message"].startswith("Finished") and not line["task_run_id"] for line in lines)
                and lines
            )

        def events():
            own = {"filter": {"related": {"id": [f"prefect.flow-run.{run_id}"]}}}
            page = prefect.request("POST", "/events/filter", json=own).json()
            ends = [each for each in page["events"] if each["event"] == "prefect.task-run.Completed"]
            return (
                any(each["resource"]["prefect.resource.name"] == "announce" for each in ends)
                and page["total"]
            )

        return len(wait_until(logs)) + wait_until(events)

    each = (reports(5) - reports(1)) / 4
    assert 0 < each * BATCHES_A_MINUTE < 0.75 * CLOUD_LIMIT
