"""The stage that fits the rolling windows, with a cache entry for each block of them."""

from dataclasses import dataclass

from scancp._for_pipeline.scan import Block, BlockFit, anchored_blocks, fit_blocks, stages
from scancp._for_pipeline.series import setting_aside
from scancp._for_pipeline.settings import FIT_PACKAGE, FitSettings, ScanSettings
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.code_version import code_version
from scancp_pipeline.tasks.cache.entries import Cache, digest, pack_arrays
from scancp_pipeline.tasks.cache.plan import Plan, in_groups
from scancp_pipeline.tasks.cluster.imports import import_solver
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fan_out import fan_out
from scancp_pipeline.tasks.orchestration.progress import Progress


@cached_task("fit windows of {batch}")
def fit_windows(
    workers: Workers, cache: Cache, batch: Batch, settings: ScanSettings, *, refresh: bool, progress: Progress
) -> Batch:
    """Train the networks of the blocks that the cache lacks, or of all to `refresh` it."""
    return fan_out(workers, cache, workers.call(plan_fit, cache, batch, settings, refresh), progress)


@dataclass(frozen=True, eq=False)
class BlockGroup:
    """Blocks for one worker to fit in one go, by the names of their entries."""

    blocks: dict[str, Block]
    settings: FitSettings

    def __call__(self, cache: Cache) -> None:
        import_solver(self.settings.solver)

        def remember(done: tuple[str, BlockFit]) -> None:
            name, fit = done
            cache.remember(name, pack_arrays([fit.small, fit.large]))

        fits = fit_blocks(list(self.blocks.values()), self.settings)
        cache.folder.each(remember, zip(self.blocks, fits, strict=True))


def plan_fit(cache: Cache, batch: Batch, settings: ScanSettings, refresh: bool) -> Plan:
    """Name every block of the batch by its content, and share out those that must be fitted."""
    index: dict[str, list[str]] = {}
    blocks: dict[str, tuple[Block, FitSettings]] = {}
    rejected: dict[str, str] = {}
    for signal in batch.signals(cache):
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            for series, values in zip(signal.names, prepared.grid.values.T, strict=True):
                own = anchored_blocks(values, prepared.fit.w)
                names = index[str(series)] = [_block_name(block, prepared.fit) for block in own]
                blocks |= {name: (block, prepared.fit) for name, block in zip(names, own, strict=True)}
    missing = list(blocks) if refresh else cache.lacks(list(blocks))
    windows = {name: _count_windows(*block) for name, block in blocks.items()}
    plan = Plan.of(cache, batch.without(rejected), index, missing, windows)
    for fit in dict.fromkeys(blocks[name][1] for name in missing):
        for group in in_groups([name for name in missing if blocks[name][1] == fit]):
            job = BlockGroup({name: blocks[name][0] for name in group}, fit)
            plan.jobs.append((job, sum(windows[name] for name in group)))
    return plan


def _block_name(block: Block, settings: FitSettings) -> str:
    return f"blocks/{digest(code_version(FIT_PACKAGE), settings, block.starts, block.samples.tobytes())}"


def _count_windows(block: Block, settings: FitSettings) -> int:
    return sum(max(len(block.stretch(each.length)) - each.length + 1, 0) for each in settings.networks)
