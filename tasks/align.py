"""The stage that puts the series of each group on the same rows, in sync mode."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from scancp._errors import InputError
from scancp._reading.align import align as on_common_times
from scancp._scan.settings import LEAST_SAMPLES
from scancp._set_aside import require_series
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.batch import Batch, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.grouping import ONLY_GROUP
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.regroup import groups_in, only, read_all, restaged, shards

CLOCK = "the times of the other series"
SPARSE = 1.25  # samples for each time, under which a batch's series rarely meet


def align_all(stages: StageRunner, fleet: Fleet, job: Job) -> Fleet:
    """The calibrated rule is a reduction, so its batches stay apart. Any other needs a group in one batch."""
    futures = []
    for shard in shards(fleet):
        if not job.has_p_values():
            groups = [[only(shard[0], names)] for names in groups_in(shard[0]).values()]
            futures += [stages.cached(join, each) for each in ([shard] if len(shard) > 1 else groups)]
        elif len(shard) == 1:
            futures.append(stages.cached(align, shard[0], None))
        else:
            clock = stages.cached(common_clock, shard).result()
            fleet = fleet.using(clock.entries.values())
            futures += [stages.cached(align, batch, clock) for batch in shard]
    return fleet.after(awaited(futures, "Align"))


@cached_task("find the times of {batches[0]}", key=["batches"])
def common_clock(workers: Workers, cache: Cache, batches: Sequence[Batch]) -> Batch:
    """Store one series that has every time of a group that fills several batches."""
    clocks = dict(workers.spread([partial(_clock_of, cache, batch) for batch in batches]))
    named = {str(batch): clocks[number] for number, batch in enumerate(batches)}
    return workers.call(stage_series, {CLOCK: _all_times(named)}, cache)


@cached_task("align {batch}", key=["batch", "clock"])
def align(workers: Workers, cache: Cache, batch: Batch, clock: Batch | None) -> Batch:
    """Put the batch's series on the rows of `clock`, or else each of its groups on rows of their own."""
    return workers.call(_align, cache, batch, clock)


@cached_task("join {batches[0]}", key=["batches"])
def join(workers: Workers, cache: Cache, batches: Sequence[Batch]) -> Batch:
    """Put all the series of one group on the same rows, in one batch."""
    return workers.call(_as_one_batch, cache, batches)


def aligned_group(
    group: str, series: Mapping[str, pd.Series], rejected: dict[str, str]
) -> dict[str, pd.Series]:
    """The series on the same rows. Those that cannot be go to `rejected`, unless they are the whole job."""
    usable = _with_enough_samples(series, rejected)
    try:
        require_series(
            len(usable), {name: rejected[name] for name in series if name in rejected}, strict=False
        )
        return {str(name): column for name, column in on_common_times(usable).items()}
    except InputError as error:
        if group == ONLY_GROUP:
            raise
        rejected.update(dict.fromkeys(usable, str(error)))
        return {}


def _with_enough_samples(series: Mapping[str, pd.Series], rejected: dict[str, str]) -> dict[str, pd.Series]:
    """A series that is nearly empty would fail all the others."""
    for name, each in series.items():
        if each.count() < LEAST_SAMPLES:
            rejected[name] = (
                f"Series {name!r} has {each.count()} samples that are not missing, and sync mode needs "
                f"{LEAST_SAMPLES}. Give more samples, or leave it out."
            )
    return {name: each for name, each in series.items() if name not in rejected}


def _clock_of(cache: Cache, batch: Batch) -> pd.Series:
    series = batch.read(cache)
    clock = _all_times(series)
    if len(series) > LEAST_SAMPLES and sum(map(len, series.values())) < SPARSE * len(clock):
        on_common_times(series)  # This says which of them do not meet.
    return clock


def _all_times(series: Mapping[str, pd.Series]) -> pd.Series:
    """Zeros at every time of some series. Each gets a twin, as it may meet only those of other batches."""
    twins = {f"{name} again": each for name, each in series.items()}
    return pd.Series(0.0, on_common_times({**series, **twins}).index)


def _align(cache: Cache, batch: Batch, clock: Batch | None) -> Batch:
    series = batch.read(cache)
    aligned: dict[str, pd.Series] = {}
    rejected: dict[str, str] = {}
    if clock is None:
        for group, names in groups_in(batch).items():
            aligned |= aligned_group(group, {name: series[name] for name in names}, rejected)
    elif usable := _with_enough_samples(series, rejected):
        table = on_common_times(clock.read(cache) | usable)
        aligned = {name: table[name] for name in usable}
    return restaged(batch.without(rejected), aligned, cache)


def _as_one_batch(cache: Cache, batches: Sequence[Batch]) -> Batch:
    rejected: dict[str, str] = {}
    (group,) = groups_in(batches[0])
    series = read_all(cache, batches)
    aligned = aligned_group(group, series, rejected)
    groups = dict.fromkeys(series, group) if group else {}
    whole = Batch.of(batches[0], series=list(series), groups=groups)
    return restaged(whole.without(rejected), aligned, cache, joint=True)
