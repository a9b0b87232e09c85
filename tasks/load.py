"""The stage that reads the input, and puts its series in the cache."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from scancp._reading.intake import Intake, require_distinct
from scancp._reading.one_source import split_source
from scancp._reading.options import ReadOptions
from scancp._reading.sources.source import Source
from scancp._storage.folder import explained, is_local
from scancp_pipeline.alerts.rules import exclusions
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.batch import BATCH_SAMPLES, Batch, in_batches, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log, terminal
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner

# Counted and not weighed, so that a file that grows does not move the others to new batches.
FILES_A_TASK = 100
# Fewer load tasks take less time in the flow's process than a local cluster takes to start.
LOADS_WORTH_A_CLUSTER = 16


def load_all(stages: StageRunner, sources: Sequence[Source], job: Job) -> Fleet:
    """Run a load task for each share of the sources, side by side."""
    shares = share_out(quoted(sources), job.read)
    if len(shares) >= LOADS_WORTH_A_CLUSTER:
        stages.workers.expect_parallel_work()
    batches: list[Batch] = []
    labels: list[str] = []
    intake = Intake()
    futures = [stages.submit(load, quoted(share), job) for share in shares]
    for loaded, labelled, own in awaited(futures, "Load"):
        batches += loaded
        labels += labelled
        intake.include(own)
    if intake.summaries:
        for log in (terminal, run_log()):
            log.info(intake.summary())
    require_distinct(name for batch in batches for name in batch.series)
    if len(batches) > 1:
        stages.workers.expect_parallel_work()
    fleet = Fleet(intake, job.strict, intake.rejected, labels=labels, may_be_empty=job.incremental)
    return fleet.after(batches).using(labels)


@task("share out the input")
def share_out(sources: Sequence[Source], options: ReadOptions) -> list[list[Source]]:
    """The sources of each load task. A large Parquet table is cut into pieces."""
    return list(_share_out(_pieces(source, options) for source in sources))


@task("load {sources[0].label}")
def load(
    workers: Workers, cache: Cache, sources: Sequence[Source], job: Job
) -> tuple[list[Batch], list[str], Intake]:
    """Stage some sources in the cache. Workers elsewhere have neither this machine's files nor its logins."""
    call = workers.here if workers.address and any(map(_needs_this_machine, sources)) else workers.call
    return call(_read_into_cache, cache, sources, job)


def _needs_this_machine(source: Source) -> bool:
    return bool(source.query) or any(is_local(each.url) for each in source.members or [source])


def _read_into_cache(
    cache: Cache, sources: Sequence[Source], job: Job
) -> tuple[list[Batch], list[str], Intake]:
    """The batches, the entries that hold their samples' labels, and how they were read."""
    intake = Intake(pinning=job.incremental)
    batches = [
        stage_series(series, cache) for series in in_batches(intake.read(sources, job.read, exclusions(job)))
    ]
    labels = [cache.put("labels", table.to_parquet(index=False)) for table in intake.labels]
    return batches, labels, replace(intake, labels=[])


def _pieces(source: Source, options: ReadOptions) -> list[Source]:
    with explained("read", source.label):
        return split_source(source, options, BATCH_SAMPLES)


def _share_out(pieces_of_files: Iterable[list[Source]]) -> Iterator[list[Source]]:
    """Each piece of a large table by itself, and whole files together."""
    files: list[Source] = []
    for pieces in pieces_of_files:
        if files and (len(pieces) > 1 or len(files) == FILES_A_TASK):
            yield files
            files = []
        if len(pieces) > 1:
            yield from ([piece] for piece in pieces)
        else:
            files += pieces
    if files:
        yield files
