"""The stage that reads the input, and puts its series in the cache."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

from scancp._reading.intake import Intake, require_distinct
from scancp._reading.options import ReadOptions
from scancp._reading.sources.source import Source
from scancp._storage.folder import is_local
from scancp_pipeline.tasks.cache.batch import Batch, in_batches, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log, terminal


def load_all(
    workers: Workers, cache: Cache, shares: Iterable[Sequence[Source]], options: ReadOptions, *, strict: bool
) -> Fleet:
    """Run a load task for each share of the sources, side by side."""
    batches, labels, intake = [], [], Intake()
    for future in [load.submit(workers, cache, sources, options) for sources in shares]:
        loaded, labelled, own = future.result()
        batches += loaded
        labels += labelled
        intake.include(own)
    if intake.summaries:
        terminal.info(intake.summary())
    require_distinct(name for batch in batches for name in batch.series)
    return Fleet(intake, strict, intake.rejected, labels=labels).after(batches, labels)


@task("load {sources[0].label}")
def load(
    workers: Workers, cache: Cache, sources: Sequence[Source], options: ReadOptions
) -> tuple[list[Batch], list[str], Intake]:
    """Stage some sources in the cache. Workers elsewhere have neither this machine's files nor its logins."""
    start = time.perf_counter()
    call = workers.here if any(map(_is_ours, sources)) else workers.call
    batches, labels, intake = call(_read_into_cache, cache, sources, options)
    count, seconds = sum(len(batch.series) for batch in batches), time.perf_counter() - start
    run_log().info("%s Staged %d series in %.2f s.", intake.summary(), count, seconds)
    return batches, labels, intake


def _is_ours(source: Source) -> bool:
    return bool(source.window) or any(is_local(each.url) for each in source.members or [source])


def _read_into_cache(
    cache: Cache, sources: Sequence[Source], options: ReadOptions
) -> tuple[list[Batch], list[str], Intake]:
    """The batches, the entries that hold their samples' labels, and how they were read."""
    intake = Intake()
    batches = [stage_series(series, cache) for series in in_batches(intake.read(sources, options))]
    labels = [cache.put("labels", table.to_parquet(index=False)) for table in intake.labels]
    return batches, labels, replace(intake, labels=[])
