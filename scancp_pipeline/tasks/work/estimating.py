"""Run a method that has no stages of its own, with a cache entry for each series."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scancp._methods import METHODS
from scancp._result import Result
from scancp._signal import Signal
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.cache import Cache, digest, whole_version
from scancp_pipeline.tasks.findings import Findings
from scancp_pipeline.tasks.set_aside import setting_aside
from scancp_pipeline.tasks.work.plan import Plan, in_groups, read_index

_REJECTION = b"{"  # how a series' entry begins if it holds a reason, not a zip file of findings


@dataclass(frozen=True)
class Estimator:
    """A method by its name, with its settings."""

    method: str
    settings: dict[str, Any]

    def detect(self, signal: Signal) -> Result:
        """Fit the method to `signal`, and return what it finds there."""
        result: Result = METHODS[self.method].load()(**self.settings).fit(signal).predict_result(signal)
        return result


@dataclass(frozen=True)
class SeriesGroup:
    """Series for one worker to analyse in one go."""

    batch: Batch
    estimator: Estimator

    def __call__(self, cache: Cache) -> None:
        for signal in self.batch.signals(cache):
            rejected: dict[str, str] = {}
            with setting_aside(signal, rejected):
                content = Findings.of(self.estimator.detect(signal)).to_bytes()
            name = _entry_name(signal, self.estimator)
            cache.remember(name, json.dumps(rejected).encode() if rejected else content)


def plan_estimates(cache: Cache, batch: Batch, estimator: Estimator, refresh: bool) -> Plan:
    """Name each series' findings by its content, and share out those that the cache lacks."""
    signals = {_entry_name(signal, estimator): signal for signal in batch.signals(cache)}
    index = {str(series): [name] for name, signal in signals.items() for series in signal.names}
    missing = list(signals) if refresh else cache.lacks(list(signals))
    plan = Plan.of(cache, batch, index, missing, {})
    for group in in_groups(missing):
        series = [str(series) for name in group for series in signals[name].names]
        plan.jobs.append((SeriesGroup(batch.model_copy(update={"series": series}), estimator), 0))
    return plan


def recall_estimates(cache: Cache, batch: Batch, rejected: dict[str, str]) -> list[Findings]:
    """The findings of each series. Those that failed are added to `rejected`."""
    index = read_index(cache, batch.entries["index"])
    findings = []
    for content in cache.recall_all(list(dict.fromkeys(names[0] for names in index.values()))):
        if content.startswith(_REJECTION):
            rejected |= json.loads(content)
        else:
            findings.append(Findings.from_bytes(content))
    return findings


def _entry_name(signal: Signal, estimator: Estimator) -> str:
    time = signal.time
    clock = [] if time is None else [str(time.dtype), pd.util.hash_pandas_object(time).to_numpy().tobytes()]
    return f"estimates/{digest(whole_version(), estimator, signal.names, *clock, signal.values.tobytes())}"
