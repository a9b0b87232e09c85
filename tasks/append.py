"""The stage that adds a shard's new samples to its kept histories, and finds the series that need a scan."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._monitor import stages
from scancp._monitor.history import History
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.stages import Pending
from scancp._monitor.state import SeriesState
from scancp._runs.shard_state import NET_OF_PEERS, Base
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
        controls: The kept histories of the series that are their groups' controls.
        covariate_ends: The time of the newest sample of each covariate that has dates, in seconds.
        panels: The cache entries that hold its groups' panels, once those are fitted.
    """

    shard: Shard
    head: str
    altered: str
    due: list[Batch]
    rejected: dict[str, str]
    ahead: list[str]
    behind: list[str]
    controls: list[Batch]
    covariate_ends: dict[str, float]
    panels: Sequence[str] = ()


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
    own = {*shard.active, *shard.idle}
    states = {
        name: state.trimmed(settings.history)
        for name, state in stored.items()
        if name.removesuffix(NET_OF_PEERS) in own
    }
    arrivals = {name: signal for batch in shard.arrivals for name, signal in _signals(cache, batch)}
    covariates = {
        name: signal for batch in shard.covariate_arrivals for name, signal in _signals(cache, batch)
    }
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
            signal = rows_of(signal, slice(count))
        if signal and state and _precedes(signal, state.history):
            behind.append(name)
            signal = None
        try:
            pending = take_in(state, signal, settings, _own_covariates(shard, name, covariates))
        except InputError as error:
            rejected[name] = f"{error} If the input is right, run once with --refresh."
            continue
        states[name] = pending.state
        altered[name] = pending.altered
        if pending.prepared:
            due[name] = for_fitting(pending.state)
    controls = ((name, for_fitting(states[name])) for name in shard.controls if name in altered)
    return Appended(
        shard,
        head=cache.put("heads", base.to_head(states.values())),
        altered=cache.put("heads", json.dumps(altered).encode()),
        due=[stage_series(series, cache) for series in in_batches(iter(due.items()))],
        rejected=rejected,
        ahead=ahead,
        behind=behind,
        controls=[
            Batch.of(stage_series(series, cache), groups={name: shard.groups[name] for name in series})
            for series in in_batches(controls)
        ],
        covariate_ends={
            name: signal.time[-1].timestamp()
            for name, signal in covariates.items()
            if isinstance(signal.time, pd.DatetimeIndex)
        },
    )


def take_in(
    state: SeriesState | None,
    signal: Signal | None,
    settings: MonitorSettings,
    covariates: Mapping[str, Signal | None] | None = None,
) -> Pending:
    """A series with the rows that a run has read of it and of each of its covariates, if any."""
    given = {label: rows for label, rows in (covariates or {}).items() if rows}
    if signal and signal.time is None and state and state.history.labels is None:
        # Rows without times are always read from the first. If the kept ones differ, it is another series.
        history = state.history
        if np.array_equal(signal.values[history.first : history.rows, 0], history.values, equal_nan=True):
            signal = rows_of(signal, slice(history.rows, None))
            given = {label: rows_of(rows, slice(history.rows, None)) for label, rows in given.items()}
        else:
            state = None
    if state is None:
        assert signal is not None  # A series is active only if it has one or the other.
        if lacking := [label for label in covariates or {} if label not in given]:
            raise InputError(f"The covariate {lacking[0]!r} has no samples beside those of this new series.")
        return stages.append(None, signal, settings, given)
    if not (signal or any(given.values())) and state.version == settings.version:
        return Pending(state, state.history.rows, None)
    for label, kept in state.explained.covariates.items() if state.explained else ():
        given[label] = given.get(label) or _nothing_new(kept, label)
    return stages.append(state, signal or _nothing_new(state.history, state.name), settings, given)


def for_fitting(state: SeriesState) -> pd.Series:
    """A series' kept history, net of any covariates."""
    return pd.Series(state.net.values, state.net.index())


def _own_covariates(shard: Shard, name: str, arrivals: Mapping[str, Signal]) -> dict[str, Signal | None]:
    serving = shard.covariates[shard.groups[name]] if shard.groups else {}
    return {label: arrivals.get(series) for label, series in serving.items()}


def _nothing_new(history: History, name: str) -> Signal:
    """Rows that add nothing, so that a series can be advanced without new ones."""
    return rows_of(history.signal(name), slice(-1, None) if history.is_clock else slice(0))


def _signals(cache: Cache, batch: Batch) -> Iterator[tuple[str, Signal]]:
    """The batch's series. They have been validated, which spares `as_signal` and most of the time."""
    for name, series in batch.read(cache).items():
        yield (
            name,
            Signal(series.to_numpy()[:, None], (name,), None if batch.time_type == NO_TIME else series.index),
        )


def rows_of(signal: Signal, rows: slice) -> Signal:
    """Some of a signal's rows."""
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
