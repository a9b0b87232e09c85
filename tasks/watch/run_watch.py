"""Hold a run to its time limit, and report its failure once, wherever that arises."""

import math
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from scancp._errors import InputError
from scancp._storage.deadlines import scaled
from scancp._storage.faults import RunError, passes
from scancp._storage.folder import Folder, is_local
from scancp_pipeline.alerts.channels.failures import report_failure
from scancp_pipeline.schemas.alert_rules import seconds_in
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cluster.interrupts import GRACE_SECONDS
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.orchestration.server_faults import SERVER_SECONDS, ServerError, server_explained
from scancp_pipeline.tasks.watch.guard import Guard

_current: ContextVar["RunWatch | None"] = ContextVar("watch", default=None)
_guards: list[Guard] = []  # Each stands until the process ends.


class _OverdueError(TimeoutError):
    """Tells the time limit from any other timeout."""


class RunWatch:
    """One run. Only if the process is its `own` may that be ended to keep a deadline."""

    def __init__(self, job: Job, *, own_process: bool) -> None:
        seconds = seconds_in(job.time_limit or "") or math.inf
        self._deadline = time.monotonic() + seconds
        self._own_process = own_process
        self._output = Folder.at(job.out).url if is_local(job.out) else job.out.rstrip("/")
        self._notice = str(uuid.uuid4())
        self._failure = ""
        self._overdue = (
            f"The run did not end within its time limit of {job.time_limit}. Its log shows where it stood. "
            "If nothing hung, raise --time-limit."
        )
        self._timer: threading.Timer | None = None
        if own_process:
            _guards.append(Guard(self._notice, self._output, seconds + scaled(GRACE_SECONDS), self._overdue))

    @contextmanager
    def standing(self) -> Iterator["RunWatch"]:
        """The whole run. A flow that starts within it comes under this watch."""
        token = _current.set(self)
        try:
            with self._reporting():
                yield self
        finally:
            _current.reset(token)
            self._settle()

    @contextmanager
    def around_flow(self) -> Iterator[None]:
        """Give Prefect a deadline to start the flow's body, and another to record how it ended."""
        self._await_server("no answer")
        try:
            yield
        finally:
            self._stop_timer()

    @contextmanager
    def within_flow(self) -> Iterator[None]:
        """Stop the flow's body at the time limit. A failure is reported first, as Prefect may be gone."""
        from prefect.utilities.timeout import timeout

        self._stop_timer()
        left = None if self._deadline == math.inf else max(self._deadline - time.monotonic(), 1e-3)
        try:
            with self._reporting():
                try:
                    with timeout(left, _OverdueError):
                        yield
                except _OverdueError:
                    raise RunError(self._overdue) from None
        finally:
            self._await_server("the run is stored, and its last reports got no answer")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            with server_explained():
                yield
        except KeyboardInterrupt:  # Whoever pressed it knows.
            raise
        except BaseException as error:
            self._fail(_reason(error), getattr(error, "unreached", ()))
            raise

    def _fail(self, reason: str, unreached: tuple[str, ...] = ()) -> None:
        if not self._failure:
            self._failure = reason
            report_failure(self._output, reason, self._notice, unreached)
            self._settle()

    def _settle(self) -> None:
        if self._own_process:
            _guards[-1].settle()

    def _await_server(self, silence: str) -> None:
        seconds = scaled(SERVER_SECONDS)

        def give_up() -> None:
            try:
                self._fail(str(ServerError(f"{silence} in {seconds:g} s")))
                terminal.error("scancp: %s", self._failure)
            finally:
                os._exit(1)

        if self._own_process:
            self._timer = threading.Timer(seconds, give_up)
            self._timer.daemon = True
            self._timer.start()

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()


@contextmanager
def watched(job: Job) -> Iterator[None]:
    """Put a flow's body under its command's watch, or else under one of its own."""
    from prefect.context import FlowRunContext

    with ExitStack() as stack:
        if (watch := _current.get()) is None:
            context = FlowRunContext.get()
            run = context.flow_run if context else None
            deployed = bool(run and run.deployment_id and not run.parent_task_run_id)
            watch = stack.enter_context(RunWatch(job, own_process=deployed).standing())
        with watch.within_flow():
            yield


def _reason(error: BaseException) -> str:
    if not isinstance(error, Exception):
        return "The run was stopped from outside, by a signal or by Prefect."
    if isinstance(error, InputError | RunError | OSError) or passes(error):
        return str(error)
    return (
        f"The run met an unexpected {type(error).__name__}. Its log has the traceback."  # It may quote data.
    )
