"""The flow.

    check → load → validate → [align] → the method → [retest] → record → publish → announce

    the default method:  fit windows → build detector → [combine] → decompose
    any other:           estimate → gather

Each stage is the file of its name in `tasks/`. Those in brackets run only where they are needed.
"""

from contextlib import closing

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from scancp._storage.folder import Folder
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.settings_check import SCAN
from scancp_pipeline.schemas.time_column import common_time_type
from scancp_pipeline.tasks.align import align
from scancp_pipeline.tasks.announce import announce_all, receivers_of_run
from scancp_pipeline.tasks.build_detector import build_detector
from scancp_pipeline.tasks.cache.earlier import Earlier
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.check import check
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.combine import combine
from scancp_pipeline.tasks.decompose import decompose
from scancp_pipeline.tasks.estimate import Estimator, estimate
from scancp_pipeline.tasks.fit_windows import fit_windows
from scancp_pipeline.tasks.gather import gather
from scancp_pipeline.tasks.load import load_all
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.progress import Progress
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.publish import Published, publish_all
from scancp_pipeline.tasks.record import read_ledger
from scancp_pipeline.tasks.validate import validate
from scancp_pipeline.tasks.watch.run_watch import watched
from scancp_pipeline.tasks.watch.turns import turn_at

TASKS_AT_ONCE = 64  # threads that mostly wait for the cluster, and so the most workers that a stage can use


@flow(name="scancp", task_runner=ThreadPoolTaskRunner(TASKS_AT_ONCE), persist_result=False)
def find_changes(job: Job) -> Published:
    """Find level shifts in the job's series, publish them as a new run, and tell of those that are new."""
    with (
        watched(job),
        turn_at(out := Folder.at(job.out)),
        closing(Workers(job.dask_address, job.workers)) as workers,
    ):
        cache, progress = Cache(out / "cache"), Progress()
        sources, receivers = check(workers, job), receivers_of_run()
        destination = read_ledger(out, [receiver.id for receiver in receivers])

        def chain(stages: StageRunner) -> Published:
            fleet = load_all(workers, cache, sources, job.read, strict=job.strict)
            fleet = stages.each(validate, fleet)
            if job.mode == "sync":
                fleet = stages.together(align, fleet)
            times = common_time_type(batch.time_type for batch in fleet.batches)
            fleet = (_scan if job.method == SCAN else _other_method)(stages, fleet, times, job, progress)
            return publish_all(workers, cache, fleet, times, job, progress.fitted, destination)

        published = StageRunner.on(workers, cache, refresh=job.refresh).despite_damage(chain)
        announce_all(destination.journal, receivers, published)
    return published


def _scan(stages: StageRunner, fleet: Fleet, times: str, job: Job, progress: Progress) -> Fleet:
    fit, settings, norm = job.fit_settings(), job.scan_settings(fleet.series_count), job.joint_norm()
    earlier, many = Earlier(stages.cache, fit, refresh=job.refresh), len(fleet.batches) >= TASKS_AT_ONCE
    with progress.showing(fleet.batches):
        fleet = stages.each(
            fit_windows, fleet, fit, earlier=earlier, refresh=job.refresh, progress=progress, among_many=many
        )
    fleet = stages.each(build_detector, fleet, fit)
    fleet = fleet.after(fleet.batches, [earlier.replace_with(fleet.batches)])
    if job.mode == "sync":
        fleet = stages.each(combine, fleet, fit, norm)
    return stages.each(decompose, fleet, settings, norm, times, among_others=len(fleet.batches) > 1)


def _other_method(stages: StageRunner, fleet: Fleet, times: str, job: Job, progress: Progress) -> Fleet:
    estimator = Estimator(job.method, job.settings)
    with progress.showing(fleet.batches):
        fleet = stages.each(estimate, fleet, estimator, refresh=job.refresh, progress=progress)
    return stages.each(gather, fleet, times)
