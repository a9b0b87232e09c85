"""The Dask cluster of a run. A local one is started only when there is work that is worth it."""

import logging
import math
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from scancp._errors import InputError
from scancp._storage.deadlines import in_time, scaled
from scancp._storage.faults import PassingError, RunError
from scancp_pipeline.schemas.job import scheduler_place
from scancp_pipeline.tasks.cluster.interrupts import sheltering_children

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5  # to reach the scheduler's port
ANSWER_SECONDS = 30  # for the scheduler to answer
WORKER_SECONDS = 60  # for work that no worker will do to get one
START_SECONDS = 180  # for a local worker to start
LEAVE_SECONDS = 10  # for the scheduler to take our leave
POLL_SECONDS = 5
HERE_AT_ONCE = 2  # calls in the flow's process: one computes while another waits, and memory stays bounded

_LOCAL_CONFIG = {
    # These two sample every worker hundreds of times a second, for a dashboard that is off.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",  # A health check that would wake each process every 20 ms.
    # With it, each array of over 128 kB is fetched from the kernel afresh, page by page.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def require_scheduler(address: str) -> None:
    """Fail at once if nothing listens at `address`, where Dask would keep trying."""
    if address.startswith(("tls://", "wss://")):
        _require_tls_settings(address)
    try:
        socket.create_connection(scheduler_place(address), scaled(CONNECT_SECONDS)).close()
    except OSError as error:
        cause = error.strerror or "No answer"
        raise RunError(
            f"Cannot reach the Dask scheduler at {address}: {cause}. Check that it runs."
        ) from None


def _require_tls_settings(address: str) -> None:
    from distributed import Security

    cure = (
        "Set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
        "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to their files, or name those in Dask's configuration."
    )
    try:
        context = Security().get_connection_args("client")["ssl_context"]  # type: ignore[no-untyped-call]
    except OSError as error:
        raise InputError(f"Dask cannot load its TLS certificates ({error}). {cure}") from None
    if context is None:
        raise InputError(f"{address} needs a certificate authority and a client certificate. {cure}")


class Workers:
    """Makes calls on the cluster at `address`, or on a local one of `count` processes."""

    def __init__(self, address: str | None, count: int | None) -> None:
        self.address = address
        self._count = count
        self._is_wanted = bool(address)
        self._slots = 0
        self._counted_at = -math.inf
        self._client: Client | None = None
        self._lock = threading.Lock()
        self._here = ThreadPoolExecutor(HERE_AT_ONCE, "scancp-here")  # Its threads end with this object.
        self._stack = ExitStack()
        self._closed = False

    def here(
        self, function: Callable[_Arguments, _Value], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Value:
        """Make a call in the flow's process. Few threads do, since each keeps the memory that it freed."""

        def unless_stopped() -> _Value:
            self._require_open()
            return function(*args, **kwargs)

        return self._here.submit(unless_stopped).result()

    def call(
        self, function: Callable[_Arguments, _Value], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Value:
        """Make a call on the cluster if there is one, or if one is wanted. Otherwise make it here."""
        if not self._is_wanted and self._client is None:
            return self.here(function, *args, **kwargs)
        ((_, value),) = self.spread([lambda: function(*args, **kwargs)])
        return value

    def expect_parallel_work(self) -> None:
        """From now on, start the local cluster for any call. Until then only `spread` is worth its start."""
        self._is_wanted = True

    def slots(self) -> int:
        """How many calls the cluster can make at once, as last counted. It is 0 before its first use."""
        client = self._client
        if client is not None and time.monotonic() - self._counted_at > POLL_SECONDS:
            with suppress(OSError):  # The next call finds out what is wrong with the cluster.
                self._slots = sum(_answer(client.nthreads).values())
            self._counted_at = time.monotonic()
        return self._slots

    def spread(self, calls: Sequence[Callable[[], _Value]]) -> Iterator[tuple[int, _Value]]:
        """Make calls on the cluster. Yield each one's position and value as it ends."""
        if not calls:
            return
        client = self.start()
        with self._explained():
            waiting = {client.submit(call, pure=False): position for position, call in enumerate(calls)}
            try:
                while waiting:
                    for future in self._wait_for_any(client, list(waiting)):
                        yield waiting.pop(future), _answer(future.result)
            finally:
                for future in waiting:  # Or they would run beside those of the next try.
                    future.release()  # type: ignore[no-untyped-call]

    def on_each(self, function: Callable[..., _Value], *args: object) -> dict[str, _Value]:
        """Make a call on every worker. Return the values by the workers' addresses."""
        list(self.spread([int]))  # An adaptive cluster starts its first worker only for a task.
        client = self.start()
        with self._explained():
            values: dict[str, _Value] = client.run(function, *args, callback_timeout=scaled(WORKER_SECONDS))
        return values

    def start(self) -> "Client":
        """Start the cluster or connect to it, unless that is done."""
        with self._lock, self._explained():
            self._require_open()
            if self._client is None or self._client.status != "running":
                self._stack.close()
                self._client = self._connect()
            return self._client

    def close(self) -> None:
        """Stop the local cluster, or leave the other. Calls that still wait are given up."""
        self._closed = True
        with self._lock:
            self._stack.close()

    def _connect(self) -> "Client":
        from distributed import Client

        cluster = self.address or self._stack.enter_context(_local_cluster(self._count))
        seconds = scaled(ANSWER_SECONDS)
        client = _answer(lambda: Client(cluster, timeout=seconds, set_as_default=False))  # type: ignore[no-untyped-call]
        self._stack.callback(_leave, client)
        return client

    def _wait_for_any(self, client: "Client", futures: list[Any]) -> set[Any]:
        from distributed import wait

        staffed = time.monotonic()
        while True:
            self._require_open()
            try:
                with client.as_current():
                    ended = wait(futures, scaled(POLL_SECONDS), "FIRST_COMPLETED")  # type: ignore[no-untyped-call]
                return set(ended.done)
            except TimeoutError:
                if not (fault := _unstaffed(client, futures)):
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > scaled(WORKER_SECONDS):
                    raise PassingError(fault) from None

    def _require_open(self) -> None:
        if self._closed:
            raise RunError("The run was stopped.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError, FuturesCancelledError

        try:
            yield
        except (KilledWorker, ClosedClientError, FuturesCancelledError, CancelledError, OSError) as error:
            self._require_open()
            cluster = f"The Dask cluster at {self.address}" if self.address else "The local Dask cluster"
            raise PassingError(f"{cluster} failed: {str(error) or 'no answer'}") from error


def _answer(ask: Callable[[], _Value]) -> _Value:
    """Dask's own timeouts do not cover a scheduler that takes a connection and then says nothing."""
    return in_time(scaled(ANSWER_SECONDS), ask)


def _leave(client: Any) -> None:
    with suppress(OSError):  # The scheduler drops a client that is gone.
        in_time(scaled(LEAVE_SECONDS), client.close)


def _unstaffed(client: Any, futures: list[Any]) -> str | None:
    """Why nobody will do the futures' work, if so. A worker that is paused only ends what it has begun."""
    workers = _answer(lambda: client.scheduler_info(n_workers=-1)).get("workers", {})
    halted = [
        address
        for address, worker in workers.items()
        if worker["status"] != "running" and not worker["metrics"].get("task_counts", {}).get("executing")
    ]
    if not workers:
        return "The Dask cluster has no worker."
    held = _answer(lambda: client.processing(halted)).values() if halted else ()
    if len(halted) == len(workers) or {key for keys in held for key in keys} & {each.key for each in futures}:
        return f"{len(halted)} of the {len(workers)} Dask workers are paused. Give them more memory."
    return None


@contextmanager
def _local_cluster(count: int | None) -> Iterator[Any]:
    import dask.config
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    logging.getLogger("distributed").setLevel(logging.WARNING)  # `silence_logs` misses Prefect's handler.
    if sys.platform != "win32":  # It has neither that tracker nor the shelter.
        resource_tracker.ensure_running()  # Left to the first worker, this would lift that worker's shelter.
    with dask.config.set(_LOCAL_CONFIG):
        with sheltering_children():
            cluster = LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=count or CPU_COUNT,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",  # Even without a dashboard it would take port 8787.
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                death_timeout=START_SECONDS,
                silence_logs=logging.CRITICAL,
            )
        with cluster:
            yield cluster
