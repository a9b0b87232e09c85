"""Let deployments that share an output take turns."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect import get_client
from prefect.concurrency.sync import concurrency
from prefect.runtime import deployment

from scancp._for_pipeline.storage import Folder
from scancp_pipeline.tasks.cache.entries import digest

LEASE_SECONDS = 60  # how long a run that was killed keeps the next one waiting; Prefect's least


@contextmanager
def turn_at(out: Folder) -> Iterator[None]:
    """Wait until no other deployment writes to `out`. A run by hand never waits: overlapping is safe."""
    if deployment.id is None:
        yield
        return
    name = f"scancp-{digest(out.url)[:16]}"
    with get_client(sync_client=True) as client:
        client.upsert_global_concurrency_limit_by_name(name, limit=1)
    with concurrency(name, lease_duration=LEASE_SECONDS):
        yield
