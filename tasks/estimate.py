"""The stage that runs a method which has no stages of its own, with a cache entry for each series."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scancp._methods import METHODS
from scancp._result import Result
from scancp._set_aside import setting_aside
from scancp._signal import Signal
from scancp._storage.digest import digest
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.code_version import whole_version
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.plan import Plan, in_groups
from scancp_pipeline.tasks.cache.stage_batches import Estimated
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fan_out import fan_out
from scancp_pipeline.tasks.orchestration.progress import Progress
from scancp_pipeline.tasks.output.findings import Findings

REJECTION = b"{"  # how a series' entry begins if it holds a reason, not a zip file of findings


@dataclass(frozen=True)
class Estimator:
    """A method by its name, with its settings."""

    method: str
    settings: dict[str, Any]

    def detect(self, signal: Signal) -> Result:
        """Fit the method to `signal`, and return what it finds there."""
        result: Result = METHODS[self.method].load()(**self.settings).fit(signal).predict_result(signal)
        return result


@cached_task("run {estimator.method} on {batch}", key=["batch", "estimator"], ignored=["refresh", "progress"])
def estimate(
    workers: Workers, cache: Cache, batch: Batch, estimator: Estimator, refresh: bool, progress: Progress
) -> Estimated:
    """Run the method on the series that the cache lacks, or on all to `refresh` it."""
    return fan_out(workers, cache, workers.call(_plan, cache, batch, estimator, refresh), progress)


@dataclass(frozen=True)
class SeriesGroup:
    """Series for one worker to analyse in one go."""

    batch: Batch
    estimator: Estimator

    def __call__(self, cache: Cache) -> None:
        for signal in self.batch.signals(cache):
            rejected: dict[str, str] = {}
            with setting_aside(signal, rejected):
                content = Findings.of(self.estimator.detect(signal)).for_cache().to_bytes()
            name = _entry_name(signal, self.estimator)
            cache.remember(name, json.dumps(rejected).encode() if rejected else content)


def _plan(cache: Cache, batch: Batch, estimator: Estimator, refresh: bool) -> Plan[Estimated]:
    """Name each series' findings by its content, and share out those that the cache lacks."""
    signals = {_entry_name(signal, estimator): signal for signal in batch.signals(cache)}
    index = {str(series): [name] for name, signal in signals.items() for series in signal.names}
    missing = list(signals) if refresh else cache.lacks(list(signals))
    groups = [
        [str(series) for name in group for series in signals[name].names] for group in in_groups(missing)
    ]
    return Plan(
        Estimated.of(batch, cache.put("index", json.dumps(index).encode())),
        [series for group in groups for series in group],
        [(SeriesGroup(batch.model_copy(update={"series": group}), estimator), 0) for group in groups],
    )


def _entry_name(signal: Signal, estimator: Estimator) -> str:
    time = signal.time
    clock = [] if time is None else [str(time.dtype), pd.util.hash_pandas_object(time).to_numpy().tobytes()]
    return f"estimates/{digest(whole_version(), estimator, signal.names, *clock, signal.values.tobytes())}"
