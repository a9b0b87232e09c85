"""The stage that makes one detector of many, in sync mode."""

from scancp import combine_detectors
from scancp._scan.settings import Norm, ScanSettings
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import pack_arrays, unpack_arrays
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("combine {batch}")
def combine(workers: Workers, cache: Cache, batch: Batch, settings: ScanSettings, norm: Norm) -> Batch:
    """Make one detector of all the series'."""
    return workers.call(_store_joint_detector, cache, batch, settings, norm)


def _store_joint_detector(cache: Cache, batch: Batch, settings: ScanSettings, norm: Norm) -> Batch:
    detectors = unpack_arrays(cache.get(batch.entries["detectors"]))
    joint = combine_detectors(detectors, norm).joint
    return batch.with_entry(cache.put("joint", pack_arrays([joint])))
