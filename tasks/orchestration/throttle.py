"""Keep enough tasks under way to fill the cluster, and no more, since each holds a thread of the flow."""

from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from scancp_pipeline.tasks.cluster.workers import Workers

if TYPE_CHECKING:
    from prefect import Task
    from prefect.futures import PrefectFuture

TASKS_PER_SLOT = 4  # One is at work. The others wait for the stage before, for Prefect, or for their turn.
FEWEST_TASKS = 32  # An adaptive cluster grows only if it is given more work than it has slots.

_Value = TypeVar("_Value")


class Throttle:
    """Submits tasks in order. One that waits for an earlier one can therefore never block it."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._running = 0
        self._ended: SimpleQueue[PrefectFuture[Any]] = SimpleQueue()

    def submit(self, task: "Task[..., _Value]", /, *args: Any, **kwargs: Any) -> "PrefectFuture[_Value]":
        """Start a task once there is room. If an earlier one has failed, raise its error instead."""
        while self._running >= max(FEWEST_TASKS, TASKS_PER_SLOT * self._workers.slots()):
            ended = self._next_ended()
            if not ended.state.is_pending():  # If it is, the task that it waited for has the error.
                ended.result()
        future: PrefectFuture[_Value] = task.submit(*args, **kwargs)
        future.add_done_callback(self._ended.put)
        self._running += 1
        return future

    def drain(self) -> None:
        """Wait for the tasks that are under way, and forget how they end."""
        while self._running:
            self._next_ended()

    def _next_ended(self) -> "PrefectFuture[Any]":
        future = self._ended.get()
        self._running -= 1
        future.wait()
        return future
