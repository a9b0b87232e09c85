"""Count what a run fits, and tell the terminal and Prefect's UI how far it has come."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.orchestration.artifacts import optional_artifact
from scancp_pipeline.tasks.orchestration.log import terminal

if TYPE_CHECKING:
    from prefect.futures import PrefectFuture

SECONDS_BETWEEN = 2

_Value = TypeVar("_Value")


def awaited(futures: Sequence["PrefectFuture[_Value]"], stage: str) -> list[_Value]:
    """The values of a stage's tasks. A terminal sees how many have ended."""
    values = []
    for future in futures:
        values.append(future.result())
        if len(values) < len(futures) and sys.stderr.isatty():
            terminal.info("%s: %d of %d batches", stage, len(values), len(futures), extra={"passing": True})
    return values


class FitCounts(NamedTuple):
    """How many series had something fitted, and how many windows that was."""

    series: int
    windows: int


class Progress:
    """What has been fitted so far. Tasks report to it from their own threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._series: set[str] = set()
        self._windows = 0
        self._samples = 0
        self._done: dict[str, float] = {}
        self._shown_at = -float("inf")
        self._percent = -1
        self._artifact: Any = None

    @property
    def counts(self) -> FitCounts:
        """The counts for the manifest."""
        return FitCounts(len(self._series), self._windows)

    @contextmanager
    def showing(self, batches: Sequence[Batch]) -> Iterator[None]:
        """Show the share of these batches' samples whose fit is done. On leaving, that is all of them."""
        from prefect.artifacts import create_progress_artifact

        self._samples = sum(batch.samples for batch in batches)
        self._done = {}
        self._percent = -1
        self._artifact = optional_artifact(
            "progress", lambda: create_progress_artifact(0, description="Fitting")
        )
        yield
        self._show(100)

    def expect(self, batches: Sequence[Batch]) -> None:
        """Count batches that were not known when the showing began."""
        with self._lock:
            self._samples += sum(batch.samples for batch in batches)

    def advance(self, batch: Batch, share: float, *, series: Sequence[str] = (), windows: int = 0) -> None:
        """Note that `share` of the batch is done, and count more `series` and `windows` as fitted."""
        with self._lock:
            self._series.update(series)
            self._windows += windows
            self._done[batch.entries["series"]] = share * batch.samples
            percent = int(100 * sum(self._done.values()) / self._samples)
            if self._percent < percent < 100 and time.monotonic() - self._shown_at >= SECONDS_BETWEEN:
                self._show(percent)

    def _show(self, percent: int) -> None:
        from prefect.artifacts import update_progress_artifact

        self._shown_at = time.monotonic()
        self._percent = percent
        if self._done:  # A run that fits nothing says nothing of fitting.
            terminal.info("Fitting: %d%%", percent, extra={"passing": percent < 100})

        def update() -> Any:
            update_progress_artifact(artifact, percent, description="Fitting")
            return artifact

        if artifact := self._artifact:  # One that fails is left alone from then on.
            self._artifact = optional_artifact("progress", update)
