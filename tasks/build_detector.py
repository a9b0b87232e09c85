"""The stage that makes each series' detector, of its fresh fits and of what still holds of the last one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan import stages
from scancp._scan.fit.blocks import BlockFit, join_blocks
from scancp._scan.fit.settings import FitSettings
from scancp._scan.settings import ScanSettings
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import pack_named, unpack_arrays, unpack_named
from scancp_pipeline.tasks.cache.splices import Splice
from scancp_pipeline.tasks.cache.stage_batches import Detected, Fitted
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("build detector of {batch}", key=["batch", "settings"])
def build_detector(workers: Workers, cache: Cache, batch: Fitted, settings: ScanSettings) -> Detected:
    """Compare each large window's fit with that of its two halves."""
    return workers.call(_store_detectors, cache, batch, settings)


def _store_detectors(cache: Cache, batch: Fitted, settings: ScanSettings) -> Detected:
    splices = batch.splices(cache)
    arrays = [rss for group in cache.recall_all(splices.groups) for rss in unpack_arrays(group)]
    fits = map(BlockFit, arrays[::2], arrays[1::2])
    sources = {splice.source for splice in splices.series.values() if splice.source}
    earlier = {entry: unpack_named(cache.get(entry)) for entry in sources}
    detectors = {}
    for signal in batch.signals(cache):
        prepared = stages.prepare(signal, settings)
        for name, values in prepared.columns().items():
            splice = splices.series[name]
            kept = _kept_runs(splice, earlier[splice.source][name]) if splice.source else []
            runs = [*kept, *_fresh_runs(splice, values, prepared.fit, fits)]
            detector = np.empty((len(values) - 2 * prepared.fit.w + 1, *runs[0][1].shape[1:]))
            for start, entries in runs:
                detector[start : start + len(entries)] = entries
            detectors[name] = detector
    return Detected.of(batch, cache.put("detectors", pack_named(detectors)))


def _kept_runs(splice: Splice, earlier: FloatArray) -> list[tuple[int, FloatArray]]:
    """The start and the entries of each run that the earlier detector has too."""
    return [(start, earlier[before : before + length]) for start, before, length in splice.runs.kept]


def _fresh_runs(
    splice: Splice, values: FloatArray, settings: FitSettings, fits: Iterator[BlockFit]
) -> Iterator[tuple[int, FloatArray]]:
    """The start and the entries of each other run. It takes the fits of its blocks from `fits`."""
    for start, samples, blocks in splice.stretches(values, settings.w):
        yield start, stages.build_detector(join_blocks(samples, settings, list(islice(fits, len(blocks)))))
