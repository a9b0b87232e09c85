"""The stage that adds a shard's new samples to its kept histories, and finds the series that need a scan."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._monitor import stages
from scancp._monitor.history import History
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.stages import Pending
from scancp._monitor.state import SeriesState
from scancp._runs.shard_state import Base
from scancp._runs.state_store import StateStore
from scancp._signal import Signal
from scancp_pipeline.alerts.ledger.survey import trusted_count
from scancp_pipeline.schemas.time_column import NO_TIME, as_numbers
from scancp_pipeline.tasks.cache.batch import Batch, in_batches, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.incremental.shards import Shard
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner


@dataclass(frozen=True, eq=False, repr=False)
class Appended:
    """A shard with its new samples taken in.

    Attributes:
        head: The cache entry of its series' states.
        altered: The cache entry that has the index of each series' first new or revised row.
        due: The kept histories of the series that need a scan, for the stages that fit them.
        rejected: Why the new samples of some series could not be taken in.
        ahead: The series with rows that are dated far in the future. Those rows were left out.
        behind: The series whose rows all lie before their kept history, and were left out too.
    """

    shard: Shard
    head: str
    altered: str
    due: list[Batch]
    rejected: dict[str, str]
    ahead: list[str]
    behind: list[str]


def append_all(
    runner: StageRunner, store: StateStore, shards: Sequence[Shard], settings: MonitorSettings
) -> Iterator[Appended]:
    """Start the stage on every shard, and yield each as soon as it is through."""
    if len(shards) > 1:
        runner.workers.expect_parallel_work()
    futures = [runner.submit(append, store, quoted(shard), settings) for shard in shards]
    return (future.result() for future in futures)


@task("append to shard {shard.number}")
def append(
    workers: Workers, cache: Cache, store: StateStore, shard: Shard, settings: MonitorSettings
) -> Appended:
    """Merge new, late and revised rows by their times, and screen them."""
    return workers.call(_append, cache, store, shard, settings)


def _append(cache: Cache, store: StateStore, shard: Shard, settings: MonitorSettings) -> Appended:
    base = Base.read(store, shard.files)
    stored = base.from_head(store.get(shard.files.head)) if shard.files else {}
    states = {
        name: stored[name].trimmed(settings.history)
        for name in (*shard.active, *shard.idle)
        if name in stored
    }
    arrivals = {name: signal for batch in shard.arrivals for name, signal in _signals(cache, batch)}
    altered: dict[str, int] = {}
    due: dict[str, pd.Series] = {}
    rejected: dict[str, str] = {}
    ahead: list[str] = []
    behind: list[str] = []
    for name in shard.active:
        state = states.get(name)
        signal = arrivals.get(name)
        if signal and (count := _trusted_rows(signal, state)) < len(signal):
            ahead.append(name)
            signal = _rows(signal, slice(count))
        if signal and state and _precedes(signal, state.history):
            behind.append(name)
            signal = None
        try:
            pending = take_in(state, signal, settings)
        except InputError as error:
            rejected[name] = f"{error} If the input is right, run once with --refresh."
            continue
        states[name] = pending.state
        altered[name] = pending.altered
        if pending.prepared:
            due[name] = pd.Series(pending.state.history.values, pending.state.history.index())
    return Appended(
        shard,
        head=cache.put("heads", base.to_head(states.values())),
        altered=cache.put("heads", json.dumps(altered).encode()),
        due=[stage_series(series, cache) for series in in_batches(iter(due.items()))],
        rejected=rejected,
        ahead=ahead,
        behind=behind,
    )


def take_in(state: SeriesState | None, signal: Signal | None, settings: MonitorSettings) -> Pending:
    """A series with the rows that a run has read of it, if any."""
    if signal and signal.time is None and state and state.history.labels is None:
        # Rows without times are always read from the first. If the kept ones differ, it is another series.
        history = state.history
        if np.array_equal(signal.values[history.first : history.rows, 0], history.values, equal_nan=True):
            signal = _rows(signal, slice(history.rows, None))
        else:
            state = None
    if signal:
        return stages.append(state, signal, settings)
    assert state is not None  # A series is active only if it has one or the other.
    if state.version == settings.version:
        return Pending(state, state.history.rows, None)
    return stages.append(state, _nothing_new(state.history, state.name), settings)


def _nothing_new(history: History, name: str) -> Signal:
    """Rows that add nothing, but have the series scanned under new settings or weights."""
    return _rows(history.signal(name), slice(-1, None) if history.is_clock else slice(0))


def _signals(cache: Cache, batch: Batch) -> Iterator[tuple[str, Signal]]:
    """The batch's series. They have been validated, which spares `as_signal` and most of the time."""
    for name, series in batch.read(cache).items():
        yield (
            name,
            Signal(series.to_numpy()[:, None], (name,), None if batch.time_type == NO_TIME else series.index),
        )


def _rows(signal: Signal, rows: slice) -> Signal:
    return Signal(signal.values[rows], signal.names, None if signal.time is None else signal.time[rows])


def _precedes(signal: Signal, history: History) -> bool:
    """Whether all the rows are older than the kept ones."""
    kept = history.labels
    new = History.of(signal).labels
    return kept is not None and new is not None and new.dtype.kind == kept.dtype.kind and new[-1] < kept[0]


def _trusted_rows(signal: Signal, state: SeriesState | None) -> int:
    """How many rows come before any with a wrong date. In the state, one would stay the newest for good."""
    times = signal.time
    if not isinstance(times, pd.DatetimeIndex) or times[-1].timestamp() <= time.time():
        return len(signal)
    new = as_numbers(times.to_series())
    kept = state.history.index() if state else None
    old = np.empty(0) if kept is None else as_numbers(kept.to_series())
    old = old[old < new[0]]
    return max(trusted_count(np.concatenate([old, new])) - len(old), 0)
