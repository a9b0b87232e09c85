"""Give each series a shard for good, and hand each shard its own of the samples that were read.

New series fill the shards in the order in which they are read. So a batch that is loaded serves few shards,
where hashing the names would have every shard read every batch.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scancp._runs.manifest import ShardFiles
from scancp._scan.explain.panel import choose_controls
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.grouping import Grouping
from scancp_pipeline.tasks.incremental.checkpoint import catalog_of
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.regroup import Homes

# Enough series to hide the cost of a shard's tasks, and few enough for a worker to hold their histories.
SHARD_SERIES = 500
SHARD_SAMPLES = 1_000_000  # that the new series of one run may bring to a shard
MISSING_SECONDS = 30 * 86_400  # for which a series that has left the input keeps its state


@dataclass(frozen=True, eq=False, repr=False)
class Shard:
    """One shard's share of a run.

    Attributes:
        files: Its state before the run, if it has one.
        active: The series that are in the input.
        idle: Those that are missing or rejected. They keep their state, and are not published.
        arrivals: The batches that hold their samples of this run.
        groups: The group of each active series, if the job has covariates or peers.
        controls: Those of them that are controls of their groups.
        covariates: For each group, the series that serves as each covariate.
        covariate_arrivals: The batches that hold those series' samples of this run.
    """

    number: int
    files: ShardFiles | None
    active: list[str]
    idle: list[str]
    arrivals: list[Batch]
    groups: Mapping[str, str] = field(default_factory=dict)
    controls: Sequence[str] = ()
    covariates: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    covariate_arrivals: Sequence[Batch] = ()


def updated_catalog(
    catalog: pd.DataFrame, fleet: Fleet, keys: Mapping[str, str], in_part: Mapping[str, float], now: float
) -> pd.DataFrame:
    """The catalog with the series that were read, and without those that have been missing for long.

    Args:
        catalog: That of the run before.
        fleet: What this run has read.
        keys: The key of each source, by its label.
        in_part: As in `Resumption`.
        now: The time, in seconds.
    """
    names = [name for batch in fleet.batches for name in batch.series]
    is_there = catalog.index.isin([*names, *fleet.rejected])
    earliest = catalog["source"].map(in_part).astype(float)
    is_there |= earliest.notna() & ~(catalog["newest"] < earliest) & catalog["missing_since"].isna()
    catalog = catalog.assign(missing_since=catalog["missing_since"].fillna(now).mask(is_there))
    catalog = catalog[~(now - catalog["missing_since"] > MISSING_SECONDS)]

    known = catalog.reindex(names)
    read = catalog_of(
        {
            "series": names,
            "shard": list(_shard_numbers(catalog, fleet)),
            "source": [keys[fleet.intake.origins[name]] for name in names],
            "labels": [json.dumps(dict(fleet.intake.series_labels.get(name, {}))) for name in names],
            "time_type": [batch.time_type for batch in fleet.batches for _ in batch.series],
            "newest": known["newest"].to_numpy(),
            "step": known["step"].to_numpy(),
            "dated": (known["dated"] == True).to_numpy(),  # noqa: E712 (It is NaN for a new series.)
            "missing_since": np.nan,
        }
    )
    order = catalog.index.append(read.index).unique()
    return pd.concat([catalog[~catalog.index.isin(names)], read]).reindex(order)


def shards_of(
    catalog: pd.DataFrame, files: Mapping[int, ShardFiles], fleet: Fleet, rejected: Collection[str]
) -> list[Shard]:
    """Each shard that has a series."""
    numbers = dict(zip(catalog.index.tolist(), catalog["shard"].tolist(), strict=True))
    arrivals: dict[int, list[Batch]] = defaultdict(list)
    for batch in fleet.batches:
        own: dict[int, list[str]] = defaultdict(list)
        for name in batch.series:
            own[numbers[name]].append(name)
        for number, names in own.items():
            arrivals[number].append(batch.model_copy(update={"series": names, "rejected": {}}))

    is_idle = catalog["missing_since"].notna().to_numpy() | catalog.index.isin(list(rejected))
    shards = []
    for number in sorted(set(numbers.values())):
        is_own = catalog["shard"].to_numpy() == number
        active = catalog.index[is_own & ~is_idle].tolist()
        idle = catalog.index[is_own & is_idle].tolist()
        shards.append(Shard(number, files.get(number), active, idle, arrivals[number]))
    return shards


def in_groups(shards: Sequence[Shard], grouping: Grouping, fleet: Fleet, *, with_peers: bool) -> list[Shard]:
    """The shards with their series' groups and covariates. A covariate is not itself watched."""
    group_of = {name: group for group, names in grouping.groups.items() for name in names}
    controls = {name for names in grouping.groups.values() if with_peers for name in choose_controls(names)}
    arrived = {name for batch in fleet.batches for name in batch.series}
    homes = Homes(fleet.batches)
    grouped = []
    for shard in shards:
        groups = {name: group_of[name] for name in shard.active if name in group_of}
        covariates = {group: grouping.covariates[group] for group in groups.values()}
        serving = [name for own in covariates.values() for name in own.values()]
        grouped.append(
            replace(
                shard,
                active=list(groups),
                idle=[*shard.idle, *(name for name in shard.active if name not in groups)],
                groups=groups,
                controls=[name for name in groups if name in controls],
                covariates=covariates,
                covariate_arrivals=homes.holding(name for name in serving if name in arrived),
            )
        )
    return grouped


def _shard_numbers(catalog: pd.DataFrame, fleet: Fleet) -> Iterator[int]:
    """The shard of each series that was read. A new one goes to the first that has room."""
    known = dict(zip(catalog.index.tolist(), catalog["shard"].tolist(), strict=True))
    sizes = Counter(known.values())
    number = 0
    samples = 0.0
    for batch in fleet.batches:
        for name in batch.series:
            if name in known:
                yield known[name]
                continue
            while sizes[number] >= SHARD_SERIES or samples >= SHARD_SAMPLES:
                number += 1
                samples = 0
            sizes[number] += 1
            samples += batch.samples / len(batch.series)
            yield number
