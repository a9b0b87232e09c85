"""The stage that fits the rolling windows which the run before did not have."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan import stages
from scancp._scan.compiling import cache_is_empty
from scancp._scan.fit.blocks import Block, BlockFit, fit_blocks
from scancp._scan.fit.settings import FIT_PACKAGE, FitSettings
from scancp._scan.overlap import overlap
from scancp._scan.settings import ScanSettings
from scancp._set_aside import setting_aside
from scancp._storage.digest import digest
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.code_version import code_version
from scancp_pipeline.tasks.cache.earlier import Earlier, EarlierSeries, earlier_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import pack_arrays
from scancp_pipeline.tasks.cache.plan import Plan, in_groups
from scancp_pipeline.tasks.cache.splices import Splice, Splices
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fan_out import fan_out
from scancp_pipeline.tasks.orchestration.log import COMPILING, terminal
from scancp_pipeline.tasks.orchestration.progress import Progress


@cached_task("fit windows of {batch}")
def fit_windows(
    workers: Workers,
    cache: Cache,
    batch: Batch,
    settings: ScanSettings,
    *,
    earlier: Earlier,
    refresh: bool,
    progress: Progress,
    among_many: bool,
) -> Batch:
    """Train the networks of the windows that the cache lacks, or of all to `refresh` it.

    `among_many`, the batches keep all workers busy by themselves. One worker then does the whole batch, so
    that no sample passes through the flow's process.
    """
    planning = partial(plan_fit, cache, batch, settings, earlier.sharing(batch), refresh)
    if among_many:
        _tell_of_compiling(workers)
        ((_, (fitted, series, windows)),) = workers.spread([partial(_plan_and_fit, cache, planning)])
        progress.advance(fitted, 1, series=series, windows=windows)
        return fitted
    plan = workers.call(planning)
    if plan.jobs:
        _tell_of_compiling(workers)
    return fan_out(workers, cache, plan, progress)


def _tell_of_compiling(workers: Workers) -> None:
    if not workers.address and cache_is_empty():
        terminal.info(COMPILING)


def _plan_and_fit(cache: Cache, planning: Callable[[], Plan]) -> tuple[Batch, list[str], int]:
    plan = planning()
    for job, _ in plan.jobs:
        job(cache)
    return plan.batch, plan.series, sum(windows for _, windows in plan.jobs)


class Piece(NamedTuple):
    """A block, its series, and how it is fitted."""

    block: Block
    series: str
    fit: FitSettings


@dataclass(frozen=True, eq=False, repr=False)
class BlockGroup:
    """Blocks for one worker to fit in one go, and to store as one entry."""

    pieces: Sequence[Piece]

    @cached_property
    def entry(self) -> str:
        """The entry's name, which follows from all that decides the fits."""
        blocks = [digest(fit, block.starts, block.samples.tobytes()) for block, _, fit in self.pieces]
        return f"blocks/{digest(code_version(FIT_PACKAGE), blocks)}"

    def windows(self) -> int:
        """How many networks it trains."""
        return sum(_count_windows(block, fit) for block, _, fit in self.pieces)

    def __call__(self, cache: Cache) -> None:
        done: dict[int, BlockFit] = {}
        for fit in dict.fromkeys(each.fit for each in self.pieces):
            import_solver(fit.solver)
            alike = {place: each.block for place, each in enumerate(self.pieces) if each.fit == fit}
            done |= zip(alike, fit_blocks(list(alike.values()), fit), strict=True)
        arrays = [rss for place in sorted(done) for rss in (done[place].small, done[place].large)]
        cache.remember(self.entry, pack_arrays(arrays))


def plan_fit(
    cache: Cache, batch: Batch, settings: ScanSettings, earlier: Sequence[Batch], refresh: bool
) -> Plan:
    """See what each series shares with its earlier self, and share out the rest."""
    before = dict(earlier_series(cache, earlier, batch.series, settings))
    splices, pieces, rejected, windows = {}, [], dict[str, str](), 0
    for signal in batch.signals(cache):
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            fit = prepared.fit
            for name, values in prepared.columns().items():
                splices[name] = _splice(values, fit, before.get(name))
                for _, _, blocks in splices[name].stretches(values, fit.w):
                    pieces += [Piece(block, name, fit) for block in blocks]
                windows += _count_windows(Block(values, len(values)), fit)
    groups = [BlockGroup(each) for each in in_groups(pieces)]
    names = [group.entry for group in groups]
    by_name = dict(zip(names, groups, strict=True))
    missing = [by_name[name] for name in (by_name if refresh else cache.lacks(list(by_name)))]
    entry = cache.put("splices", Splices(series=splices, groups=names).model_dump_json().encode())
    return Plan(
        batch.without(rejected).with_entry(entry).model_copy(update={"windows": windows}),
        list(dict.fromkeys(each.series for group in missing for each in group.pieces)),
        [(group, group.windows()) for group in missing],
    )


def _splice(values: FloatArray, fit: FitSettings, before: EarlierSeries | None) -> Splice:
    if before is None or before.fit != fit:
        return Splice(runs=overlap(values, np.empty(0), fit.w), source=None)
    return Splice(runs=overlap(values, before.values, fit.w), source=before.detector)


def _count_windows(block: Block, settings: FitSettings) -> int:
    return sum(max(len(block.stretch(each.length)) - each.length + 1, 0) for each in settings.networks)
