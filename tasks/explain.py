"""The stages that take out of each series what its covariates and its peers explain.

Each replaces the batch's series by what is left of them, and keeps the explanations for `decompose`.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import pandas as pd

from scancp._scan import stages as scan_stages
from scancp._scan.explain.explanation import Explanation, by_covariates
from scancp._scan.explain.group import TimedPanel
from scancp._scan.explain.panel import choose_controls
from scancp._scan.settings import ScanSettings
from scancp._set_aside import setting_aside
from scancp._signal import as_signal
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import pack_records, unpack_records
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.regroup import CovariateSources, Homes, groups_in, read_all, restaged, shards


class Explained(Batch, frozen=True):
    """A batch whose series are net of what explains them."""

    needs: ClassVar[tuple[str, ...]] = ("series", "explanations")

    def explanations(self, cache: Cache) -> dict[str, Explanation]:
        """What was taken out of each series."""
        records = unpack_records(cache.get(self.entries["explanations"]))
        return {name: Explanation(**record) for name, record in records.items()}


def explain_all(stages: StageRunner, fleet: Fleet, covariates: CovariateSources, job: Job) -> Fleet:
    """The fleet net of the job's covariates, and then of its peers."""
    settings = job.scan_settings(1).for_search()
    if job.covariates:
        futures = []
        for batch in fleet.batches:
            by_group = {group: covariates.by_group[group] for group in groups_in(batch)}
            sources = covariates.homes.holding(name for each in by_group.values() for name in each.values())
            futures.append(stages.cached(fit_covariates, batch, sources, by_group, settings))
        fleet = fleet.after(awaited(futures, "Fit covariates"))
    if job.controls:
        every = shards(fleet)
        panels = [stages.cached(build_panels, _controls_of(shard), settings) for shard in every]
        futures = [
            stages.cached(subtract_peers, Batch.of(batch, panel.result().entries["panels"]), settings)
            for shard, panel in zip(every, panels, strict=True)
            for batch in shard
        ]
        fleet = fleet.after(awaited(futures, "Subtract peers"))
    return fleet


@cached_task("fit covariates of {batch}", key=["batch", "sources", "by_group", "settings"])
def fit_covariates(
    workers: Workers,
    cache: Cache,
    batch: Batch,
    sources: Sequence[Batch],
    by_group: Mapping[str, Mapping[str, str]],
    settings: ScanSettings,
) -> Batch:
    """Fit each series to its group's covariates, which `by_group` names among the series of `sources`."""
    return workers.call(_fit_covariates, cache, batch, sources, by_group, settings)


@cached_task("build panels of {batches[0]}", key=["batches", "settings"])
def build_panels(workers: Workers, cache: Cache, batches: Sequence[Batch], settings: ScanSettings) -> Batch:
    """Make each group's controls of those of its series that `batches` have."""
    return workers.call(_store_panels, cache, batches, settings)


@cached_task("subtract peers from {batch}", key=["batch", "settings"])
def subtract_peers(workers: Workers, cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    """Take out of each series the noise that it shares with its group's controls."""
    return workers.call(_subtract_peers, cache, batch, settings)


def net_of_covariates(
    series: Mapping[str, pd.Series],
    covariates: Mapping[str, pd.Series],
    settings: ScanSettings,
    rejected: dict[str, str],
) -> dict[str, Explanation]:
    """The explanation of each series of one group, or in `rejected` why it has none."""
    given = {name: as_signal(each) for name, each in covariates.items()}
    explanations = {}
    for name, each in series.items():
        with setting_aside(signal := as_signal(each), rejected):
            scan_stages.prepare(signal, settings)
            explanations[name] = by_covariates(signal, given, settings)[0]
    return explanations


def panel_of(series: Mapping[str, pd.Series], settings: ScanSettings) -> TimedPanel:
    """The controls of a group, of which `series` has at least those that are chosen."""
    return TimedPanel.of({name: series[name] for name in choose_controls(series)}, settings)


def net_of_peers(
    series: Mapping[str, pd.Series],
    so_far: Mapping[str, Explanation],
    panel: TimedPanel,
    settings: ScanSettings,
    rejected: dict[str, str],
) -> dict[str, Explanation]:
    """Like `net_of_covariates`. The series are net of the explanations `so_far`, where they have any."""
    explanations = {}
    for name, each in series.items():
        with setting_aside(signal := as_signal(each), rejected):
            explanations[name] = panel.explain(so_far.get(name) or Explanation.none(signal), signal, settings)
    return explanations


def net_series(
    series: Mapping[str, pd.Series], explanations: Mapping[str, Explanation]
) -> dict[str, pd.Series]:
    """What is left of each series that has an explanation."""
    return {name: pd.Series(each.net, series[name].index, name=name) for name, each in explanations.items()}


def _controls_of(shard: Sequence[Batch]) -> list[Batch]:
    groups: dict[str, list[str]] = {}
    for batch in shard:
        for group, names in groups_in(batch).items():
            groups.setdefault(group, []).extend(names)
    return Homes(shard).holding(name for names in groups.values() for name in choose_controls(names))


def _fit_covariates(
    cache: Cache,
    batch: Batch,
    sources: Sequence[Batch],
    by_group: Mapping[str, Mapping[str, str]],
    settings: ScanSettings,
) -> Batch:
    series, serving = batch.read(cache), read_all(cache, sources)
    explanations: dict[str, Explanation] = {}
    rejected: dict[str, str] = {}
    for group, names in groups_in(batch).items():
        covariates = {wanted: serving[name] for wanted, name in by_group[group].items()}
        explanations |= net_of_covariates(
            {name: series[name] for name in names}, covariates, settings, rejected
        )
    return _store(cache, batch.without(rejected), series, explanations)


def _store_panels(cache: Cache, batches: Sequence[Batch], settings: ScanSettings) -> Batch:
    series = read_all(cache, batches)
    groups: dict[str, dict[str, pd.Series]] = {}
    for batch in batches:
        for group, names in groups_in(batch).items():
            groups.setdefault(group, {}).update({name: series[name] for name in names})
    panels = {group: panel_of(own, settings).to_arrays() for group, own in groups.items()}
    return Batch.of(batches[0], cache.put("panels", pack_records(panels)))


def _subtract_peers(cache: Cache, batch: Batch, settings: ScanSettings) -> Batch:
    series, panels = batch.read(cache), unpack_records(cache.get(batch.entries["panels"]))
    so_far = Explained.of(batch).explanations(cache) if Explained.fits(batch) else {}
    explanations: dict[str, Explanation] = {}
    rejected: dict[str, str] = {}
    for group, names in groups_in(batch).items():
        own, panel = {name: series[name] for name in names}, TimedPanel.from_arrays(panels[group])
        explanations |= net_of_peers(own, so_far, panel, settings, rejected)
    # The panels' entry stays among the batch's, so that pruning keeps it.
    return _store(cache, batch.without(rejected), series, explanations).with_entry(batch.entries["panels"])


def _store(
    cache: Cache, batch: Batch, series: Mapping[str, pd.Series], explanations: Mapping[str, Explanation]
) -> Batch:
    entry = cache.put(
        "explanations", pack_records({name: each.to_arrays() for name, each in explanations.items()})
    )
    return restaged(batch, net_series(series, explanations), cache, joint=batch.joint).with_entry(entry)
