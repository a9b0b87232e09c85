"""The stages of a run under --incremental. Each shard passes through them without waiting for the others.

    resume → load → validate → append → [subtract] → fit windows → build detector → advance → record → publish

Only the series whose new samples look suspicious are fitted, by the same cached stages as in any run.
`subtract` runs with peer controls. It is the one stage that waits for all shards, to fit each group's panel.
"""

from collections.abc import Sequence

from scancp._reading.sources.source import Source
from scancp._runs.errors import DamagedStateError
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.append import append_all
from scancp_pipeline.tasks.build_detector import build_detector
from scancp_pipeline.tasks.cache.earlier import Earlier
from scancp_pipeline.tasks.fit_windows import fit_windows
from scancp_pipeline.tasks.load import load_all
from scancp_pipeline.tasks.orchestration.decorators import quoted
from scancp_pipeline.tasks.orchestration.log import warn
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.publish import Published, publish, require_intact
from scancp_pipeline.tasks.record import Destination, record_run
from scancp_pipeline.tasks.resume import resume
from scancp_pipeline.tasks.sharded_run import ShardedRun
from scancp_pipeline.tasks.subtract import subtract_all
from scancp_pipeline.tasks.validate import validate


def analyse_what_is_new(
    job: Job, sources: Sequence[Source], to: Destination, stages: StageRunner
) -> Published:
    """Go on from the latest run. If its state is damaged, start again from the whole input."""
    try:
        return _go_on_from(to.previous, job, sources, to, stages)
    except DamagedStateError as error:
        stages.throttle.drain()
        require_intact(to, [])
        warn("%s The kept history is replaced by the whole input.", error)
        return _go_on_from(None, job, sources, to, stages)


def _go_on_from(
    previous: str | None, job: Job, sources: Sequence[Source], to: Destination, stages: StageRunner
) -> Published:
    resumption = resume(to.journal.out, previous, quoted(sources), job)
    fleet = load_all(stages, resumption.sources, job)
    fleet = stages.each(validate, fleet).wait()
    run = ShardedRun(stages, resumption, fleet, job, to)

    fit = job.fit_settings()
    earlier = Earlier(stages.cache, fit, refresh=True)  # Scans are too far apart to keep their detectors.
    with stages.progress.showing([]):
        shards = append_all(stages, run.store, run.shards, run.settings)
        if job.controls:
            shards = subtract_all(stages, run.store, shards, run.settings)
        for shard in shards:
            fitted = stages.each(fit_windows, run.due(shard), fit, earlier, job.refresh, stages.progress)
            detected = stages.each(build_detector, fitted, fit)
            run.start_advancing(shard, detected)
        fleet, written, state = run.finish()

    require_intact(to, written.hashes)
    recorded = record_run(quoted(fleet), quoted(written.findings), quoted(written.survey), job, quoted(to))
    return publish(stages, quoted(fleet), quoted(recorded), written.hashes, job, quoted(to), quoted(state))
