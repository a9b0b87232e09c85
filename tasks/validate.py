"""The stage that checks each series against its Pandera model."""

from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("validate {batch}", key=["batch"])
def validate(workers: Workers, cache: Cache, batch: Batch) -> Batch:
    """Reject the series that cannot be analysed."""
    return workers.call(_without_faulty, cache, batch)


def _without_faulty(cache: Cache, batch: Batch) -> Batch:
    from scancp_pipeline.schemas.tables import validate_batch

    return batch.without(validate_batch(batch.read(cache)))
