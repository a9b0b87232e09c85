"""Declare Prefect tasks, and say how they are retried.

A Dask worker imports a stage's file to do its work. So that no worker pays for importing Prefect, a task is
made only when the flow first uses it.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar, cast

from scancp._storage.deadlines import scaled
from scancp._storage.faults import passes
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.orchestration.log import run_log, terminal

if TYPE_CHECKING:
    from prefect import State, Task
    from prefect.futures import PrefectFuture

RETRY_SECONDS = [1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0]  # two minutes in all
OUTAGE_SECONDS = 120  # after which no new try starts, however few there were: one that stalls takes long
APART_SECONDS = 240  # A try that got this far had been at work, so its fault begins a new outage.

_outages: dict[object, tuple[float, float]] = {}  # the times of a task run's first and last fault

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class LazyTask(Generic[_Arguments, _Value]):
    """A function that runs as a Prefect task. `run_name` may name its arguments in braces."""

    function: Callable[_Arguments, _Value]
    run_name: str

    @cached_property
    def prefect_task(self) -> "Task[..., _Value]":
        """The task itself."""
        from prefect import Task
        from prefect.cache_policies import NO_CACHE

        return Task(
            self.function,
            task_run_name=self.run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_SECONDS),
            retry_delay_seconds=RETRY_SECONDS,
            retry_jitter_factor=0.2,
            retry_condition_fn=_worth_retrying,
        )

    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        """Run the task, and wait for it."""
        return self.prefect_task(*args, **kwargs)

    def submit(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> "PrefectFuture[_Value]":
        """Start the task beside others."""
        return self.prefect_task.submit(*args, **kwargs)


def task(run_name: str) -> Callable[[Callable[_Arguments, _Value]], LazyTask[_Arguments, _Value]]:
    """Make a task that always runs, and that tries again after a fault that passes."""
    return lambda function: LazyTask(function, run_name)


def cached_task(run_name: str) -> Callable[[Callable[_Arguments, Batch]], LazyTask[_Arguments, Batch]]:
    """Make a task that takes a batch one stage further, for a `StageRunner` to run and to cache.

    Its parameters are `workers`, `cache`, the batch, and the settings that decide the answer. The batch and
    those settings make the cache key. A keyword-only parameter is left out of it, and so must not change
    the answer.
    """

    def decorate(function: Callable[_Arguments, Batch]) -> LazyTask[_Arguments, Batch]:
        @wraps(function)
        def logged(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Batch:
            start = time.perf_counter()
            batch = function(*args, **kwargs)
            counts = (
                f"{len(batch.series):,} series, {batch.samples:,} samples, {len(batch.rejected):,} set aside"
            )
            run_log().info("%s: %s, in %.2f s", batch, counts, time.perf_counter() - start)
            return batch

        return LazyTask(logged, run_name)

    return decorate


def quoted(value: _Value) -> _Value:
    """An argument that Prefect passes on as it is, where it would search each table in it for futures."""
    from prefect.utilities.annotations import quote

    return cast("_Value", quote(value))


def _worth_retrying(_task: object, task_run: Any, state: "State[Any]") -> bool:
    error: Any = state.data
    now = time.monotonic()
    first, last = _outages.get(task_run.id, (now, now))
    first = now if now - last > scaled(APART_SECONDS) else first
    _outages[task_run.id] = first, now
    if again := passes(error) and now - first < scaled(OUTAGE_SECONDS):
        terminal.warning("%s Trying again.", error)
    return again
