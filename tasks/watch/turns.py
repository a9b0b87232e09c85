"""Let deployments that share an output take turns. That only saves work, since overlapping is safe.

The turn is a file in the output, which lapses unless its run renews it. A slot on the Prefect server would
not do: the server keeps the count in its database and the lease in memory, so a restart leaves it taken.
"""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prefect.runtime import deployment

from scancp._runs.file_names import TURN
from scancp._storage.deadlines import scaled
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.contents import Claim
from scancp_pipeline.alerts.outbox.claims import LEASE_SECONDS, ClaimTimer, new_claim
from scancp_pipeline.tasks.orchestration.log import warn

TURN_SECONDS = 3600  # the longest wait for a run that is alive
POLL_SECONDS = 1  # in which a rival that also found the turn free has written its own claim
RELEASE_SECONDS = 5


@contextmanager
def turn_at(out: Folder) -> Iterator[None]:
    """Wait until no other deployment writes to `out`. A run by hand never waits."""
    run = uuid.uuid4().hex
    over = threading.Event()
    if deployment.id is None or not _take(out, run):
        yield
        return
    keeper = threading.Thread(target=_keep, args=(out, run, over), daemon=True)
    keeper.start()
    try:
        yield
    finally:
        over.set()
        keeper.join(RELEASE_SECONDS)


def _take(out: Folder, run: str) -> bool:
    watch = ClaimTimer()
    deadline = time.monotonic() + scaled(TURN_SECONDS)
    with suppress(RunError):  # The flow's own check says what is wrong with the storage, and tries again.
        while (holder := _holder(out)) is None or holder.run != run:
            if holder is None or watch.has_lapsed(holder):
                _claim(out, run)
            elif time.monotonic() > deadline:
                warn("Another run still writes to %s. This one waits no longer.", out.url)
                return False
            time.sleep(scaled(POLL_SECONDS))
        return True
    return False


def _keep(out: Folder, run: str, over: threading.Event) -> None:
    while not over.wait(LEASE_SECONDS / 4):
        with suppress(RunError):
            _claim(out, run)
    with suppress(RunError):
        if (holder := _holder(out)) and holder.run == run:
            out.write(TURN, b"")  # A run needs no right to delete.


def _claim(out: Folder, run: str) -> None:
    out.write(TURN, new_claim(run).model_dump_json().encode())


def _holder(out: Folder) -> Claim | None:
    with suppress(ValueError):
        return Claim.model_validate_json(out.read(TURN) or b"")
    return None
