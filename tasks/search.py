"""The stage that finds every change that some alpha would report. A new alpha only filters them."""

from scancp._scan import stages
from scancp._scan.settings import ScanSettings
from scancp._set_aside import setting_aside
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import Record, pack_records
from scancp_pipeline.tasks.cache.stage_batches import Detected, Searched
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("search {batch}", key=["batch", "settings"])
def search(workers: Workers, cache: Cache, batch: Detected, settings: ScanSettings) -> Searched:
    """Find each series' season and candidates, and give each candidate its test statistic."""
    return workers.call(_store_candidates, cache, batch, settings)


def _store_candidates(cache: Cache, batch: Detected, settings: ScanSettings) -> Searched:
    detectors = batch.detectors(cache)
    candidates: dict[str, Record] = {}
    rejected: dict[str, str] = {}
    for name, signal in zip(batch.series, batch.signals(cache), strict=True):
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            candidates[name] = stages.search(prepared, detectors[name], settings).to_arrays()
    return Searched.of(batch.without(rejected), cache.put("candidates", pack_records(candidates)))
