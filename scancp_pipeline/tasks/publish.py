"""The tasks that write a run: its files first, then its manifest, and `latest.json` last."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd
from prefect import get_run_logger
from pydantic import BaseModel

import scancp
from scancp_pipeline.schemas.manifest import LATEST, MANIFEST, REPORT, Latest, Manifest
from scancp_pipeline.tasks.batch import Batch
from scancp_pipeline.tasks.cache import digest
from scancp_pipeline.tasks.findings import DECOMPOSITION, Findings
from scancp_pipeline.tasks.novelty import mark_new
from scancp_pipeline.tasks.own_files import refuse_foreign_pointer
from scancp_pipeline.tasks.prune import uses_entry
from scancp_pipeline.tasks.report import report_page
from scancp_pipeline.tasks.run import Run, opaque, step
from scancp_pipeline.tasks.run_files import table_files
from scancp_pipeline.tasks.stored_run import DamagedRunError, StoredRun
from scancp_pipeline.tasks.terminal import terminal
from scancp_pipeline.tasks.work.decomposing import Layout, deliver

DEPENDENCIES = ("numpy", "pandas", "numba", "torch", "pytorch-lightning", "prefect", "dask")


@dataclass(frozen=True, eq=False)
class Published:
    """A stored run, with its changepoint table at hand."""

    stored: StoredRun
    changes: pd.DataFrame


@step("read the previous run")
def read_previous(run: Run) -> Published | None:
    """The run to compare with. It is read first, so that a repeated publish does not find its own."""
    try:
        stored = StoredRun.latest(run.out)
        return Published(stored, stored.changepoints()) if stored else None
    except DamagedRunError as error:
        refuse_foreign_pointer(run.out)
        for logger in (terminal, get_run_logger()):
            logger.warning("The previous run cannot be read, so every change counts as new: %s", error)
        return None


@step("write the decomposition of {batch}")
def write_part(run: Run, batch: Batch, number: int) -> tuple[Findings, dict[str, str]]:
    """Have a worker write the batch's largest table. Return its other findings, and the file's hash."""
    name = f"{DECOMPOSITION}/part-{number:05}.parquet"
    return run.workers.call(deliver, run.cache, batch, run.out / "runs" / run.id, name)


@step("publish")
def publish(
    run: Run, batches: Sequence[Batch], findings: Findings, parts: dict[str, str], previous: Published | None
) -> Published:
    """Write the rest of the run, and make it the latest."""
    folder, now = run.out / "runs" / run.id, datetime.now(UTC)
    earlier = previous.changes if previous else None
    changes = mark_new(findings.tables["changepoints"], earlier, joint=run.job.mode == "sync")
    marked = replace(findings, tables={**findings.tables, "changepoints": changes})
    files = table_files(marked)
    files[REPORT] = report_page(run.job, run.intake, marked, run.rejected, made=now, run_id=run.id)
    folder.each(lambda name: folder.write(name, files[name], durable=True), files)
    windows = sum(batch.windows for batch in batches)
    fitted = min(sum(run.windows_fitted), windows)  # A block that was lost with the cache is fitted twice.
    manifest = Manifest(
        id=run.id,
        created=now,
        previous=previous.stored.manifest.id if previous else None,
        versions={"scancp": scancp.__version__, **{name: version(name) for name in DEPENDENCIES}},
        settings=run.job.described(),
        inputs=run.intake.hashes,
        files={name: digest(content) for name, content in files.items()} | parts,
        series=run.series_count,
        series_fitted=len(run.series_fitted),
        windows_fitted=fitted,
        windows_reused=windows - fitted,
        rejected=run.rejected,
        periods=findings.periods,
    )
    run.cache.remember(uses_entry(run.id), json.dumps(sorted({*run.used, *run.records.used})).encode())
    folder.write(MANIFEST, _as_file(manifest), durable=True)
    run.out.write(LATEST, _as_file(Latest(run=f"runs/{run.id}")), durable=True)
    get_run_logger().info("Published %d rows for %d series in %s", len(changes), run.series_count, folder.url)
    return Published(StoredRun(folder, manifest), changes)


def publish_all(run: Run, batches: Sequence[Batch], layout: Layout, previous: Published | None) -> Published:
    """Write the decomposition's parts side by side, and then the rest."""
    futures = [write_part.submit(run, batch, number) for number, batch in enumerate(batches)]
    written = [future.result() for future in futures]
    findings = Findings.joined([each for each, _ in written], layout.time_type)
    parts = {name: sha256 for _, part in written for name, sha256 in part.items()}
    return publish(run, batches, opaque(findings), parts, opaque(previous))


def _as_file(model: BaseModel) -> bytes:
    return f"{model.model_dump_json(indent=2)}\n".encode()
