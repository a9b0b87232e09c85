"""The stage that writes each batch's part of the decomposition, and surveys it for the ledger."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from scancp._plots.report import points_per_series
from scancp._reading.labels import with_labels
from scancp._runs.manifest import DECOMPOSITION, SERIES
from scancp._scan.explain.table import first_few
from scancp._storage.digest import digest
from scancp._storage.folder import Folder
from scancp._storage.parquet import from_parquet, to_parquet
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.renames import landmarks_for
from scancp_pipeline.alerts.ledger.survey import LABELS, Survey
from scancp_pipeline.alerts.rules import limits_for, rule_warnings, with_better
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.stage_batches import Decomposed
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import warn
from scancp_pipeline.tasks.orchestration.progress import awaited
from scancp_pipeline.tasks.orchestration.stage_runner import StageRunner
from scancp_pipeline.tasks.output.decomposition import whole
from scancp_pipeline.tasks.output.findings import CAUTIONS, SUSPECTED, Findings, read_findings


@dataclass(frozen=True)
class PartForm:
    """How many points of a series the report has room for, and whether unchanged series are left out."""

    points: int
    only_changed: bool


@dataclass(frozen=True, eq=False)
class Written:
    """Some series' findings but for the decomposition, the hashes of that one's files, and a survey."""

    findings: Findings
    hashes: dict[str, str]
    survey: Survey


@dataclass(frozen=True, eq=False, repr=False)
class LedgerShare:
    """What a batch needs of the ledger's series.

    Attributes:
        own: The rows of its series.
        gone: If it has a new name, the cache entry with the rows of the series that have left the input.
            One of those may have been renamed. All batches share the entry.
    """

    own: pd.DataFrame
    gone: str | None

    def rows(self, cache: Cache) -> pd.DataFrame:
        """Both together."""
        return pd.concat([self.own, from_parquet(cache.get(self.gone))]) if self.gone else self.own


def ledger_shares(cache: Cache, ledger: Ledger, batches: Sequence[Sequence[str]]) -> Iterator[LedgerShare]:
    """The share of each batch, given its series' names."""
    is_there = ledger.series["name"].isin([name for names in batches for name in names])
    gone = ledger.series[~is_there & ledger.series["landmark"].notna()]
    entry = cache.put("gone", to_parquet(gone)) if len(gone) else None
    for names, own in zip(batches, landmarks_for(ledger.series[is_there], batches), strict=True):
        yield LedgerShare(own, entry if len(own) < len(names) else None)


def write_parts(stages: StageRunner, fleet: Fleet, job: Job, run: Folder, ledger: Ledger) -> Written:
    """Write the decomposition's parts side by side, and join what is left of the findings."""
    shares = ledger_shares(stages.cache, ledger, [batch.series for batch in fleet.batches])
    form = PartForm(points_per_series(fleet.series_count), job.decomposition == "changed")
    futures = [
        stages.submit(write_part, Decomposed.of(batch), quoted(known), run, number, form)
        for number, (batch, known) in enumerate(zip(fleet.batches, shares, strict=True))
    ]
    return joined(awaited(futures, "Write"), fleet, job, stages.cache, fleet.time_type)


def joined(parts: Sequence[Written], fleet: Fleet, job: Job, cache: Cache, time_type: str) -> Written:
    """The parts of a whole fleet, with the labels of their series and of their samples."""
    joint = job.mode == "sync"
    labels = (from_parquet(cache.get(name)) for name in fleet.labels)
    survey = Survey.joined([part.survey for part in parts], fleet.rejected, joint=joint)
    survey = survey.labelled(lambda rows: with_labels(rows, labels, joint=joint))
    survey = survey.with_series_labels(fleet.intake.series_labels)
    findings = Findings.joined([part.findings for part in parts], time_type)
    changes = findings.tables["changepoints"].join(survey.changes.filter(LABELS))
    findings.tables["changepoints"] = with_better(changes, job, fleet.intake.series_labels)
    if CAUTIONS in findings.tables:
        for caution in first_few(findings.tables.pop(CAUTIONS)["text"].tolist()):
            warn("%s", caution)
    series = findings.tables[SERIES]
    own_labels = [dict(fleet.intake.series_labels.get(name, {})) for name in series["series"]]
    series.insert(1, "labels", [json.dumps(each) for each in own_labels])
    for warning in rule_warnings(
        survey.series, limits_for(survey.series.index, job, survey.series["labels"]), job
    ):
        warn(warning)
    return Written(findings, {name: sha256 for part in parts for name, sha256 in part.hashes.items()}, survey)


@task("write the decomposition of {batch}")
def write_part(
    workers: Workers,
    cache: Cache,
    batch: Decomposed,
    known: LedgerShare,
    run: Folder,
    number: int,
    form: PartForm,
) -> Written:
    """Have a worker write the batch's largest table, and survey it."""
    return workers.call(_write, cache, batch, known, run, number, form)


def store_part(findings: Findings, run: Folder, number: int, *, only_changed: bool) -> dict[str, str]:
    """Write the findings' decomposition, and name the file in their table of series. Return its hash."""
    from scancp_pipeline.schemas.tables import Decomposition

    name = f"{DECOMPOSITION}/part-{number:05}.parquet"
    samples = findings.tables[DECOMPOSITION]
    series = findings.tables[SERIES]
    Decomposition.validate(samples, inplace=True)
    series["part"] = name
    if only_changed:
        changed = findings.tables["changepoints"]["series"]
        samples = samples[samples["series"].isin(changed)]
        series["part"] = series["part"].where(series["series"].isin(changed))
    part = to_parquet(samples)
    run.write(name, part, durable=True)
    return {name: digest(part)}


def _write(
    cache: Cache, batch: Decomposed, known: LedgerShare, run: Folder, number: int, form: PartForm
) -> Written:
    findings = read_findings(cache, batch)
    tables = findings.tables
    tables[DECOMPOSITION] = whole(tables[DECOMPOSITION], batch.signals(cache))
    survey = Survey.of(
        tables[DECOMPOSITION], tables["changepoints"], tables.pop(SUSPECTED), known.rows(cache)
    )
    hashes = store_part(findings, run, number, only_changed=form.only_changed)
    return Written(findings.pictured(form.points, only_changed=form.only_changed), hashes, survey)
