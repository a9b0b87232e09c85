"""The stage that makes each series' detector, of its fresh fits and of what still holds of the last one."""

from functools import cache as once
from itertools import islice

import numpy as np

from scancp._scan import stages
from scancp._scan.fit.blocks import BlockFit, join_blocks
from scancp._scan.settings import ScanSettings
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import pack_arrays, unpack_arrays
from scancp_pipeline.tasks.cache.splices import Splices
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("build detector of {batch}")
def build_detector(workers: Workers, cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    """Compare each large window's fit with that of its two halves."""
    return workers.call(_store_detectors, cache, batch, settings)


def _store_detectors(cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    splices = Splices.model_validate_json(cache.get(batch.entries["splices"]))
    arrays = [rss for group in cache.recall_all(splices.groups) for rss in unpack_arrays(group)]
    fits = map(BlockFit, arrays[::2], arrays[1::2])
    earlier = once(lambda entry: unpack_arrays(cache.get(entry)))
    detectors = []
    for signal in batch.signals(cache):
        prepared = stages.prepare(signal, settings)
        for name, values in prepared.columns().items():
            splice, detector = splices.series[name], np.empty(len(values) - 2 * prepared.fit.w + 1)
            if splice.source:
                entry, place = splice.source
                for start, before, length in splice.runs.kept:
                    detector[start : start + length] = earlier(entry)[place][before : before + length]
            for start, samples, blocks in splice.stretches(values, prepared.fit.w):
                own = join_blocks(samples, prepared.fit, list(islice(fits, len(blocks))))
                detector[start : start + len(own.large_rss)] = stages.build_detector(own)
            detectors.append(detector)
    return batch.with_entry(cache.put("detectors", pack_arrays(detectors)))
