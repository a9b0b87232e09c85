"""Declare Prefect tasks, and say how they are retried and cached.

A Dask worker imports a stage's file to do its work. So that no worker pays for importing Prefect, a task is
made only when the flow first uses it.
"""

import inspect
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar, cast

from scancp._storage.deadlines import scaled
from scancp._storage.faults import passes
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.orchestration.log import terminal

if TYPE_CHECKING:
    from prefect import State, Task
    from prefect.futures import PrefectFuture

RETRY_SECONDS = [1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0]  # two minutes in all
OUTAGE_SECONDS = 120  # after which no new try starts, however few there were: one that stalls takes long
APART_SECONDS = 240  # A try that got this far had been at work, so its fault begins a new outage.

_outages: dict[object, tuple[float, float]] = {}  # the times of a task run's first and last fault

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_Given = TypeVar("_Given", bound=Batch)


@dataclass(frozen=True)
class LazyTask(Generic[_Arguments, _Value]):
    """A function that runs as a Prefect task.

    Attributes:
        run_name: What Prefect's UI calls each run of it. It may name arguments in braces.
        key: The arguments that make its cache key, if it is cached.
    """

    function: Callable[_Arguments, _Value]
    run_name: str
    key: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """The stage's name in a log."""
        return self.function.__name__.replace("_", " ").capitalize()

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
    """Make a task that always runs, and that tries again after a transient error."""
    return lambda function: LazyTask(function, run_name)


def cached_task(
    run_name: str, *, key: Sequence[str] | None = None, ignored: Sequence[str] = ()
) -> Callable[[Callable[_Arguments, _Given]], LazyTask[_Arguments, _Given]]:
    """Make a task that takes a batch one stage further, for a `StageRunner` to run and to cache.

    Its first parameters are `workers`, `cache` and the batch. Each from the batch on is named in `key` if it
    decides the answer, or in `ignored` if it only decides the cost. The code's version is part of every key.
    """

    def decorate(function: Callable[_Arguments, _Given]) -> LazyTask[_Arguments, _Given]:
        signature = inspect.signature(function)
        inputs = list(signature.parameters)[2:]
        deciding = inputs if key is None else key
        if sorted([*deciding, *ignored]) != sorted(inputs):
            raise TypeError(f"Name each of {inputs} once, in the key of {function.__name__} or as ignored.")

        @wraps(function)
        def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Given:
            batch = signature.bind(*args, **kwargs).arguments[inputs[0]]
            if isinstance(batch, Batch) and not batch.series:  # An earlier stage rejected them all.
                return cast("_Given", batch)
            return function(*args, **kwargs)

        return LazyTask(run, run_name, tuple(deciding))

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
