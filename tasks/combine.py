"""The stage that adds up the evidence of each group's series, and finds their joint changes, in sync mode.

A group that fills several batches is a reduction: each pass maps over the batches, and only sums come back.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd

from scancp._scan import stages as scan_stages
from scancp._scan.joint import evidence
from scancp._scan.joint.member import Member, member_settings
from scancp._scan.joint.result import InMemory
from scancp._scan.joint.search import JointSearch, search_jointly
from scancp._scan.settings import Norm, ScanSettings
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import pack_records, unpack_records
from scancp_pipeline.tasks.cache.stage_batches import Searched
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import InFlight, StageRunner
from scancp_pipeline.tasks.regroup import groups_in, shards

_Sum = TypeVar("_Sum", evidence.Evidence, evidence.Sizes)


class Combined(Searched, frozen=True):
    """A batch with every joint change of its groups that some alpha would report."""

    needs: ClassVar[tuple[str, ...]] = (*Searched.needs, "joint")

    def joint_searches(self, cache: Cache) -> dict[str, JointSearch]:
        """What the search found in each group."""
        records = unpack_records(cache.get(self.entries["joint"]))
        return {group: JointSearch.from_arrays(record) for group, record in records.items()}


def combine_all(
    stages: StageRunner, searched: InFlight[Searched], settings: ScanSettings, norm: Norm
) -> InFlight[Combined]:
    """The fleet, with each group's joint changes in each of its batches."""
    fleet = searched.wait()
    every = shards(fleet)
    done = awaited([stages.cached(combine, shard, settings.for_search(), norm) for shard in every], "Combine")
    combined = [
        Combined.of(batch, first.entries["joint"])
        for shard, first in zip(every, done, strict=True)
        for batch in shard
    ]
    return InFlight(fleet.after(combined), [])


@cached_task("combine {batches[0]}", key=["batches", "settings", "norm"])
def combine(
    workers: Workers, cache: Cache, batches: Sequence[Batch], settings: ScanSettings, norm: Norm
) -> Batch:
    """Search the groups of one shard. The first batch comes back, with the entry that all are to have."""
    if len(batches) == 1:
        return workers.call(_search_whole_groups, cache, batches[0], settings, norm)
    (group,) = groups_in(batches[0])
    time, size = workers.call(_rows_of, cache, batches[0])
    table = _OnWorkers(workers, cache, batches, settings)
    found = search_jointly(table, time, norm, settings.segment_for(size), workers.call)
    return batches[0].with_entry(workers.call(cache.put, "joint", pack_records({group: found.to_arrays()})))


def members_of(cache: Cache, batch: Batch, settings: ScanSettings) -> dict[str, Member]:
    """Each series of a searched batch with its own changes."""
    searched, alone = Searched.of(batch), member_settings(settings)
    detectors, candidates = searched.detectors(cache), searched.candidates(cache)
    members = {}
    for name, signal in zip(batch.series, batch.signals(cache), strict=True):
        prepared = scan_stages.prepare(signal, alone)
        members[name] = Member.of(
            scan_stages.decompose(prepared, detectors[name], alone, found=candidates[name])
        )
    return members


@dataclass(frozen=True)
class _OnWorkers:
    """A group's members, which each pass makes afresh from the cache, a batch at a time."""

    workers: Workers
    cache: Cache
    batches: Sequence[Batch]
    settings: ScanSettings

    def gather(self, question: evidence.Question) -> evidence.Evidence:
        return reduce(add, self._in_order(InMemory.gather, question))

    def measure(self, question: evidence.Question) -> evidence.Sizes:
        if not len(question.known):
            names = tuple(name for batch in self.batches for name in batch.series)
            return evidence.Sizes(names, *np.empty((3, len(names), 0)))
        return reduce(add, self._in_order(InMemory.measure, question))

    def _in_order(
        self, ask: Callable[[InMemory, evidence.Question], _Sum], question: evidence.Question
    ) -> Iterator[_Sum]:
        """Each batch's answer. Sums are rounded, so their order must not depend on which worker is first."""
        calls = [partial(_ask, self.cache, batch, self.settings, ask, question) for batch in self.batches]
        early: dict[int, _Sum] = {}
        wanted = 0
        for number, answer in self.workers.spread(calls):
            early[number] = answer
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1


def _ask(
    cache: Cache,
    batch: Batch,
    settings: ScanSettings,
    ask: Callable[[InMemory, evidence.Question], _Sum],
    question: evidence.Question,
) -> _Sum:
    return ask(InMemory(list(members_of(cache, batch, settings).values()), batch.series), question)


def _rows_of(cache: Cache, batch: Batch) -> tuple[pd.Index | None, int]:
    first = batch.signals(cache)[0]
    return first.time, len(first)


def _search_whole_groups(cache: Cache, batch: Batch, settings: ScanSettings, norm: Norm) -> Batch:
    members = members_of(cache, batch, settings)
    signals = dict(zip(batch.series, batch.signals(cache), strict=True))
    records = {}
    for group, names in groups_in(batch).items():
        table, first = InMemory([members[name] for name in names], names), signals[names[0]]
        records[group] = search_jointly(table, first.time, norm, settings.segment_for(len(first))).to_arrays()
    return batch.with_entry(cache.put("joint", pack_records(records)))
