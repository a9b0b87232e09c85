"""The stage that enters a run in the ledger, and writes the files that show its ids."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

from scancp._errors import InputError
from scancp._runs.file_names import new_run_id, refuse_foreign_pointer
from scancp._runs.manifest import REPORT
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.incidents.events import Events
from scancp_pipeline.alerts.ledger.history import open_journal
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.progress import time_warnings
from scancp_pipeline.alerts.ledger.survey import Survey
from scancp_pipeline.alerts.outbox.queues import changes_pending
from scancp_pipeline.alerts.preflight import events_of
from scancp_pipeline.alerts.recording import RunInfo, record, series_of
from scancp_pipeline.schemas.job import Analysis
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.orchestration.events import ROUTE
from scancp_pipeline.tasks.orchestration.fleet import Fleet
from scancp_pipeline.tasks.orchestration.log import warn
from scancp_pipeline.tasks.output.findings import Findings
from scancp_pipeline.tasks.output.report import report_page
from scancp_pipeline.tasks.output.table_files import table_files, with_marks


@dataclass(frozen=True, eq=False)
class Destination:
    """Where a run goes: its output's ledger, its place in that, and the id of the run that it follows."""

    journal: Journal
    occasion: RunInfo
    previous: str | None

    @property
    def folder(self) -> Folder:
        """The run's own folder."""
        return self.journal.out / "runs" / self.occasion.run


@task("read the ledger")
def read_ledger(out: Folder, receivers: list[str]) -> Destination:
    """See what the output holds, before any work, and before this run has added to it."""
    started = datetime.now(UTC)
    previous = None
    try:
        previous = StoredRun.latest(out)
    except DamagedRunError as error:
        refuse_foreign_pointer(out)
        known = open_journal(out).read().notes.started
        outcome = "" if known else ", so every change counts as new"
        warn("The previous run cannot be read%s: %s", outcome, error)
    journal = open_journal(out)
    routes = dict.fromkeys(receivers, ROUTE) | {each.id: each.route for each in addressed_receivers()}
    occasion = RunInfo(new_run_id(), started, journal.read().notes.started, receivers, routes)
    return Destination(journal, occasion, previous.manifest.id if previous else None)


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
    run = to.occasion.run
    written = None
    events = _events(analysis)
    for warning in time_warnings(series_of(to.journal.read(), survey, to.occasion, datetime.now(UTC))):
        warn("%s", warning)
    while True:
        now = datetime.now(UTC)
        entry, marks = record(to.journal.read(), survey, analysis, to.occasion, now, events)
        if written is None or not marks.equals(written):
            changes = with_marks(findings.tables["changepoints"], marks)
            marked = replace(findings, tables={**findings.tables, "changepoints": changes})
            files, written, made = table_files(marked), marks, now
            files[REPORT] = report_page(
                analysis,
                fleet.intake,
                marked,
                fleet.rejected,
                made=made,
                run_id=run,
                states=marks["state"],
                ledger=to.journal.known.after([entry]),
            )
            to.folder.each(lambda file: to.folder.write(*file, durable=True), files.items())
        if to.journal.append(entry):
            hashes = {name: digest(content) for name, content in files.items()}
            return Recorded(marked, hashes, made, changes_pending(to.journal.known, to.occasion.receivers))


def _events(analysis: Analysis) -> Events | None:
    """The table was checked before the work. If it has broken since, the alerts go without it."""
    try:
        return events_of(analysis)
    except (InputError, RunError) as error:
        warn("This run's incidents have no events. %s", error)
        return None
