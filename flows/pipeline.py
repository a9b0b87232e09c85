"""The flow. Each stage is the file of its name in `tasks/`, and those in brackets run only where needed.

check → load → validate → regroup → [align] → [explain] → the method
      → write parts → [retest] → record → publish → announce

the default method:  fit windows → build detector → search → [combine] → decompose
any other:           estimate → gather

Under --incremental, `flows/incremental.py` has the stages between check and announce.
"""

import sys
from collections.abc import Sequence
from functools import partial

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner

from scancp._reading.sources.source import Source
from scancp._storage.folder import Folder
from scancp_pipeline.flows.incremental import analyse_what_is_new
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.settings_check import SCAN
from scancp_pipeline.tasks.align import align_all
from scancp_pipeline.tasks.announce import announce_all, receivers_of_run
from scancp_pipeline.tasks.build_detector import build_detector
from scancp_pipeline.tasks.cache.earlier import Earlier
from scancp_pipeline.tasks.cache.stage_batches import Detected
from scancp_pipeline.tasks.check import check
from scancp_pipeline.tasks.combine import combine_all
from scancp_pipeline.tasks.decompose import decompose
from scancp_pipeline.tasks.estimate import Estimator, estimate
from scancp_pipeline.tasks.explain import explain_all
from scancp_pipeline.tasks.fit_windows import fit_windows
from scancp_pipeline.tasks.gather import gather
from scancp_pipeline.tasks.load import load_all
from scancp_pipeline.tasks.orchestration.decorators import quoted
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.stage_runner import InFlight, StageRunner
from scancp_pipeline.tasks.publish import Published, publish, require_intact
from scancp_pipeline.tasks.record import Destination, read_ledger, record_run
from scancp_pipeline.tasks.regroup import regroup_all
from scancp_pipeline.tasks.retest import retest_all
from scancp_pipeline.tasks.search import search
from scancp_pipeline.tasks.validate import validate
from scancp_pipeline.tasks.watch.run_watch import watched
from scancp_pipeline.tasks.watch.turns import turn_at
from scancp_pipeline.tasks.write_part import write_parts


# The pool sets no limit of its own. `Throttle` keeps as many tasks under way as the cluster can use.
@flow(name="scancp", task_runner=ThreadPoolTaskRunner(sys.maxsize), persist_result=False)
def find_changes(job: Job) -> Published:
    """Find level shifts in the job's series, publish them as a new run, and send alerts for the new ones."""
    with watched(job), turn_at(out := Folder.at(job.out)), StageRunner.of(job) as stages:
        sources = check(stages.workers, job)
        job = job.for_sources(sources)
        receivers = receivers_of_run()
        destination = read_ledger(out, [receiver.id for receiver in receivers])
        analyse = analyse_what_is_new if job.incremental else _analyse_everything
        published = stages.despite_damage(partial(analyse, job, sources, destination))
        announce_all(destination.journal, receivers, published)
    return published


def _analyse_everything(
    job: Job, sources: Sequence[Source], to: Destination, stages: StageRunner
) -> Published:
    fleet = load_all(stages, sources, job)
    fleet = stages.each(validate, fleet).wait()
    fleet, covariates = regroup_all(stages, fleet, job)
    if job.mode == "sync":
        fleet = align_all(stages, fleet, job)
    if job.covariates or job.controls:
        fleet = explain_all(stages, fleet, covariates, job)
    with stages.progress.showing(fleet.batches):
        fleet = _scan(stages, fleet, job) if job.method == SCAN else _other_method(stages, fleet, job)
    written = write_parts(stages, fleet, job, to.folder, to.journal.known)
    survey = retest_all(stages, fleet, job, to.journal.known, written.survey)
    require_intact(to, written.hashes)
    recorded = record_run(quoted(fleet), quoted(written.findings), quoted(survey), job, quoted(to))
    return publish(stages, quoted(fleet), quoted(recorded), written.hashes, job, quoted(to))


def _scan(stages: StageRunner, fleet: Fleet, job: Job) -> Fleet:
    fit = job.fit_settings()
    settings = job.scan_settings(fleet.series_count)
    earlier = Earlier(stages.cache, fit, refresh=job.refresh)

    fitted = stages.each(fit_windows, fleet, fit, earlier, job.refresh, stages.progress)
    detected: InFlight[Detected] = stages.each(build_detector, fitted, fit)
    if job.has_p_values():
        detected = searched = stages.each(search, detected, settings.for_search())
        if job.mode == "sync":
            detected = combine_all(stages, searched, settings, job.joint_norm())
    fleet = stages.each(decompose, detected, settings, job.joint_norm(), fleet.time_type).wait()
    return fleet.using([earlier.replace_with(fleet.batches)])


def _other_method(stages: StageRunner, fleet: Fleet, job: Job) -> Fleet:
    estimated = stages.each(
        estimate, fleet, Estimator(job.method, job.settings), job.refresh, stages.progress
    )
    return stages.each(gather, estimated, fleet.time_type).wait()
