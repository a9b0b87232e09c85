"""The stage that writes a run: its files, its entry in the ledger, its manifest, and `latest.json` last."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd
from pydantic import BaseModel

import scancp
from scancp._for_pipeline.errors import RunError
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
    new_run_id,
    refuse_foreign_pointer,
)
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache, digest, uses_entry
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.ledger.accounts import changes_owed
from scancp_pipeline.tasks.ledger.history import open_journal
from scancp_pipeline.tasks.ledger.journal import Journal
from scancp_pipeline.tasks.ledger.recording import Occasion, record
from scancp_pipeline.tasks.ledger.renames import landmarks_for
from scancp_pipeline.tasks.ledger.survey import SAMPLE_COLUMNS, Survey
from scancp_pipeline.tasks.ledger.worth import cautions, limits_for
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import run_log, terminal
from scancp_pipeline.tasks.orchestration.progress import Fitted
from scancp_pipeline.tasks.output.findings import SUSPECTED, Findings, from_parquet, stored_table
from scancp_pipeline.tasks.output.report import report_page
from scancp_pipeline.tasks.output.table_files import table_files, with_marks
from scancp_pipeline.tasks.output.table_form import TableForm
from scancp_pipeline.tasks.retest import retest_all

DEPENDENCIES = ("numpy", "pandas", "numba", "torch", "pytorch-lightning", "prefect", "dask")


@dataclass(frozen=True, eq=False)
class Published:
    """A stored run, with its changepoint table at hand, and the count of changes that it had to tell of."""

    stored: StoredRun
    changes: pd.DataFrame
    worth_telling: int = 0


class UndeliveredError(RunError):
    """A run is stored, but someone could not be told of it."""

    def __init__(self, text: str, published: Published | None = None) -> None:
        super().__init__(text)
        self.published = published


@dataclass(frozen=True, eq=False)
class Destination:
    """Where a run goes: its output's ledger, its place in that, and the id of the run that it follows."""

    journal: Journal
    occasion: Occasion
    previous: str | None

    @property
    def folder(self) -> Folder:
        """The run's own folder."""
        return self.journal.out / "runs" / self.occasion.run


@task("read the ledger")
def read_ledger(out: Folder, receivers: list[str]) -> Destination:
    """See what the output holds, before any work, and before this run has added to it."""
    started, previous = datetime.now(UTC), None
    try:
        previous = StoredRun.latest(out)
    except DamagedRunError as error:
        refuse_foreign_pointer(out)
        known = open_journal(out).read().notes.started
        outcome = "" if known else ", so every change counts as new"
        for logger in (terminal, run_log()):
            logger.warning("The previous run cannot be read%s: %s", outcome, error)
    journal = open_journal(out)
    occasion = Occasion(new_run_id(), started, journal.read().notes.started, receivers)
    return Destination(journal, occasion, previous.manifest.id if previous else None)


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
    ledger = to.journal.known
    shares = landmarks_for(ledger.series, [batch.series for batch in fleet.batches])
    futures = [
        write_part.submit(workers, cache, batch, quoted(known), to.folder, number)
        for number, (batch, known) in enumerate(zip(fleet.batches, shares, strict=True))
    ]
    written = [future.result() for future in futures]
    findings = Findings.joined([each.findings for each in written], form.time_type)
    parts = {name: sha256 for each in written for name, sha256 in each.hashes.items()}
    survey = Survey.joined([each.survey for each in written], fleet.rejected, joint=analysis.mode == "sync")
    for caution in cautions(survey.series, limits_for(survey.series.index, analysis), analysis):
        for logger in (terminal, run_log()):
            logger.warning(caution)
    survey = retest_all(workers, cache, fleet, analysis, ledger, survey)
    recorded = record_run(quoted(fleet), quoted(findings), quoted(survey), analysis, quoted(to))
    return publish(cache, quoted(fleet), quoted(recorded), parts, analysis, fitted, quoted(to))


@dataclass(frozen=True, eq=False)
class Part:
    """A batch's findings but for the decomposition, the hash of the file that has that, and its survey."""

    findings: Findings
    hashes: dict[str, str]
    survey: Survey


@task("write the decomposition of {batch}")
def write_part(
    workers: Workers, cache: Cache, batch: Batch, known: pd.DataFrame, folder: Folder, number: int
) -> Part:
    """Have a worker write the batch's largest table, and survey it."""
    return workers.call(_copy_part, cache, batch, known, folder, f"{DECOMPOSITION}/part-{number:05}.parquet")


@dataclass(frozen=True, eq=False)
class Recorded:
    """A run that is in the ledger: its findings with their ids, and the hashes of their files."""

    findings: Findings
    hashes: dict[str, str]
    made: datetime
    worth_telling: int


@task("record the changes")
def record_run(
    fleet: Fleet, findings: Findings, survey: Survey, analysis: Analysis, to: Destination
) -> Recorded:
    """Write the tables and the report, and then the ledger's entry. They show its ids, so they must agree."""
    written, run = None, to.occasion.run
    while True:
        now = datetime.now(UTC)
        entry, marks = record(to.journal.read(), survey, analysis, to.occasion, now)
        if written is None or not marks.equals(written):
            changes = with_marks(findings.tables["changepoints"], marks)
            marked = replace(findings, tables={**findings.tables, "changepoints": changes})
            files, written, made = table_files(marked), marks, now
            files[REPORT] = report_page(
                analysis, fleet.intake, marked, fleet.rejected, made=made, run_id=run, states=marks["state"]
            )
            to.folder.each(lambda file: to.folder.write(*file, durable=True), files.items())
        if to.journal.append(entry):
            hashes = {name: digest(content) for name, content in files.items()}
            return Recorded(marked, hashes, made, changes_owed(to.journal.known, to.occasion.receivers))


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


def _copy_part(cache: Cache, batch: Batch, known: pd.DataFrame, folder: Folder, name: str) -> Part:
    content = cache.get(batch.entries["findings"])
    part = stored_table(content, DECOMPOSITION)
    folder.write(name, part, durable=True)
    findings, samples = (
        Findings.from_bytes(content, leave_out=DECOMPOSITION),
        from_parquet(part, SAMPLE_COLUMNS),
    )
    survey = Survey.of(samples, findings.tables["changepoints"], findings.tables.pop(SUSPECTED), known)
    return Part(findings, {name: digest(part)}, survey)


def _as_file(model: BaseModel) -> bytes:
    return f"{model.model_dump_json(indent=2)}\n".encode()
