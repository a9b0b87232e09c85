"""What the tasks of one run share, and how they are cached and retried."""

import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

from prefect import State, Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE, CacheKeyFnPolicy
from prefect.utilities.annotations import quote

from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks import records
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.cache import Cache, digest, whole_version
from scancp_pipeline.tasks.faults import passes
from scancp_pipeline.tasks.intake import Intake
from scancp_pipeline.tasks.progress import Progress
from scancp_pipeline.tasks.set_aside import require_series
from scancp_pipeline.tasks.storage import Folder
from scancp_pipeline.tasks.terminal import terminal
from scancp_pipeline.tasks.workers import Workers

RETRY_SECONDS = [1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0]  # two minutes in all

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class Run:
    """One run of a job: its storage, its workers, and the account of what it has done.

    Attributes:
        version: That of the code, taken here or else by many tasks' threads at once.
        distrustful: Whether the stages ignore their records, as after one led to a damaged entry.
        used: The cache entries that a rerun would use.
    """

    progress: Progress

    def __init__(self, job: Job) -> None:
        self.job = job
        self.id = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:8]}"
        self.out = Folder.at(job.out)
        self.cache = Cache(self.out / "cache")
        self.version = whole_version()
        self.records = records.RecordStore.of(self.cache)
        self.workers = Workers(job.dask_address, job.workers)
        self.intake = Intake()
        self.distrustful = False
        self.series_count = 0
        self.used: set[str] = set()
        self.rejected: dict[str, str] = {}
        self.series_fitted: set[str] = set()
        self.windows_fitted: list[int] = []  # A list, since tasks add to it from their own threads.

    def each(self, stage: Task[..., Batch], batches: Iterable[Any], *settings: object) -> list[Batch]:
        """Take the batches through a cached stage, side by side. Return those that still have series."""
        cached = stage.with_options(
            result_storage=self.records, refresh_cache=self.job.refresh or self.distrustful
        )
        futures = [cached.submit(self, batch, *settings) for batch in batches]
        return self.account([future.result() for future in futures])

    def account(self, batches: Sequence[Batch]) -> list[Batch]:
        """Note what the batches used and set aside, and fail if that leaves too little."""
        for batch in batches:
            self.used.update(batch.entries.values())
            self.rejected |= batch.rejected
        self.series_count = count_series(batches)
        require_series(self.series_count, self.rejected, strict=self.job.strict)
        return [batch for batch in batches if batch.series]

    def close(self) -> None:
        """Stop the workers."""
        self.workers.close()


def count_series(batches: Iterable[Batch]) -> int:
    """The size of the fleet."""
    return sum(len(batch.series) for batch in batches)


def step(name: str) -> Callable[[Callable[_Arguments, _Value]], Task[_Arguments, _Value]]:
    """Make a task that always runs, and that tries again after a fault that passes."""
    return task(
        task_run_name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_jitter_factor=0.2,
        retry_condition_fn=_worth_retrying,
    )


def opaque(value: _Value) -> _Value:
    """An argument that Prefect passes on as it is, where it would search each table in it for futures."""
    return cast("_Value", quote(value))


def stage(name: str) -> Callable[[Callable[_Arguments, Batch]], Task[_Arguments, Batch]]:
    """Make a `step` that is cached on its code and on all its arguments but the run."""

    def decorate(function: Callable[_Arguments, Batch]) -> Task[_Arguments, Batch]:
        @wraps(function)
        def logged(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Batch:
            start = time.perf_counter()
            batch = function(*args, **kwargs)
            counts = (
                f"{len(batch.series):,} series, {batch.samples:,} samples, {len(batch.rejected):,} set aside"
            )
            get_run_logger().info("%s: %s, in %.2f s", batch, counts, time.perf_counter() - start)
            return batch

        def key(_: object, arguments: dict[str, Any]) -> str:
            given = {name: value for name, value in arguments.items() if name != "run"}
            return f"{records.KIND}/{digest(arguments['run'].version, function.__name__, given)}"

        return step(name)(logged).with_options(
            cache_policy=CacheKeyFnPolicy(cache_key_fn=key),
            persist_result=True,
            result_serializer=records.BatchSerializer(),
        )

    return decorate


def _worth_retrying(_task: object, _task_run: object, state: State[Any]) -> bool:
    error: Any = state.data
    if passes(error):
        terminal.warning("%s Trying again.", error)
    return passes(error)
