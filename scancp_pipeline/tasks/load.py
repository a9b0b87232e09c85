"""The tasks that begin a run: check what it needs, and read its input."""

import time
from collections.abc import Iterable, Iterator, Sequence

from prefect import get_run_logger

from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.batch import BATCH_SAMPLES, Batch
from scancp_pipeline.tasks.intake import Intake, require_distinct
from scancp_pipeline.tasks.preflight import check_inputs, check_places, check_workers
from scancp_pipeline.tasks.reading.read import split_source
from scancp_pipeline.tasks.reading.sources import Source
from scancp_pipeline.tasks.run import Run, count_series, step
from scancp_pipeline.tasks.storage import explained, is_local
from scancp_pipeline.tasks.terminal import terminal
from scancp_pipeline.tasks.work import loading

# Counted and not weighed, so that a file that grows does not move the others to new batches.
FILES_A_TASK = 100


@step("check the input, the output and the cluster")
def check(run: Run) -> list[list[Source]]:
    """Fail early if the run cannot succeed. Return the sources of each load task."""
    check_places(run.job)
    if run.job.dask_address:
        check_workers(run.workers, run.out)
    return list(_share_out(_pieces(source, run.job.read) for source in check_inputs(run.job)))


@step("load {sources[0].label}")
def load(run: Run, sources: Sequence[Source]) -> tuple[list[Batch], Intake]:
    """Stage some sources in the cache. Workers elsewhere cannot see this machine's files."""
    start = time.perf_counter()
    call = run.workers.here if any(is_local(source.url) for source in sources) else run.workers.call
    batches, intake = call(loading.load, run.cache, sources, run.job.read)
    seconds = time.perf_counter() - start
    get_run_logger().info("%s Staged %d series in %.2f s.", intake.summary(), count_series(batches), seconds)
    return batches, intake


def load_all(run: Run, shares: Iterable[Sequence[Source]]) -> list[Batch]:
    """Run the load tasks side by side, and return all their batches."""
    batches, run.intake = [], Intake()
    for future in [load.submit(run, sources) for sources in shares]:
        loaded, intake = future.result()
        batches += loaded
        run.intake.include(intake)
    if run.intake.summaries:
        terminal.info(run.intake.summary())
    require_distinct(name for batch in batches for name in batch.series)
    run.rejected = dict(run.intake.rejected)
    return run.account(batches)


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
