"""The stage that writes each batch's part of the decomposition, and surveys it for the ledger."""

import json
from dataclasses import dataclass

import pandas as pd

from scancp._plots.report import points_per_series
from scancp._reading.labels import with_labels
from scancp._runs.manifest import DECOMPOSITION, SERIES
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
from scancp_pipeline.tasks.output.findings import SUSPECTED, Findings, read_findings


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


def write_parts(stages: StageRunner, fleet: Fleet, job: Job, run: Folder, ledger: Ledger) -> Written:
    """Write the decomposition's parts side by side, and join what is left of the findings."""
    shares = landmarks_for(ledger.series, [batch.series for batch in fleet.batches])
    form = PartForm(points_per_series(fleet.series_count), job.decomposition == "changed")
    futures = [
        stages.submit(write_part, Decomposed.of(batch), quoted(known), run, number, form)
        for number, (batch, known) in enumerate(zip(fleet.batches, shares, strict=True))
    ]
    parts = awaited(futures, "Write")

    joint = job.mode == "sync"
    labels = (from_parquet(stages.cache.get(name)) for name in fleet.labels)
    survey = Survey.joined([part.survey for part in parts], fleet.rejected, joint=joint)
    survey = survey.labelled(lambda rows: with_labels(rows, labels, joint=joint))
    survey = survey.with_series_labels(fleet.intake.series_labels)
    findings = Findings.joined([part.findings for part in parts], fleet.time_type)
    changes = findings.tables["changepoints"].join(survey.changes.filter(LABELS))
    findings.tables["changepoints"] = with_better(changes, job, fleet.intake.series_labels)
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
    known: pd.DataFrame,
    run: Folder,
    number: int,
    form: PartForm,
) -> Written:
    """Have a worker write the batch's largest table, and survey it."""
    return workers.call(_write, cache, batch, known, run, f"{DECOMPOSITION}/part-{number:05}.parquet", form)


def _write(
    cache: Cache, batch: Decomposed, known: pd.DataFrame, run: Folder, name: str, form: PartForm
) -> Written:
    from scancp_pipeline.schemas.tables import Decomposition

    findings = read_findings(cache, batch)
    tables = findings.tables
    samples = tables[DECOMPOSITION] = whole(tables[DECOMPOSITION], batch.signals(cache))
    Decomposition.validate(samples, inplace=True)
    survey = Survey.of(samples, tables["changepoints"], tables.pop(SUSPECTED), known)
    tables[SERIES]["part"] = name
    if form.only_changed:
        changed = tables["changepoints"]["series"]
        samples = samples[samples["series"].isin(changed)]
        tables[SERIES]["part"] = tables[SERIES]["part"].where(tables[SERIES]["series"].isin(changed))
    part = to_parquet(samples)
    run.write(name, part, durable=True)
    pictured = findings.pictured(form.points, only_changed=form.only_changed)
    return Written(pictured, {name: digest(part)}, survey)
