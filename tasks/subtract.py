"""The stage of an incremental run that watches each series a second time, net of its peers.

A group's panel is fitted anew in each run, so a step in one control never stays in the others. The net series
shows a series' own shifts, and the series as it is shows those that its group shares. Once either has
confirmed a change, the stages of an ordinary run give its size and its scope.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._monitor import stages
from scancp._monitor.changes import CONFIRMED, Records, records_of, successors
from scancp._monitor.history import History
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.stages import SAME_CHANGE, Pending, Update
from scancp._monitor.state import SeriesState
from scancp._runs.shard_state import NET_OF_PEERS, Base
from scancp._runs.state_store import StateStore
from scancp._scan.explain.explanation import Explanation
from scancp._scan.explain.group import TimedPanel
from scancp._scan.explain.restore import net_signal, restored
from scancp._scan.scan import scan_each
from scancp._set_aside import setting_aside
from scancp._signal import Signal
from scancp_pipeline.tasks.append import Appended, for_fitting, rows_of, take_in
from scancp_pipeline.tasks.cache.batch import Batch, in_batches, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import unpack_records
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.explain import build_panels
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.regroup import Homes

if TYPE_CHECKING:
    from prefect.futures import PrefectFuture

GROUPS_A_TASK = 32
STANDING_ALPHA = 0.05  # A confirmed change stands while the scan of the whole kept history finds it at this.


def subtract_all(
    runner: StageRunner, store: StateStore, appended: Iterator[Appended], settings: MonitorSettings
) -> Iterator[Appended]:
    """Fit each group's panel, which waits for all the shards. Then yield each shard as it is through."""
    shards = list(appended)
    homes = Homes([batch for each in shards for batch in each.controls])
    controls: dict[str, list[str]] = {}
    for each in shards:
        for batch in each.controls:
            for name, group in batch.groups.items():
                controls.setdefault(group, []).append(name)
    groups = list(controls)
    futures: dict[str, PrefectFuture[Batch]] = {}
    for start in range(0, len(groups), GROUPS_A_TASK):
        own = groups[start : start + GROUPS_A_TASK]
        batches = homes.holding(name for group in own for name in controls[group])
        futures |= dict.fromkeys(own, runner.cached(build_panels, batches, settings.scan.for_search()))
    panels = {group: future.result().entries["panels"] for group, future in futures.items()}

    def with_panels(each: Appended) -> Appended:
        return replace(
            each, panels=sorted({panels[group] for group in each.shard.groups.values() if group in panels})
        )

    subtracted = [runner.submit(subtract, store, quoted(with_panels(each)), settings) for each in shards]
    return (future.result() for future in subtracted)


@task("subtract peers in shard {appended.shard.number}")
def subtract(
    workers: Workers, cache: Cache, store: StateStore, appended: Appended, settings: MonitorSettings
) -> Appended:
    """Take the peers out of each series, and screen the new rows of what is left."""
    return workers.call(_subtract, cache, store, appended, settings)


def read_panels(cache: Cache, appended: Appended) -> dict[str, TimedPanel]:
    """The panel of each group of the shard's series."""
    records = (unpack_records(cache.get(entry)) for entry in appended.panels)
    return {group: TimedPanel.from_arrays(record) for each in records for group, record in each.items()}


def with_scope(
    plain: Update, net: Update, panel: TimedPanel, settings: MonitorSettings
) -> tuple[Records, list[str]]:
    """The changes of a series, and the scope of each, given its two updates."""
    confirmed = np.concatenate([plain.changes, net.changes])
    if not len(confirmed):
        return confirmed, []
    scan = replace(
        settings.scan, alpha=max(settings.scan.alpha, STANDING_ALPHA), solver="lstsq", mlp_control={}
    )
    signal = plain.state.net.signal(plain.state.name)
    explanations = [panel.explain(Explanation.none(signal), signal, scan)]
    table = restored(
        scan_each(net_signal(signal, explanations), scan, parallel=False)[0], explanations
    ).to_frame()
    found = records_of(table, plain.history.first)
    found["status"] = CONFIRMED
    reach = SAME_CHANGE * settings.segment
    kept = np.isin(
        np.arange(len(found)), [at for each in (plain, net) for at in successors(each.changes, found, reach)]
    )
    return found[kept], table["scope"][kept].tolist()


def _subtract(cache: Cache, store: StateStore, appended: Appended, settings: MonitorSettings) -> Appended:
    base = Base.read(store, appended.shard.files)
    states = base.from_head(cache.get(appended.head))
    panels = read_panels(cache, appended)
    altered: dict[str, int] = json.loads(cache.get(appended.altered))
    rejected = dict(appended.rejected)
    due: dict[str, pd.Series] = {}
    for name in list(altered):
        signal = states[name].net.signal(name)
        with setting_aside(signal, rejected):
            history = replace(states[name].history, values=_net(signal, panels[appended.shard.groups[name]]))
            net_name = name + NET_OF_PEERS
            pending = _take_in_net(states.get(net_name), history, net_name, altered[name], settings)
            states[net_name] = pending.state
            altered[net_name] = pending.altered
            if pending.prepared:
                due[net_name] = for_fitting(pending.state)
    return replace(
        appended,
        head=cache.put("heads", base.to_head(states.values())),
        altered=cache.put("heads", json.dumps(altered).encode()),
        due=[*appended.due, *(stage_series(series, cache) for series in in_batches(iter(due.items())))],
        rejected=rejected,
    )


def _net(signal: Signal, panel: TimedPanel) -> FloatArray:
    """The series without its peers. Unlike `TimedPanel.explain`, this costs no scan."""
    name = str(signal.names[0])
    values = signal.values[:, 0]
    controls = panel.panel.at(panel.rows_of(signal))
    return panel.panel.loadings_of(name, values, controls).net(values, controls)


def _take_in_net(
    state: SeriesState | None, net: History, name: str, altered: int, settings: MonitorSettings
) -> Pending:
    """The net series as this run's panel gives it. Only its rows from `altered` on count as new."""
    if state is None or state.history.first != net.first or not net.first < altered <= state.history.rows:
        pending = stages.append(None, net.signal(name), settings)
        return Pending(replace(pending.state, history=net), net.first, pending.prepared)
    settled = altered - net.first
    values = np.concatenate([net.values[:settled], state.history.values[settled:]])
    state = replace(state, history=replace(state.history, values=values))
    if altered == net.rows:
        return take_in(state, None, settings)
    return stages.append(state, rows_of(net.signal(name), slice(settled, None)), settings)
