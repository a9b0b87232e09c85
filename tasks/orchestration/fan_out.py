"""Spread the fits that the cache lacks over the cluster."""

from functools import partial
from typing import TypeVar

from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.plan import Plan
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.progress import Progress

_Planned = TypeVar("_Planned", bound=Batch)


def fan_out(workers: Workers, cache: Cache, plan: Plan[_Planned], progress: Progress) -> _Planned:
    """Have the workers do the plan's jobs, and return its batch."""
    if plan.jobs:
        progress.advance(plan.batch, 0, series=plan.series)
    calls = [partial(job, cache) for job, _ in plan.jobs]
    for done, (position, _) in enumerate(workers.spread(calls), start=1):
        progress.advance(plan.batch, done / len(calls), windows=plan.jobs[position][1])
    return plan.batch
