"""The stage that keeps the changes that pass the threshold, and splits each series into its components."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from scancp._result import Result
from scancp._scan import stages
from scancp._scan.explain.restore import restored
from scancp._scan.explain.table import cautions
from scancp._scan.joint.result import decide_jointly, joint_result
from scancp._scan.settings import Norm, ScanSettings
from scancp._set_aside import setting_aside
from scancp._signal import Signal, as_signal
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Decomposed, Detected, Searched
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.combine import Combined, members_of
from scancp_pipeline.tasks.explain import Explained
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.output.findings import CAUTIONS, Findings, store_findings
from scancp_pipeline.tasks.regroup import groups_in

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
    explanations = Explained.of(batch).explanations(cache) if Explained.fits(batch) else {}
    made: list[_Made] = []
    rejected: dict[str, str] = {}
    wanted = set(names)
    for signal, decide in _deciders(cache, batch, settings, norm):
        if wanted.isdisjoint(signal.names):
            continue
        with setting_aside(signal, rejected):
            result = decide(stages.prepare(signal, settings))
            if explanations:
                result = restored(result, [explanations[str(name)] for name in signal.names])
            made.append(make(result))
    return made, rejected


def _deciders(
    cache: Cache, batch: Detected, settings: ScanSettings, norm: Norm
) -> Iterator[tuple[Signal, Callable[[stages.Prepared], Any]]]:
    """The series that have one result, with what gives that. In sync mode they are those of one group."""
    detectors = batch.detectors(cache)
    if batch.joint:
        (table,) = batch.signals(cache)
        own = [detectors[name] for name in batch.series]
        yield table, partial(decide_jointly, detectors=own, settings=settings, norm=norm)
    elif Combined.fits(batch):
        series, members = batch.read(cache), members_of(cache, batch, settings)
        searches = Combined.of(batch).joint_searches(cache)
        for group, names in groups_in(batch).items():
            decide = partial(
                joint_result,
                detectors=[detectors[name] for name in names],
                members=[members[name] for name in names],
                found=searches[group],
                settings=settings,
                norm=norm,
            )
            yield as_signal({name: series[name] for name in names}), decide
    else:
        # The ECDF rule has no search.
        candidates = Searched.of(batch).candidates(cache) if Searched.fits(batch) else {}
        for name, signal in zip(batch.series, batch.signals(cache), strict=True):
            yield (
                signal,
                partial(
                    stages.decompose, detector=detectors[name], settings=settings, found=candidates.get(name)
                ),
            )


def _store_findings(
    cache: Cache, batch: Detected, settings: ScanSettings, norm: Norm, time_type: str
) -> Decomposed:
    findings, rejected = decided(cache, batch, batch.series, settings, norm, _with_cautions)
    joined = Findings.joined(findings, time_type).for_cache() if findings else Findings({})
    return store_findings(cache, batch.without(rejected), joined)


def _with_cautions(result: Result) -> Findings:
    findings = Findings.of(result)
    if result._net_values is not None:
        findings.tables[CAUTIONS] = pd.DataFrame({"text": pd.array(cautions(result), "str")})
    return findings
