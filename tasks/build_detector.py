"""The stage that turns each series' cached fits into its detector."""

from itertools import islice

from scancp._for_pipeline.scan import BlockFit, join_blocks, stages
from scancp._for_pipeline.settings import ScanSettings
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache, pack_arrays, unpack_arrays
from scancp_pipeline.tasks.cache.plan import read_index
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("build detector of {batch}")
def build_detector(workers: Workers, cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    """Compare each large window's fit with that of its two halves."""
    return workers.call(_store_detectors, cache, batch, settings)


def _store_detectors(cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    index = read_index(cache, batch.entries["index"])
    stored = iter(cache.recall_all([name for series in batch.series for name in index[series]]))
    detectors = []
    for signal in batch.signals(cache):
        prepared = stages.prepare(signal, settings)
        for series, values in zip(signal.names, prepared.grid.values.T, strict=True):
            blocks = [BlockFit(*unpack_arrays(each)) for each in islice(stored, len(index[str(series)]))]
            detectors.append(stages.build_detector(join_blocks(values, prepared.fit, blocks)))
    return batch.with_entry(cache.put("detectors", pack_arrays(detectors)))
