"""The last stage: send the pending messages, and leave artifacts in Prefect's UI."""

import re
from collections.abc import Sequence

from prefect.artifacts import create_link_artifact, create_markdown_artifact, create_table_artifact

from scancp._runs.manifest import REPORT
from scancp._set_aside import reasons
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.addresses import VARIABLE, addressed_receivers
from scancp_pipeline.alerts.channels.failures import resolve_failure
from scancp_pipeline.alerts.channels.receiver import ADDRESS, Receiver
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.outbox.delivery import Dispatcher, report_link
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.orchestration.artifacts import optional_artifact
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.events import Events
from scancp_pipeline.tasks.orchestration.log import run_log, terminal, warn
from scancp_pipeline.tasks.output.summary import describe_run
from scancp_pipeline.tasks.publish import Published

TABLE_ROWS = 500  # The server keeps these in its database. The stored run has every row.


class UndeliveredError(RunError):
    """A run is stored, but someone could not be notified. `unreached` has their labels."""

    def __init__(
        self, text: str, published: Published | None = None, unreached: tuple[str, ...] = ()
    ) -> None:
        super().__init__(text)
        self.published = published
        self.unreached = unreached


def receivers_of_run() -> list[Receiver]:
    """Those whom this run can notify."""
    return [*addressed_receivers(), Events()]


def announce_all(journal: Journal, receivers: Sequence[Receiver], published: Published) -> None:
    """Notify every receiver. If any could not be reached, fail once the others have been."""
    dispatcher = Dispatcher(journal, published.stored.manifest.id)
    faults = announce(dispatcher, quoted(receivers))
    _leave_artifacts(journal.out, published)
    named = [each.route.label for each in receivers if each.id.startswith(ADDRESS)]
    if notified := [label for label in named if label in dispatcher.notified and label not in faults]:
        for logger in (terminal, run_log()):
            logger.info("Notified %s.", ", ".join(notified))
    elif named and not faults:
        terminal.info("No new alerts.")

    waiting = journal.known.undelivered
    if not named and any(each.state == "pending" and each.receiver.startswith(ADDRESS) for each in waiting):
        warn("Messages wait for the next run that has %s set, as earlier runs had.", VARIABLE)
    if parked := {each.message for each in waiting if each.state == "parked"}:
        warn(
            "Messages that are parked, since a receiver kept refusing them: %d. `scancp outbox %s` lists, "
            "resends and drops them.",
            len(parked),
            journal.out.url,
        )
    if faults:
        lines = [f"Could not notify {label}: {fault}." for label, fault in faults.items()]
        raise UndeliveredError(
            "\n".join([*lines, "The run is stored, and the next one sends what is still pending."]),
            published,
            tuple(faults),
        )
    resolve_failure(journal.out.url, receivers)


@task("announce")
def announce(dispatcher: Dispatcher, receivers: Sequence[Receiver]) -> dict[str, str]:
    """Send the messages of this run, and those that earlier ones left. Return the faults."""
    return dispatcher.to_all(receivers)


def _leave_artifacts(out: Folder, published: Published) -> None:
    manifest, changes, output = published.stored.manifest, published.changes, digest(out.url)[:8]
    lines = [describe_run(manifest, changes), *reasons(manifest.rejected)]
    rows = as_rows(changes.sort_values("new", ascending=False, kind="stable").head(TABLE_ROWS))
    summary, link = "\n\n".join(map(_escaped, lines)), report_link(published.stored.folder)
    about = "The changes, new ones first"
    optional_artifact("summary", lambda: create_markdown_artifact(summary, key=f"scancp-summary-{output}"))
    optional_artifact("table", lambda: create_table_artifact(rows, f"scancp-changes-{output}", about))
    optional_artifact("link", lambda: create_link_artifact(link, REPORT, key=f"scancp-report-{output}"))


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\`*_\[\]<>&#|~!\n]", lambda mark: f"&#{ord(mark[0])};", text.strip())
