"""The stage that fits the rolling windows which the run before did not have."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from scancp_pipeline.tasks.cache.packing import pack_arrays, unpack_arrays
from scancp_pipeline.tasks.cache.plan import Plan, in_groups
from scancp_pipeline.tasks.cache.splices import Splice, Splices
from scancp_pipeline.tasks.cache.stage_batches import Detected, Fitted
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fan_out import fan_out
from scancp_pipeline.tasks.orchestration.log import COMPILING, terminal
from scancp_pipeline.tasks.orchestration.progress import Progress


@cached_task("fit windows of {batch}", key=["batch", "settings"], ignored=["earlier", "refresh", "progress"])
def fit_windows(
    workers: Workers,
    cache: Cache,
    batch: Batch,
    settings: ScanSettings,
    earlier: Earlier,
    refresh: bool,
    progress: Progress,
) -> Fitted:
    """Train the networks of the windows that the cache lacks, or of all to `refresh` it."""
    plan = workers.call(plan_fit, cache, batch, settings, earlier.sharing(batch), refresh)
    if plan.jobs and not workers.address and cache_is_empty():
        terminal.info(COMPILING)
    return fan_out(workers, cache, plan, progress)


class SeriesBlock(NamedTuple):
    """A block, its series, and how it is fitted."""

    block: Block
    series: str
    fit: FitSettings


@dataclass(frozen=True, eq=False, repr=False)
class FitJob:
    """Blocks for one worker to fit in one go. Their samples wait in the cache, and so bypass the flow.

    Attributes:
        samples: The cache entry that holds the samples of each block.
        starts: How many windows start in each block.
        fits: How each block is fitted.
        result: The cache entry to write.
    """

    samples: str
    starts: list[int]
    fits: list[FitSettings]
    result: str

    @classmethod
    def staged(cls, cache: Cache, group: Sequence[SeriesBlock], result: str) -> "FitJob":
        """The job of a group, once its samples are in the cache."""
        samples = cache.put("windows", pack_arrays([each.block.samples for each in group]))
        return cls(samples, [each.block.starts for each in group], [each.fit for each in group], result)

    def __call__(self, cache: Cache) -> None:
        blocks = list(map(Block, unpack_arrays(cache.get(self.samples)), self.starts))
        done: dict[int, BlockFit] = {}
        for fit in dict.fromkeys(self.fits):
            import_solver(fit.solver)
            places = [place for place, own in enumerate(self.fits) if own == fit]
            done |= zip(places, fit_blocks([blocks[place] for place in places], fit), strict=True)
        arrays = [rss for place in sorted(done) for rss in (done[place].small, done[place].large)]
        cache.remember(self.result, pack_arrays(arrays))


def plan_fit(
    cache: Cache, batch: Batch, settings: ScanSettings, earlier: Sequence[Detected], refresh: bool
) -> Plan[Fitted]:
    """See what each series shares with its earlier self, and share out the rest."""
    before = dict(earlier_series(cache, earlier, batch.series, settings))
    splices: dict[str, Splice] = {}
    blocks: list[SeriesBlock] = []
    rejected: dict[str, str] = {}
    windows = 0
    for signal in batch.signals(cache):
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            fit = prepared.fit
            for name, values in prepared.columns().items():
                splices[name] = _splice(values, fit, before.get(name))
                for _, _, own in splices[name].stretches(values, fit.w):
                    blocks += [SeriesBlock(block, name, fit) for block in own]
                windows += _count_windows(Block(values, len(values)), fit)

    groups = in_groups(blocks)
    results = [_result_name(group) for group in groups]
    by_result = dict(zip(results, groups, strict=True))
    missing = {name: by_result[name] for name in (by_result if refresh else cache.lacks(list(by_result)))}
    entry = cache.put("splices", Splices(series=splices, groups=results).model_dump_json().encode())
    return Plan(
        Fitted.of(batch.without(rejected), entry, windows=windows),
        series=list(dict.fromkeys(each.series for group in missing.values() for each in group)),
        jobs=[
            (FitJob.staged(cache, group, name), sum(_count_windows(each.block, each.fit) for each in group))
            for name, group in missing.items()
        ],
    )


def _result_name(group: Sequence[SeriesBlock]) -> str:
    """The cache entry of a group's fits. Its name follows from all that decides them."""
    blocks = [digest(fit, block.starts, block.samples.tobytes()) for block, _, fit in group]
    return f"blocks/{digest(code_version(FIT_PACKAGE), blocks)}"


def _splice(values: FloatArray, fit: FitSettings, before: EarlierSeries | None) -> Splice:
    if before is None or before.fit != fit:
        return Splice(runs=overlap(values, np.empty(0), fit.w), source=None)
    return Splice(runs=overlap(values, before.values, fit.w), source=before.detectors)


def _count_windows(block: Block, settings: FitSettings) -> int:
    return sum(max(len(block.stretch(each.length)) - each.length + 1, 0) for each in settings.networks)
