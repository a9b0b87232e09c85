"""The stage that decides on a shard's new samples, and writes its state and its part of the run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._monitor import stages
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.stages import Pending, Update
from scancp._runs.manifest import ShardFiles
from scancp._runs.shard_state import NET_OF_PEERS, Base, net_values
from scancp._runs.state_store import StateStore
from scancp._scan.explain.group import TimedPanel
from scancp._scan.stages import prepare
from scancp._set_aside import setting_aside
from scancp._storage.folder import Folder
from scancp_pipeline.tasks.append import Appended
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Detected
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.incremental.tables import findings_of, panels_of, survey_of
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.subtract import read_panels, with_scope
from scancp_pipeline.tasks.write_part import LedgerShare, Written, store_part


@dataclass(frozen=True, repr=False)
class Destinations:
    """Where all the shards of a run write, and in what form.

    Attributes:
        run: The run's own folder.
        time_type: The type that holds the times of all series.
        fleet_size: How many series the report must have room for.
        early: Whether shifts that are too young to confirm are wanted.
        only_changed: Whether the samples of series without a change are left out of the decomposition.
    """

    store: StateStore
    run: Folder
    time_type: str
    fleet_size: int
    early: bool
    only_changed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Advanced:
    """A shard at the end of a run.

    Attributes:
        files: Its state.
        written: Its part of the run, unless it has no series to publish.
        rejected: Why each of its series that failed in this run did.
        waiting: How many series are still too short to scan.
    """

    files: ShardFiles
    written: Written | None
    rejected: dict[str, str]
    waiting: int


@task("advance shard {appended.shard.number}")
def advance(
    workers: Workers,
    cache: Cache,
    appended: Appended,
    detected: Sequence[Detected],
    known: LedgerShare,
    settings: MonitorSettings,
    to: Destinations,
) -> Advanced:
    """Search the series that were due, confirm what is new in them, and store the shard."""
    return workers.call(_advance, cache, appended, detected, known, settings, to)


def _advance(
    cache: Cache,
    appended: Appended,
    detected: Sequence[Detected],
    known: LedgerShare,
    settings: MonitorSettings,
    to: Destinations,
) -> Advanced:
    shard = appended.shard
    base = Base.read(to.store, shard.files)
    states = base.from_head(cache.get(appended.head))
    detectors = {
        name: each for batch in detected if batch.series for name, each in batch.detectors(cache).items()
    }
    rejected = appended.rejected | {name: why for batch in detected for name, why in batch.rejected.items()}
    updates: dict[str, Update] = {}
    for name, altered in json.loads(cache.get(appended.altered)).items():
        if name in detectors:
            with setting_aside(signal := states[name].net.signal(name), rejected):
                pending = Pending(states[name], altered, prepare(signal, settings.scan))
                updates[name] = _untrimmed(stages.advance(pending, detectors[name], settings), pending)
        elif name not in rejected:
            pending = Pending(states[name], altered, None)
            updates[name] = _untrimmed(stages.advance(pending, None, settings), pending)
    states |= {name: update.state for name, update in updates.items()}
    rejected = {name.removesuffix(NET_OF_PEERS): reason for name, reason in rejected.items()}

    published = [updates[name] for name in shard.active if name not in rejected]
    scopes = None
    if appended.panels:
        published, scopes = _with_peers(
            published, updates, appended, read_panels(cache, appended), settings, rejected
        )
    nets = {
        name: net
        for name in shard.active
        if name not in rejected and (net := net_values(states, name)) is not None
    }
    # A scan of what is left of a series does not give the components of the series itself.
    published = [replace(each, result=None) if each.state.name in nets else each for each in published]
    written = None
    if published:
        written = _write(published, scopes, nets, shard.number, known.rows(cache), settings, to)
    waiting = sum(update.state.version is None for update in published)
    return Advanced(base.store(to.store, states.values()), written, rejected, waiting)


def _untrimmed(update: Update, pending: Pending) -> Update:
    """Only the next run trims a history, so that all of this one's changes have their samples."""
    whole = pending.state
    return replace(update, state=replace(update.state, history=whole.history, explained=whole.explained))


def _with_peers(
    plain: Sequence[Update],
    updates: Mapping[str, Update],
    appended: Appended,
    panels: Mapping[str, TimedPanel],
    settings: MonitorSettings,
    rejected: dict[str, str],
) -> tuple[list[Update], list[str]]:
    """One update for each series of its two, and the scope of each of their changes."""
    joined = []
    scopes: list[str] = []
    for update in plain:
        name = update.state.name
        net = updates[name + NET_OF_PEERS]
        with setting_aside(update.history.signal(name), rejected):
            changes, own = with_scope(update, net, panels[appended.shard.groups[name]], settings)
            confirmed = np.concatenate([update.confirmed, net.confirmed])
            joined.append(
                replace(update, state=replace(net.state, name=name), changes=changes, confirmed=confirmed)
            )
            scopes += own
    return joined, scopes


def _write(
    updates: Sequence[Update],
    scopes: Sequence[str] | None,
    nets: Mapping[str, FloatArray],
    number: int,
    known: pd.DataFrame,
    settings: MonitorSettings,
    to: Destinations,
) -> Written:
    findings = findings_of(updates, settings, to.time_type)
    survey = survey_of(updates, known, settings, to.time_type, early=to.early)
    if scopes is not None:
        for table in (findings.tables["changepoints"], survey.changes):
            table["scope"] = pd.array(scopes, "str")
    hashes = store_part(findings, to.run, number, only_changed=to.only_changed)
    panels = panels_of(updates, findings.tables["changepoints"], nets, to.fleet_size)
    return Written(replace(findings.without_samples(), panels=panels), hashes, survey)
