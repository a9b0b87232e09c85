"""The stage that writes a batch's part of the decomposition, and takes what ledger and report need of it."""

from dataclasses import dataclass

import pandas as pd

from scancp._runs.manifest import DECOMPOSITION
from scancp._storage.digest import digest
from scancp._storage.folder import Folder
from scancp._storage.parquet import to_parquet
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.output.decomposition import whole
from scancp_pipeline.tasks.output.findings import SUSPECTED, Findings


@dataclass(frozen=True)
class PartForm:
    """How many points of a series the report has room for, and whether those that stayed put are left out."""

    points: int
    only_changed: bool


@dataclass(frozen=True, eq=False)
class Part:
    """A batch's findings but for the decomposition, the hash of the file that has that, and its survey."""

    findings: Findings
    hashes: dict[str, str]
    survey: Survey


@task("write the decomposition of {batch}")
def write_part(
    workers: Workers,
    cache: Cache,
    batch: Batch,
    known: pd.DataFrame,
    run: Folder,
    number: int,
    form: PartForm,
) -> Part:
    """Have a worker write the batch's largest table, and survey it."""
    return workers.call(_write, cache, batch, known, run, f"{DECOMPOSITION}/part-{number:05}.parquet", form)


def _write(cache: Cache, batch: Batch, known: pd.DataFrame, run: Folder, name: str, form: PartForm) -> Part:
    from scancp_pipeline.schemas.tables import Decomposition

    findings = Findings.from_bytes(cache.get(batch.entries["findings"]))
    tables = findings.tables
    samples = tables[DECOMPOSITION] = whole(tables[DECOMPOSITION], batch.signals(cache))
    Decomposition.validate(samples, inplace=True)
    survey = Survey.of(samples, tables["changepoints"], tables.pop(SUSPECTED), known)
    if form.only_changed:
        samples = samples[samples["series"].isin(tables["changepoints"]["series"])]
    part = to_parquet(samples)
    run.write(name, part, durable=True)
    return Part(findings.pictured(form.points, only_changed=form.only_changed), {name: digest(part)}, survey)
