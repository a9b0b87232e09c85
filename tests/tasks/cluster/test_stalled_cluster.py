"""No call waits for ever on a cluster that will not do it."""

import socket
import time
from contextlib import closing

import pytest
from distributed import LocalCluster
from distributed.core import Status

from scancp import InputError
from scancp._storage.faults import PassingError
from scancp_pipeline.tasks.cluster import workers as module
from scancp_pipeline.tasks.cluster.workers import Workers, require_scheduler

pytestmark = pytest.mark.server


@pytest.fixture
def workers(monkeypatch):
    """Of a cluster in this process, whose one worker `pause()` halts as a lack of memory does."""
    monkeypatch.setattr(module, "WORKER_SECONDS", 1.5)
    monkeypatch.setattr(module, "POLL_SECONDS", 0.1)
    places = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, processes=False, memory_limit=0, **places) as cluster,
        closing(Workers(cluster.scheduler_address, None)) as workers,
    ):
        worker = cluster.workers[0]
        workers.pause = lambda: worker.loop.add_callback(setattr, worker, "status", Status.paused)
        workers.call(int)
        yield workers


def test_work_for_workers_that_are_all_paused_is_given_up(workers, wait_until):
    workers.pause()
    wait_until(lambda: module._unstaffed(workers.start(), []))
    for ask in (workers.call, workers.on_each):
        with pytest.raises(PassingError, match="1 of the 1 Dask workers are paused"):
            ask(int)


def test_a_worker_that_pauses_may_end_what_it_has_begun(workers):
    def long_and_large():
        from distributed import get_worker

        worker = get_worker()
        worker.loop.add_callback(setattr, worker, "status", Status.paused)
        time.sleep(2.5)
        return "done"

    assert workers.call(long_and_large) == "done"


def test_a_scheduler_that_listens_and_says_nothing_is_given_up(monkeypatch):
    monkeypatch.setenv("SCANCP_DEADLINE_SCALE", "0.01")
    with (
        socket.create_server(("127.0.0.1", 0)) as deaf,
        closing(Workers(f"tcp://127.0.0.1:{deaf.getsockname()[1]}", None)) as workers,
        pytest.raises(PassingError, match=r"The Dask cluster at .* failed"),
    ):
        workers.call(int)


def test_an_adaptive_cluster_without_workers_is_made_to_start_one():
    places = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, processes=False, memory_limit=0, **places) as cluster,
        closing(Workers(cluster.scheduler_address, None)) as workers,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=50)
        assert list(workers.on_each(int).values()) == [0]


@pytest.mark.parametrize(("given", "cause"), [(False, "needs a certificate"), (True, "cannot load")])
def test_a_tls_address_without_usable_certificates_is_explained(free_port, tmp_path, given, cause):
    import dask.config

    files = {f"distributed.comm.tls.{key}": str(tmp_path / "absent") for key in ("ca-file", "client.cert")}
    with dask.config.set(files if given else {}), pytest.raises(InputError, match=f"{cause}.*TLS__CA_FILE"):
        require_scheduler(f"tls://127.0.0.1:{free_port}")
