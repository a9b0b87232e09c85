"""The last stage: send what the ledger owes, and leave artifacts in Prefect's UI."""

import re
from collections.abc import Sequence

from prefect.artifacts import create_link_artifact, create_markdown_artifact, create_table_artifact

from scancp._for_pipeline.errors import RunError
from scancp._for_pipeline.series import reasons
from scancp._for_pipeline.storage import REPORT, Folder
from scancp_pipeline.tasks.cache.entries import digest
from scancp_pipeline.tasks.ledger.accounts import ADDRESS
from scancp_pipeline.tasks.ledger.journal import Journal
from scancp_pipeline.tasks.notify.addresses import VARIABLE, addressed_receivers
from scancp_pipeline.tasks.notify.delivery import Delivery, report_link
from scancp_pipeline.tasks.notify.events import Events
from scancp_pipeline.tasks.notify.receiver import Receiver
from scancp_pipeline.tasks.orchestration.artifacts import optional_artifact
from scancp_pipeline.tasks.orchestration.decorators import quoted, task
from scancp_pipeline.tasks.orchestration.log import run_log, terminal, warn
from scancp_pipeline.tasks.output.summary import as_rows, describe_run
from scancp_pipeline.tasks.publish import Published

TABLE_ROWS = 500  # The server keeps these in its database. The stored run has every row.


class UndeliveredError(RunError):
    """A run is stored, but someone could not be told of it."""

    def __init__(self, text: str, published: Published | None = None) -> None:
        super().__init__(text)
        self.published = published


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
            "\n".join([*lines, "The run is stored, and the next one sends what is left."]), published
        )


@task("announce")
def announce(delivery: Delivery, receivers: Sequence[Receiver]) -> dict[str, str]:
    """Send the messages of this run, and those that earlier ones left. Return the faults."""
    return delivery.to_all(receivers)


def _leave_artifacts(out: Folder, published: Published) -> None:
    manifest, changes, output = published.stored.manifest, published.changes, digest(out.url)[:8]
    lines = [describe_run(manifest, changes), *reasons(manifest.rejected)]
    rows = as_rows(changes.sort_values("new", ascending=False, kind="stable").head(TABLE_ROWS))
    with optional_artifact("summary"):
        create_markdown_artifact("\n\n".join(map(_escaped, lines)), key=f"scancp-summary-{output}")
    with optional_artifact("table"):
        create_table_artifact(rows, key=f"scancp-changes-{output}", description="The changes, new ones first")
    with optional_artifact("link"):
        create_link_artifact(report_link(published.stored.folder), REPORT, key=f"scancp-report-{output}")


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\`*_\[\]<>&#|~!\n]", lambda mark: f"&#{ord(mark[0])};", text.strip())
