"""The stage that writes a run: its files, its entry in the ledger, its manifest, and `latest.json` last."""

import json
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._plots.report import points_per_series
from scancp._reading.labels import with_labels
from scancp._runs.manifest import LATEST, MANIFEST, Latest, Manifest
from scancp._runs.stored_run import StoredRun
from scancp._storage.parquet import from_parquet
from scancp_pipeline.alerts.ledger.renames import landmarks_for
from scancp_pipeline.alerts.ledger.survey import LABELS, Survey
from scancp_pipeline.alerts.rules import limits_for, rule_warnings
from scancp_pipeline.schemas.job import Analysis, Job
from scancp_pipeline.tasks.cache.entries import Cache, uses_entry
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log, warn
from scancp_pipeline.tasks.orchestration.progress import Fitted, awaited
from scancp_pipeline.tasks.output.findings import Findings
from scancp_pipeline.tasks.record import Destination, Recorded, record_run
from scancp_pipeline.tasks.retest import retest_all
from scancp_pipeline.tasks.write_part import PartForm, write_part

DEPENDENCIES = ("numpy", "pandas", "numba", "torch", "pytorch-lightning", "prefect", "dask")


@dataclass(frozen=True, eq=False)
class Published:
    """A stored run, with its changepoint table at hand, and the count of changes that it had to tell of."""

    stored: StoredRun
    changes: pd.DataFrame
    worth_telling: int = 0


def publish_all(
    workers: Workers,
    cache: Cache,
    fleet: Fleet,
    time_type: str,
    job: Job,
    fitted: Fitted,
    to: Destination,
) -> Published:
    """Write the decomposition's parts side by side, and then the rest."""
    ledger = to.journal.known
    shares = landmarks_for(ledger.series, [batch.series for batch in fleet.batches])
    form = PartForm(points_per_series(fleet.series_count), job.decomposition == "changed")
    futures = [
        write_part.submit(workers, cache, batch, quoted(known), to.folder, number, form)
        for number, (batch, known) in enumerate(zip(fleet.batches, shares, strict=True))
    ]
    written = awaited(futures, "Write")
    findings = Findings.joined([each.findings for each in written], time_type)
    parts = {name: sha256 for each in written for name, sha256 in each.hashes.items()}
    survey = Survey.joined([each.survey for each in written], fleet.rejected, joint=job.mode == "sync")
    labels = (from_parquet(cache.get(name)) for name in fleet.labels)
    survey = survey.labelled(lambda rows: with_labels(rows, labels, joint=job.mode == "sync"))
    findings.tables["changepoints"] = findings.tables["changepoints"].join(survey.changes.filter(LABELS))
    for warning in rule_warnings(survey.series, limits_for(survey.series.index, job), job):
        warn(warning)
    survey = retest_all(workers, cache, fleet, job, ledger, survey)
    recorded = record_run(quoted(fleet), quoted(findings), quoted(survey), job, quoted(to))
    return publish(cache, quoted(fleet), quoted(recorded), parts, job, fitted, quoted(to))


@task("publish")
def publish(
    cache: Cache,
    fleet: Fleet,
    recorded: Recorded,
    parts: dict[str, str],
    analysis: Analysis,
    fitted: Fitted,
    to: Destination,
) -> Published:
    """Write the run's manifest, and make it the latest."""
    folder, run_id, changes = to.folder, to.occasion.run, recorded.findings.tables["changepoints"]
    windows = sum(batch.windows for batch in fleet.batches)
    windows_fitted = min(fitted.windows, windows)  # A block that was lost with the cache is fitted twice.
    manifest = Manifest(
        id=run_id,
        created=recorded.made,
        previous=to.previous,
        versions={"scancp": scancp.__version__, **{name: version(name) for name in DEPENDENCIES}},
        settings=analysis.described(),
        inputs=fleet.intake.hashes,
        files=recorded.hashes | parts,
        series=fleet.series_count,
        series_fitted=fitted.series,
        windows_fitted=windows_fitted,
        windows_reused=windows - windows_fitted,
        rejected=dict(fleet.rejected),
        periods=recorded.findings.periods,
    )
    cache.remember(uses_entry(run_id), json.dumps(sorted(fleet.used)).encode())
    folder.write(MANIFEST, _as_file(manifest), durable=True)
    to.journal.out.write(LATEST, _as_file(Latest(run=f"runs/{run_id}")), durable=True)
    run_log().info("Published %d rows for %d series in %s", len(changes), fleet.series_count, folder.url)
    return Published(StoredRun(folder, manifest), changes, recorded.worth_telling)


def _as_file(model: BaseModel) -> bytes:
    return f"{model.model_dump_json(indent=2)}\n".encode()
