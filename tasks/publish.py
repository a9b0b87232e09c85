"""The stage that writes a run: its files first, then its manifest, and `latest.json` last."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._for_pipeline.reading import with_labels
from scancp._for_pipeline.storage import (
    DECOMPOSITION,
    LATEST,
    MANIFEST,
    REPORT,
    DamagedRunError,
    Folder,
    Latest,
    Manifest,
    StoredRun,
    refuse_foreign_pointer,
)
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache, digest, uses_entry
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log, terminal
from scancp_pipeline.tasks.orchestration.progress import Fitted
from scancp_pipeline.tasks.output.findings import Findings, from_parquet, stored_table
from scancp_pipeline.tasks.output.novelty import mark_new
from scancp_pipeline.tasks.output.report import report_page
from scancp_pipeline.tasks.output.table_files import table_files
from scancp_pipeline.tasks.output.table_form import TableForm

DEPENDENCIES = ("numpy", "pandas", "numba", "torch", "pytorch-lightning", "prefect", "dask")


@dataclass(frozen=True, eq=False)
class Published:
    """A stored run, with its changepoint table at hand."""

    stored: StoredRun
    changes: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Destination:
    """Where a run goes: its output, its id there, and the run that it follows."""

    out: Folder
    run_id: str
    previous: Published | None

    @property
    def folder(self) -> Folder:
        """The run's own folder."""
        return self.out / "runs" / self.run_id


@task("read the previous run")
def read_previous(out: Folder) -> Published | None:
    """The run to compare with. It is read first, so that a repeated publish does not find its own."""
    try:
        stored = StoredRun.latest(out)
        return Published(stored, stored.changepoints()) if stored else None
    except DamagedRunError as error:
        refuse_foreign_pointer(out)
        for logger in (terminal, run_log()):
            logger.warning("The previous run cannot be read, so every change counts as new: %s", error)
        return None


def publish_all(
    workers: Workers,
    cache: Cache,
    fleet: Fleet,
    form: TableForm,
    analysis: Analysis,
    fitted: Fitted,
    to: Destination,
) -> Published:
    """Write the decomposition's parts side by side, and then the rest."""
    futures = [
        write_part.submit(workers, cache, batch, to.folder, number)
        for number, batch in enumerate(fleet.batches)
    ]
    written = [future.result() for future in futures]
    findings = Findings.joined([each for each, _ in written], form.time_type)
    parts = {name: sha256 for _, part in written for name, sha256 in part.items()}
    return publish(cache, quoted(fleet), quoted(findings), parts, analysis, fitted, quoted(to))


@task("write the decomposition of {batch}")
def write_part(
    workers: Workers, cache: Cache, batch: Batch, folder: Folder, number: int
) -> tuple[Findings, dict[str, str]]:
    """Have a worker write the batch's largest table. Return its other findings, and the file's hash."""
    return workers.call(_copy_part, cache, batch, folder, f"{DECOMPOSITION}/part-{number:05}.parquet")


@task("publish")
def publish(
    cache: Cache,
    fleet: Fleet,
    findings: Findings,
    parts: dict[str, str],
    analysis: Analysis,
    fitted: Fitted,
    to: Destination,
) -> Published:
    """Write the rest of the run, and make it the latest."""
    folder, previous, now = to.folder, to.previous, datetime.now(UTC)
    earlier = previous.changes if previous else None
    changes = mark_new(findings.tables["changepoints"], earlier, joint=analysis.mode == "sync")
    labels = (from_parquet(cache.get(name)) for name in fleet.labels)
    changes = with_labels(changes, labels, joint=analysis.mode == "sync")
    marked = replace(findings, tables={**findings.tables, "changepoints": changes})
    files = table_files(marked)
    files[REPORT] = report_page(analysis, fleet.intake, marked, fleet.rejected, made=now, run_id=to.run_id)
    folder.each(lambda name: folder.write(name, files[name], durable=True), files)
    windows = sum(batch.windows for batch in fleet.batches)
    windows_fitted = min(fitted.windows, windows)  # A block that was lost with the cache is fitted twice.
    manifest = Manifest(
        id=to.run_id,
        created=now,
        previous=previous.stored.manifest.id if previous else None,
        versions={"scancp": scancp.__version__, **{name: version(name) for name in DEPENDENCIES}},
        settings=analysis.described(),
        inputs=fleet.intake.hashes,
        files={name: digest(content) for name, content in files.items()} | parts,
        series=fleet.series_count,
        series_fitted=fitted.series,
        windows_fitted=windows_fitted,
        windows_reused=windows - windows_fitted,
        rejected=dict(fleet.rejected),
        periods=findings.periods,
    )
    cache.remember(uses_entry(to.run_id), json.dumps(sorted(fleet.used)).encode())
    folder.write(MANIFEST, _as_file(manifest), durable=True)
    to.out.write(LATEST, _as_file(Latest(run=f"runs/{to.run_id}")), durable=True)
    run_log().info("Published %d rows for %d series in %s", len(changes), fleet.series_count, folder.url)
    return Published(StoredRun(folder, manifest), changes)


def _copy_part(cache: Cache, batch: Batch, folder: Folder, name: str) -> tuple[Findings, dict[str, str]]:
    content = cache.get(batch.entries["findings"])
    part = stored_table(content, DECOMPOSITION)
    folder.write(name, part, durable=True)
    return Findings.from_bytes(content, leave_out=DECOMPOSITION), {name: digest(part)}


def _as_file(model: BaseModel) -> bytes:
    return f"{model.model_dump_json(indent=2)}\n".encode()
