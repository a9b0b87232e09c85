"""The flow: load → validate → fit windows → build detector → [combine] → decompose → publish."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from prefect import flow, get_client, get_run_logger
from prefect.concurrency.sync import concurrency
from prefect.runtime import deployment
from prefect.task_runners import ThreadPoolTaskRunner

from scancp._plots.report import points_per_series
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.method_settings import SCAN
from scancp_pipeline.tasks import stages
from scancp_pipeline.tasks.announce import announce
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.cache import DamagedEntryError, digest
from scancp_pipeline.tasks.load import check, load_all
from scancp_pipeline.tasks.progress import Progress
from scancp_pipeline.tasks.publish import Published, publish_all, read_previous
from scancp_pipeline.tasks.reading.sources import Source
from scancp_pipeline.tasks.run import Run, opaque
from scancp_pipeline.tasks.storage import Folder
from scancp_pipeline.tasks.times import common_time_type
from scancp_pipeline.tasks.work.decomposing import Layout
from scancp_pipeline.tasks.work.estimating import Estimator

TASKS_AT_ONCE = 64  # threads that mostly wait for the cluster, and so the most workers that a stage can use
LEASE_SECONDS = 60  # how long a run that was killed keeps the next one waiting; Prefect's least


@flow(name="scancp", task_runner=ThreadPoolTaskRunner(TASKS_AT_ONCE), persist_result=False)
def find_changes(job: Job) -> Published:
    """Find level shifts in the job's series, and publish them as a new run."""
    with _turn_at(job.out), closing(Run(job)) as run:
        sources, previous = check(run), read_previous(run)
        try:
            published = _analyse(run, sources, previous)
        except DamagedEntryError as error:
            get_run_logger().warning("%s The stages run again, on the fits that are whole.", error)
            run.distrustful = True
            published = _analyse(run, sources, previous)
        announce(run, opaque(published))
    return published


def _analyse(run: Run, sources: list[list[Source]], previous: Published | None) -> Published:
    batches = run.each(stages.validate, load_all(run, sources))
    if run.job.mode == "sync":
        batches = run.each(stages.align, [batches])
    layout = Layout(
        common_time_type(batch.time_type for batch in batches), points_per_series(run.series_count)
    )
    run.progress = Progress(batches)
    batches = (_scan if run.job.method == SCAN else _estimate)(run, batches, layout)
    return publish_all(run, batches, layout, previous)


def _scan(run: Run, batches: list[Batch], layout: Layout) -> list[Batch]:
    settings, norm = run.job.scan_settings(run.series_count), run.job.joint_norm()
    batches = run.each(stages.fit_windows, batches, run.job.fit_settings())
    run.progress.finish()
    batches = run.each(stages.build_detector, batches, run.job.fit_settings())
    if run.job.mode == "sync":
        batches = run.each(stages.combine, batches, run.job.fit_settings(), norm)
    return run.each(stages.decompose, batches, settings, norm, layout)


def _estimate(run: Run, batches: list[Batch], layout: Layout) -> list[Batch]:
    batches = run.each(stages.estimate, batches, Estimator(run.job.method, run.job.settings))
    run.progress.finish()
    return run.each(stages.gather, batches, layout)


@contextmanager
def _turn_at(out: str) -> Iterator[None]:
    """Let deployments that share an output take turns. A run by hand never waits: overlapping is safe."""
    if deployment.id is None:
        yield
        return
    name = f"scancp-{digest(Folder.at(out).url)[:16]}"
    with get_client(sync_client=True) as client:
        client.upsert_global_concurrency_limit_by_name(name, limit=1)
    with concurrency(name, lease_duration=LEASE_SECONDS):
        yield
