"""Fit the blocks of windows that the cache lacks, and build detectors from the cached blocks."""

from dataclasses import dataclass
from itertools import islice

from scancp._arrays import FloatArray
from scancp._scan import stages
from scancp._scan.fit.blocks import BlockFit, fit_blocks, join_blocks, split_blocks
from scancp._scan.fit.settings import FitSettings
from scancp._scan.settings import ScanSettings
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.cache import Cache, code_version, digest, pack_arrays, unpack_arrays
from scancp_pipeline.tasks.imports import import_solver
from scancp_pipeline.tasks.set_aside import setting_aside
from scancp_pipeline.tasks.work.plan import Plan, in_groups, read_index


@dataclass(frozen=True)
class BlockGroup:
    """Blocks for one worker to fit in one go. `chunks` is the cache entry that holds their samples."""

    chunks: str
    settings: FitSettings

    def __call__(self, cache: Cache) -> None:
        import_solver(self.settings.solver)
        chunks = unpack_arrays(cache.get(self.chunks))

        def remember(done: tuple[FloatArray, BlockFit]) -> None:
            chunk, fit = done
            cache.remember(_block_name(chunk, self.settings), pack_arrays([fit.small, fit.large]))

        cache.folder.each(remember, zip(chunks, fit_blocks(chunks, self.settings), strict=True))


def plan_fit(cache: Cache, batch: Batch, settings: ScanSettings, refresh: bool) -> Plan:
    """Name every block of the batch by its content, and stage those that must be fitted."""
    index: dict[str, list[str]] = {}
    blocks: dict[str, tuple[FloatArray, FitSettings]] = {}
    rejected: dict[str, str] = {}
    for signal in batch.signals(cache):
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            for series, values in zip(signal.names, prepared.grid.values.T, strict=True):
                chunks = split_blocks(values, prepared.fit.w)
                names = index[str(series)] = [_block_name(chunk, prepared.fit) for chunk in chunks]
                blocks |= {name: (chunk, prepared.fit) for name, chunk in zip(names, chunks, strict=True)}
    missing = list(blocks) if refresh else cache.lacks(list(blocks))
    windows = {name: _count_windows(*block) for name, block in blocks.items()}
    plan = Plan.of(cache, batch.without(rejected), index, missing, windows)
    for fit in dict.fromkeys(blocks[name][1] for name in missing):
        for group in in_groups([name for name in missing if blocks[name][1] == fit]):
            staged = cache.put("chunks", pack_arrays([blocks[name][0] for name in group]))
            plan.jobs.append((BlockGroup(staged, fit), sum(windows[name] for name in group)))
    return plan


def build_detectors(cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    """Join each series' blocks, and store its detector."""
    index = read_index(cache, batch.entries["index"])
    stored = iter(cache.recall_all([name for series in batch.series for name in index[series]]))
    detectors = []
    for signal in batch.signals(cache):
        prepared = stages.prepare(signal, settings)
        for series, values in zip(signal.names, prepared.grid.values.T, strict=True):
            blocks = [BlockFit(*unpack_arrays(each)) for each in islice(stored, len(index[str(series)]))]
            detectors.append(stages.build_detector(join_blocks(values, prepared.fit, blocks)))
    return batch.with_entry(cache.put("detectors", pack_arrays(detectors)))


def _block_name(chunk: FloatArray, settings: FitSettings) -> str:
    return f"blocks/{digest(code_version('scancp._scan.fit'), settings, chunk.tobytes())}"


def _count_windows(chunk: FloatArray, settings: FitSettings) -> int:
    starts = (len(chunk) - network.length + 1 for network in settings.networks)
    return sum(min(max(count, 0), settings.block_size) for count in starts)
