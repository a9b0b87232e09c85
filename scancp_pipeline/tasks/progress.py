"""Tell the terminal and Prefect's UI how far the fit has come."""

import threading
import time
from collections.abc import Sequence
from typing import Any

from prefect.artifacts import create_progress_artifact, update_progress_artifact

from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.terminal import terminal

SECONDS_BETWEEN = 2


class Progress:
    """The share of the fleet's samples whose fit is done."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self._total = sum(batch.samples for batch in batches)
        self._done: dict[str, float] = {}
        self._lock = threading.Lock()
        self._told = -float("inf")
        self._artifact: Any = create_progress_artifact(0, description="Fitting")

    def advance(self, batch: Batch, share: float) -> None:
        """Note that `share` of the batch is done."""
        with self._lock:
            self._done[batch.entries["series"]] = share * batch.samples
            percent = int(100 * sum(self._done.values()) / self._total)
            if percent < 100 and time.monotonic() - self._told >= SECONDS_BETWEEN:
                self._tell(percent)

    def finish(self) -> None:
        """Note that all is done."""
        if self._done:
            self._tell(100)
        else:
            update_progress_artifact(self._artifact, 100, description="Fitting")

    def _tell(self, percent: int) -> None:
        self._told = time.monotonic()
        terminal.info("Fitting: %d%%", percent, extra={"passing": percent < 100})
        update_progress_artifact(self._artifact, percent, description="Fitting")
