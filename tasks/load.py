"""The stage that reads the input, and puts its series in the cache."""

import time
from collections.abc import Iterable, Sequence

from scancp._for_pipeline.reading import Intake, Source, require_distinct
from scancp._for_pipeline.settings import ReadOptions
from scancp._for_pipeline.storage import is_local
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
    batches, intake = [], Intake()
    for future in [load.submit(workers, cache, sources, options) for sources in shares]:
        loaded, own = future.result()
        batches += loaded
        intake.include(own)
    if intake.summaries:
        terminal.info(intake.summary())
    require_distinct(name for batch in batches for name in batch.series)
    return Fleet(intake, strict, intake.rejected).after(batches)


@task("load {sources[0].label}")
def load(
    workers: Workers, cache: Cache, sources: Sequence[Source], options: ReadOptions
) -> tuple[list[Batch], Intake]:
    """Stage some sources in the cache. Workers elsewhere cannot see this machine's files."""
    start = time.perf_counter()
    call = workers.here if any(is_local(source.url) for source in sources) else workers.call
    batches, intake = call(_read_into_cache, cache, sources, options)
    count, seconds = sum(len(batch.series) for batch in batches), time.perf_counter() - start
    run_log().info("%s Staged %d series in %.2f s.", intake.summary(), count, seconds)
    return batches, intake


def _read_into_cache(
    cache: Cache, sources: Sequence[Source], options: ReadOptions
) -> tuple[list[Batch], Intake]:
    intake = Intake()
    return [stage_series(series, cache) for series in in_batches(intake.read(sources, options))], intake
