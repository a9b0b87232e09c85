"""The stage that turns detectors into changes and components."""

from collections.abc import Callable, Collection
from typing import TypeVar

from scancp._result import Result
from scancp._scan import stages
from scancp._scan.settings import Norm, ScanSettings
from scancp._set_aside import setting_aside
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import unpack_arrays
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.output.findings import Findings, store_findings

_Made = TypeVar("_Made")


@cached_task("decompose {batch}")
def decompose(
    workers: Workers,
    cache: Cache,
    batch: Batch,
    settings: ScanSettings,
    norm: Norm,
    time_type: str,
    *,
    among_others: bool,
) -> Batch:
    """Find the changes, and split each series into steps, trend, season and residual."""
    if among_others:  # Other batches can then be done at the same time.
        workers.start()
    return workers.call(_decide, cache, batch, settings, norm, time_type)


def decided(
    cache: Cache,
    batch: Batch,
    names: Collection[str],
    settings: ScanSettings,
    norm: Norm,
    make: Callable[[Result], _Made],
) -> tuple[list[_Made], dict[str, str]]:
    """What `make` makes of the result of each series in `names`, and why any has none."""
    detectors = unpack_arrays(cache.get(batch.entries["detectors"]))
    made, rejected, wanted = [], dict[str, str](), set(names)
    for position, signal in enumerate(batch.signals(cache)):
        if wanted.isdisjoint(signal.names):
            continue
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            if batch.joint:
                (joint,) = unpack_arrays(cache.get(batch.entries["joint"]))
                result: Result = stages.decompose_jointly(prepared, detectors, joint, settings, norm)
            else:
                result = stages.decompose(prepared, detectors[position], settings)
            made.append(make(result))
    return made, rejected


def _decide(cache: Cache, batch: Batch, settings: ScanSettings, norm: Norm, time_type: str) -> Batch:
    findings, rejected = decided(cache, batch, batch.series, settings, norm, Findings.of)
    batch = batch.without(rejected)
    if not findings:
        return batch
    return store_findings(cache, batch, Findings.joined(findings, time_type).for_cache())
