"""The cached stages, between loading and publishing. Each task takes one batch one step further."""

from collections.abc import Sequence
from functools import partial

from prefect import get_run_logger

from scancp._scan.settings import Norm, ScanSettings
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.run import Run, stage
from scancp_pipeline.tasks.work import decomposing, estimating, fitting, loading
from scancp_pipeline.tasks.work.decomposing import Layout
from scancp_pipeline.tasks.work.estimating import Estimator
from scancp_pipeline.tasks.work.plan import Plan


@stage("validate {batch}")
def validate(run: Run, batch: Batch) -> Batch:
    """Set aside the series that cannot be analysed."""
    return run.workers.call(loading.validate, run.cache, batch)


@stage("align the series")
def align(run: Run, batches: Sequence[Batch]) -> Batch:
    """Put all series on the same rows, in one batch."""
    return run.workers.call(loading.align_batches, run.cache, batches)


@stage("fit windows of {batch}")
def fit_windows(run: Run, batch: Batch, settings: ScanSettings) -> Batch:
    """Train the networks of the blocks that the cache lacks."""
    return _carry_out(run, run.workers.call(fitting.plan_fit, run.cache, batch, settings, run.job.refresh))


@stage("build detector of {batch}")
def build_detector(run: Run, batch: Batch, settings: ScanSettings) -> Batch:
    """Compare each large window's fit with that of its two halves."""
    return run.workers.call(fitting.build_detectors, run.cache, batch, settings)


@stage("combine {batch}")
def combine(run: Run, batch: Batch, settings: ScanSettings, norm: Norm) -> Batch:
    """Make one detector of all the series'."""
    return run.workers.call(decomposing.combine, run.cache, batch, settings, norm)


@stage("decompose {batch}")
def decompose(run: Run, batch: Batch, settings: ScanSettings, norm: Norm, layout: Layout) -> Batch:
    """Find the changes, and split each series into steps, trend, season and residual."""
    if run.series_count > len(batch.series):  # Other batches can then be done at the same time.
        run.workers.start()
    return run.workers.call(decomposing.decompose, run.cache, batch, settings, norm, layout)


@stage("run {estimator.method} on {batch}")
def estimate(run: Run, batch: Batch, estimator: Estimator) -> Batch:
    """Run another method on the series that the cache lacks."""
    plan = run.workers.call(estimating.plan_estimates, run.cache, batch, estimator, run.job.refresh)
    return _carry_out(run, plan)


@stage("gather {batch}")
def gather(run: Run, batch: Batch, layout: Layout) -> Batch:
    """Join what another method found in each series."""
    return run.workers.call(decomposing.gather, run.cache, batch, layout)


def _carry_out(run: Run, plan: Plan) -> Batch:
    windows = sum(count for _, count in plan.jobs)
    message = "%d series have something to fit: %d of %d windows, in %d groups"
    get_run_logger().info(message, len(plan.series), windows, plan.batch.windows, len(plan.jobs))
    run.series_fitted.update(plan.series)
    if plan.jobs:
        run.progress.advance(plan.batch, 0)
    calls = [partial(job, run.cache) for job, _ in plan.jobs]
    for done, (position, _) in enumerate(run.workers.spread(calls), start=1):
        run.windows_fitted.append(plan.jobs[position][1])
        run.progress.advance(plan.batch, done / len(calls))
    return plan.batch
