"""The stage that follows `estimate`, and brings a batch's findings together."""

import json

from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Decomposed, Estimated
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.estimate import REJECTION
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.output.findings import Findings, store_findings


@cached_task("gather {batch}", key=["batch", "time_type"])
def gather(workers: Workers, cache: Cache, batch: Estimated, time_type: str) -> Decomposed:
    """Join what the method found in each series, and reject those on which it failed."""
    return workers.call(_join_estimates, cache, batch, time_type)


def _join_estimates(cache: Cache, batch: Estimated, time_type: str) -> Decomposed:
    entries = dict.fromkeys(names[0] for names in batch.estimates(cache).values())
    findings: list[Findings] = []
    rejected: dict[str, str] = {}
    for content in cache.recall_all(list(entries)):
        if content.startswith(REJECTION):
            rejected |= json.loads(content)
        else:
            findings.append(Findings.from_bytes(content))
    joined = Findings.joined(findings, time_type) if findings else Findings({})
    return store_findings(cache, batch.without(rejected), joined)
