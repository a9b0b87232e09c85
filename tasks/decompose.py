"""The stage that keeps the changes that pass the threshold, and splits each series into its components."""

from collections.abc import Callable, Collection
from typing import TypeVar

from scancp._result import Result
from scancp._scan import stages
from scancp._scan.scan import decide_jointly
from scancp._scan.settings import Norm, ScanSettings
from scancp._set_aside import setting_aside
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Decomposed, Detected, Searched
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.output.findings import Findings, store_findings

_Made = TypeVar("_Made")


@cached_task("decompose {batch}", key=["batch", "settings", "norm", "time_type"])
def decompose(
    workers: Workers, cache: Cache, batch: Detected, settings: ScanSettings, norm: Norm, time_type: str
) -> Decomposed:
    """Select the changes, and split each series into steps, trend, season and residual."""
    return workers.call(_store_findings, cache, batch, settings, norm, time_type)


def decided(
    cache: Cache,
    batch: Detected,
    names: Collection[str],
    settings: ScanSettings,
    norm: Norm,
    make: Callable[[Result], _Made],
) -> tuple[list[_Made], dict[str, str]]:
    """What `make` makes of the result of each series in `names`, and why any has none."""
    detectors = batch.detectors(cache)
    candidates = Searched.of(batch).candidates(cache) if Searched.fits(batch) else {}
    made: list[_Made] = []
    rejected: dict[str, str] = {}
    wanted = set(names)
    for signal in batch.signals(cache):
        if wanted.isdisjoint(signal.names):
            continue
        with setting_aside(signal, rejected):
            prepared = stages.prepare(signal, settings)
            own = [detectors[str(name)] for name in signal.names]
            if batch.joint:
                made.append(make(decide_jointly(prepared, own, settings, norm)))
            else:
                found = candidates.get(str(signal.names[0]))  # The ECDF rule has no search.
                made.append(make(stages.decompose(prepared, own[0], settings, found=found)))
    return made, rejected


def _store_findings(
    cache: Cache, batch: Detected, settings: ScanSettings, norm: Norm, time_type: str
) -> Decomposed:
    findings, rejected = decided(cache, batch, batch.series, settings, norm, Findings.of)
    joined = Findings.joined(findings, time_type).for_cache() if findings else Findings({})
    return store_findings(cache, batch.without(rejected), joined)
