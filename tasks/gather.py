"""The stage that follows `estimate`, and brings a batch's findings together."""

import json

from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.plan import read_index
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.estimate import REJECTION
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.output.findings import Findings, store_findings


@cached_task("gather {batch}")
def gather(workers: Workers, cache: Cache, batch: Batch, time_type: str) -> Batch:
    """Join what the method found in each series, and set aside those on which it failed."""
    return workers.call(_join_estimates, cache, batch, time_type)


def _join_estimates(cache: Cache, batch: Batch, time_type: str) -> Batch:
    index = read_index(cache, batch.entries["index"])
    findings, rejected = [], dict[str, str]()
    for content in cache.recall_all(list(dict.fromkeys(names[0] for names in index.values()))):
        if content.startswith(REJECTION):
            rejected |= json.loads(content)
        else:
            findings.append(Findings.from_bytes(content))
    batch = batch.without(rejected)
    return store_findings(cache, batch, Findings.joined(findings, time_type)) if findings else batch
