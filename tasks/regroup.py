"""The stage that takes the covariates out of the fleet, and brings each group's series together.

After it, a batch holds either whole groups or a part of one. So work on a group reads only its own batches.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import pandas as pd

from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.batch import BATCH_SAMPLES, Batch, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.grouping import ONLY_GROUP, Grouping
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner


class Homes:
    """Which batch each series is in."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self._batches = batches
        self._numbers = {name: number for number, batch in enumerate(batches) for name in batch.series}

    def __getitem__(self, name: str) -> Batch:
        return self._batches[self._numbers[name]]

    def holding(self, names: Iterable[str]) -> list[Batch]:
        """The batches that have these series, each cut down to those."""
        by_batch = defaultdict(list)
        for name in dict.fromkeys(names):
            by_batch[self._numbers[name]].append(name)
        return [only(self._batches[number], own) for number, own in by_batch.items()]


@dataclass(frozen=True)
class CovariateSources:
    """Which series serve each group as covariates, and where they are."""

    by_group: Mapping[str, Mapping[str, str]]
    homes: Homes


def regroup_all(stages: StageRunner, fleet: Fleet, job: Job) -> tuple[Fleet, CovariateSources]:
    """The fleet of the series that are scanned, and their covariates."""
    if not (job.group_by or job.covariates or job.controls):
        return fleet, CovariateSources({}, Homes([]))
    names = [name for batch in fleet.batches for name in batch.series]
    grouping, homes = Grouping.of(names, fleet.intake.series_labels, job), Homes(fleet.batches)
    fleet = replace(fleet, rejected={**fleet.rejected, **grouping.rejected})
    if job.group_by and (job.covariates or job.controls or job.mode == "sync"):
        futures = [stages.cached(regroup, homes.holding(each), each) for each in _packed(grouping, homes)]
        batches = awaited(futures, "Regroup")
    else:
        scanned = {name for group in grouping.groups.values() for name in group}
        batches = homes.holding(name for name in names if name in scanned)
    return fleet.after(batches), CovariateSources(grouping.covariates, homes)


@cached_task("regroup {sources[0]}", key=["sources", "groups"])
def regroup(workers: Workers, cache: Cache, sources: Sequence[Batch], groups: Mapping[str, str]) -> Batch:
    """Make one batch of the series that `groups` gives a group."""
    return workers.call(_restage, cache, sources, groups)


def only(batch: Batch, names: Sequence[str]) -> Batch:
    """The batch with only these of its series."""
    groups = {name: batch.groups[name] for name in names if name in batch.groups}
    samples = batch.samples * len(names) // len(batch.series)
    return Batch.of(batch, series=list(names), groups=groups, samples=samples, rejected={})


def groups_in(batch: Batch) -> dict[str, list[str]]:
    """The batch's series by group, in their order."""
    runs = groupby(batch.series, lambda name: batch.groups.get(name, ONLY_GROUP))
    return {group: list(names) for group, names in runs}


def shards(fleet: Fleet) -> list[list[Batch]]:
    """The batches in the smallest sets that split no group: one of whole groups, or all of a large group."""
    by_group = defaultdict(list)
    for batch in fleet.batches:
        by_group[batch.groups.get(batch.series[0], ONLY_GROUP)].append(batch)
    return list(by_group.values())


def read_all(cache: Cache, batches: Iterable[Batch]) -> dict[str, pd.Series]:
    """The series of several batches. They are copied, so that the rest of each batch is freed."""
    return {name: _copied(each) for batch in batches for name, each in batch.read(cache).items()}


def restaged(batch: Batch, series: Mapping[str, pd.Series], cache: Cache, *, joint: bool = False) -> Batch:
    """A batch of these series in place of those of `batch`, in the same groups. The others are rejected."""
    if not series:
        return batch
    groups = {name: batch.groups[name] for name in series if name in batch.groups}
    return Batch.of(stage_series(series, cache, joint=joint), groups=groups, rejected=batch.rejected)


def _copied(series: pd.Series) -> pd.Series:
    return pd.Series(series.to_numpy().copy(), series.index.copy(deep=True), name=series.name)


def _restage(cache: Cache, sources: Sequence[Batch], groups: Mapping[str, str]) -> Batch:
    series = read_all(cache, sources)
    return Batch.of(stage_series({name: series[name] for name in groups}, cache), groups=dict(groups))


def _packed(grouping: Grouping, homes: Homes) -> Iterator[dict[str, str]]:
    """The series of each new batch, with their groups. The times in a batch have one type."""

    def samples(names: Iterable[str]) -> int:
        return sum(homes[name].samples // len(homes[name].series) for name in names)

    filling: dict[str, tuple[dict[str, str], int]] = {}
    for group, names in grouping.groups.items():
        by_type = defaultdict(list)
        for name in names:
            by_type[homes[name].time_type].append(name)
        if len(by_type) > 1 or samples(names) > BATCH_SAMPLES:
            for own in by_type.values():
                size = max(len(own) * BATCH_SAMPLES // max(samples(own), 1), 1)
                yield from (
                    dict.fromkeys(own[start : start + size], group) for start in range(0, len(own), size)
                )
            continue
        (time_type,) = by_type
        batch, filled = filling.get(time_type, ({}, 0))
        if filled + samples(names) > BATCH_SAMPLES:
            yield batch
            batch, filled = {}, 0
        batch |= dict.fromkeys(names, group)
        filling[time_type] = batch, filled + samples(names)
    yield from (batch for batch, _ in filling.values())
