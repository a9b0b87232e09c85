"""The flow's side of an incremental run: it hands out the shards, and joins what comes back."""

import json
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from scancp._reading.series_labels import SeriesLabels
from scancp._runs.manifest import State
from scancp._runs.state_store import StateStore
from scancp._set_aside import require_series
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.schemas.time_column import common_time_type
from scancp_pipeline.tasks.advance import Advanced, Destinations, advance
from scancp_pipeline.tasks.append import Appended
from scancp_pipeline.tasks.cache.stage_batches import Detected
from scancp_pipeline.tasks.grouping import Grouping
from scancp_pipeline.tasks.incremental.checkpoint import Checkpoint
from scancp_pipeline.tasks.incremental.shards import in_groups, shards_of, updated_catalog
from scancp_pipeline.tasks.incremental.tables import with_withdrawals
from scancp_pipeline.tasks.orchestration.decorators import quoted
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import terminal, warn
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import InFlight, StageRunner
from scancp_pipeline.tasks.record import Destination
from scancp_pipeline.tasks.resume import Resumption
from scancp_pipeline.tasks.write_part import Written, joined, ledger_shares

if TYPE_CHECKING:
    from prefect.futures import PrefectFuture


class ShardedRun:
    """An incremental run from the moment that its new samples have been read.

    Attributes:
        shards: Each shard's share of those samples.
        settings: The Monitor's.
        store: Where the state lies.
    """

    def __init__(
        self, stages: StageRunner, resumption: Resumption, fleet: Fleet, job: Job, to: Destination
    ) -> None:
        job.refuse_sample_labels(bool(fleet.labels))
        checkpoint = resumption.checkpoint
        keys = resumption.keys_by_label()
        self._catalog = updated_catalog(checkpoint.catalog, fleet, keys, resumption.in_part, time.time())
        self.shards = shards_of(self._catalog, checkpoint.shards, fleet, fleet.rejected)
        self._covariates: list[str] = []
        if job.covariates or job.controls or job.group_by:
            names = [name for shard in self.shards for name in shard.active]
            grouping = Grouping.of(names, self._labels(), job)
            fleet = replace(fleet, rejected={**fleet.rejected, **grouping.rejected})
            self.shards = in_groups(self.shards, grouping, fleet, with_peers=bool(job.controls))
            self._covariates = [name for own in grouping.covariates.values() for name in own.values()]
        active = [shard.active for shard in self.shards]
        count = sum(map(len, active))
        require_series(count, fleet.rejected or {"": "The input has no series any more."}, strict=False)

        self.settings = job.monitor_settings(count)
        self.store = StateStore.of(to.journal.out)
        time_types = self._catalog["time_type"][[name for names in active for name in names]]
        self._to = Destinations(
            self.store,
            to.folder,
            time_type=common_time_type(time_types.unique()),
            fleet_size=count,
            early=job.wants_early(),
            only_changed=job.decomposition == "changed",
        )
        known = ledger_shares(stages.cache, to.journal.known, active)
        self._known = {shard.number: rows for shard, rows in zip(self.shards, known, strict=True)}
        self._stages = stages
        self._resumption = resumption
        self._fleet = fleet
        self._job = job
        self._under_way: list[tuple[Appended, InFlight[Detected], PrefectFuture[Advanced]]] = []

    def due(self, shard: Appended) -> Fleet:
        """The shard's series that need a scan, as a fleet for the cached stages."""
        self._stages.progress.expect(shard.due)
        return replace(self._fleet, batches=shard.due)

    def start_advancing(self, shard: Appended, detected: InFlight[Detected]) -> None:
        """Start the last stage of a shard, which waits for its detectors."""
        known = self._known.pop(shard.shard.number)
        future = self._stages.submit(
            advance, quoted(shard), detected.batches(), quoted(known), self.settings, self._to
        )
        self._under_way.append((shard, detected, future))

    def finish(self) -> tuple[Fleet, Written, State]:
        """Wait for all the shards. Return the fleet, its findings, and the state for the run to commit."""
        fitted = [batch for _, detected, _ in self._under_way for batch in detected.results()]
        advanced = awaited([future for _, _, future in self._under_way], "Advance")
        rejected = dict(self._fleet.rejected) | {
            name: why for each in advanced for name, why in each.rejected.items()
        }
        parts = [each.written for each in advanced if each.written]
        require_series(sum(len(part.survey.series) for part in parts), rejected, strict=self._job.strict)
        self._report(advanced)

        intake = replace(
            self._fleet.intake,
            hashes=self._resumption.unchanged | self._fleet.intake.hashes,
            series_labels=self._labels(),
        )
        fleet = replace(self._fleet, intake=intake, rejected=rejected, batches=fitted)
        written = joined(parts, fleet, self._job, self._stages.cache, self._to.time_type)
        ends = {name: end for shard, _, _ in self._under_way for name, end in shard.covariate_ends.items()}
        checkpoint = Checkpoint(
            self._resumption.bookmarks_after(self._fleet.intake, [*rejected, *self._covariates]),
            _with_ends(self._catalog, written.survey.series, ends),
            {shard.number: each.files for shard, each in zip(self.shards, advanced, strict=True)},
        )
        return fleet, replace(written, survey=with_withdrawals(written.survey)), checkpoint.store(self.store)

    def _labels(self) -> dict[str, SeriesLabels]:
        return {str(name): json.loads(text) for name, text in self._catalog["labels"].items()}

    def _report(self, advanced: list[Advanced]) -> None:
        if count := len(self._resumption.unchanged):
            terminal.info("Files that have not changed, and were not read again: %s.", f"{count:,}")
        if count := sum(each.waiting for each in advanced):
            terminal.info("Series that are too short to scan, and wait for more samples: %s.", f"{count:,}")
        if ahead := [name for shard, _, _ in self._under_way for name in shard.ahead]:
            warn(
                "%s series, such as %r, have samples that are dated far after now and after the rest. "
                "Those are left out. Correct their times.",
                f"{len(ahead):,}",
                ahead[0],
            )
        if behind := [name for shard, _, _ in self._under_way for name in shard.behind]:
            warn(
                "%s series, such as %r, came only with samples from before their kept history. "
                "Those are left out. Check the input, or run once with --refresh.",
                f"{len(behind):,}",
                behind[0],
            )


def _with_ends(
    catalog: pd.DataFrame, surveyed: pd.DataFrame, covariates: Mapping[str, float]
) -> pd.DataFrame:
    """The catalog, with where each series that was surveyed and each of these covariates now ends."""
    catalog = catalog.copy()
    for column, fact in {"newest": "last_at", "step": "step", "dated": "dated"}.items():
        catalog.loc[surveyed.index, column] = surveyed[fact]
    catalog.loc[list(covariates), "newest"] = np.array(list(covariates.values()), float)
    catalog.loc[list(covariates), "dated"] = True
    return catalog
