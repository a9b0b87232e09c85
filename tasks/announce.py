"""The last stage: send what the ledger owes, and leave artifacts in Prefect's UI."""

import re
from collections.abc import Sequence

from prefect.artifacts import create_link_artifact, create_markdown_artifact, create_table_artifact

from scancp._runs.manifest import REPORT
from scancp._set_aside import reasons
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.addresses import VARIABLE, addressed_receivers
from scancp_pipeline.alerts.channels.receiver import ADDRESS, Receiver
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.outbox.delivery import Delivery, report_link
from scancp_pipeline.schemas.rows import as_rows
from scancp_pipeline.tasks.orchestration.artifacts import optional_artifact
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.events import Events
from scancp_pipeline.tasks.orchestration.log import run_log, terminal, warn
from scancp_pipeline.tasks.output.summary import describe_run
from scancp_pipeline.tasks.publish import Published

TABLE_ROWS = 500  # The server keeps these in its database. The stored run has every row.


class UndeliveredError(RunError):
    """A run is stored, but someone could not be told of it. `unreached` has their labels."""

    def __init__(
        self, text: str, published: Published | None = None, unreached: tuple[str, ...] = ()
    ) -> None:
        super().__init__(text)
        self.published, self.unreached = published, unreached


def receivers_of_run() -> list[Receiver]:
    """Those whom this run can tell."""
    return [*addressed_receivers(), Events()]


def announce_all(journal: Journal, receivers: Sequence[Receiver], published: Published) -> None:
    """Tell everyone. If anyone could not be told, fail once the others have been."""
    delivery = Delivery(journal, published.stored.manifest.id)
    faults = announce(delivery, quoted(receivers))
    _leave_artifacts(journal.out, published)
    named = [each.label for each in receivers if each.id.startswith(ADDRESS)]
    if told := [label for label in named if label in delivery.told and label not in faults]:
        for logger in (terminal, run_log()):
            logger.info("Told %s.", ", ".join(told))
    elif named and not faults:
        terminal.info("Nothing new to tell.")
    waiting = any(one.owed for name, one in journal.known.accounts.items() if name.startswith(ADDRESS))
    if waiting and not named:
        warn("Messages wait for the next run that has %s set, as earlier runs had.", VARIABLE)
    if faults:
        lines = [f"Could not tell {label}: {fault}." for label, fault in faults.items()]
        raise UndeliveredError(
            "\n".join([*lines, "The run is stored, and the next one sends what is left."]),
            published,
            tuple(faults),
        )


@task("announce")
def announce(delivery: Delivery, receivers: Sequence[Receiver]) -> dict[str, str]:
    """Send the messages of this run, and those that earlier ones left. Return the faults."""
    return delivery.to_all(receivers)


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
