"""The stage that decides on a shard's new samples, and writes its state and its part of the run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from scancp._monitor import stages
from scancp._monitor.settings import MonitorSettings
from scancp._monitor.stages import Pending, Update
from scancp._runs.manifest import ShardFiles
from scancp._runs.shard_state import Base
from scancp._runs.state_store import StateStore
from scancp._scan.stages import prepare
from scancp._set_aside import setting_aside
from scancp._storage.folder import Folder
from scancp_pipeline.tasks.append import Appended
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Detected
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.incremental.tables import findings_of, panels_of, survey_of
from scancp_pipeline.tasks.orchestration.decorators import task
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
    updates: list[Update] = []
    for name, altered in json.loads(cache.get(appended.altered)).items():
        signal = states[name].history.signal(name) if name in detectors else None
        if signal is None and name not in rejected:
            updates.append(stages.advance(Pending(states[name], altered, None), None, settings))
        elif signal is not None:
            with setting_aside(signal, rejected):
                pending = Pending(states[name], altered, prepare(signal, settings.scan))
                updates.append(stages.advance(pending, detectors[name], settings))

    # Only the next run trims the histories, so that all of this one's changes have their samples.
    states |= {update.state.name: replace(update.state, history=update.history) for update in updates}
    return Advanced(
        files=base.store(to.store, states.values()),
        written=_write(updates, shard.number, known.rows(cache), settings, to) if updates else None,
        rejected=rejected,
        waiting=sum(update.state.version is None for update in updates),
    )


def _write(
    updates: Sequence[Update], number: int, known: pd.DataFrame, settings: MonitorSettings, to: Destinations
) -> Written:
    findings = findings_of(updates, settings, to.time_type)
    hashes = store_part(findings, to.run, number, only_changed=to.only_changed)
    panels = panels_of(updates, findings.tables["changepoints"], to.fleet_size)
    survey = survey_of(updates, known, settings, to.time_type, early=to.early)
    return Written(replace(findings.without_samples(), panels=panels), hashes, survey)
