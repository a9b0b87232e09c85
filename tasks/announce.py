"""The stage that tells Prefect what a run found: artifacts for people, and an event for automations."""

import re
from pathlib import Path
from typing import Any

from prefect.artifacts import create_link_artifact, create_markdown_artifact, create_table_artifact
from prefect.events import emit_event

from scancp._for_pipeline.series import reasons
from scancp._for_pipeline.storage import REPORT, Folder, is_local
from scancp_pipeline.tasks.cache.entries import digest
from scancp_pipeline.tasks.orchestration.decorators import task
from scancp_pipeline.tasks.output.summary import as_rows, describe_run
from scancp_pipeline.tasks.publish import Published

NEW_CHANGES = "scancp.changes.new"
# The server keeps these in its database. The stored run has every row.
TABLE_ROWS = 500
EVENT_ROWS = 50


@task("announce")
def announce(out: Folder, published: Published) -> None:
    """Create the run's artifacts, and emit an event if any change is new."""
    manifest, changes = published.stored.manifest, published.changes
    report = f"{published.stored.folder.url}/{REPORT}"
    link = Path(report).as_uri() if is_local(report) else report
    output = digest(out.url)[:8]
    lines = [describe_run(manifest, changes), *reasons(manifest.rejected)]
    rows = as_rows(changes.sort_values("new", ascending=False, kind="stable").head(TABLE_ROWS))
    create_markdown_artifact("\n\n".join(map(_escaped, lines)), key=f"scancp-summary-{output}")
    create_table_artifact(rows, key=f"scancp-changes-{output}", description="The changes, new ones first")
    create_link_artifact(link, link_text=REPORT, key=f"scancp-report-{output}")
    new = changes[changes["new"]]
    if len(new):
        payload: dict[str, Any] = {"count": len(new), "changes": as_rows(new.head(EVENT_ROWS))}
        emit_event(
            NEW_CHANGES,
            resource={"prefect.resource.id": f"scancp.output.{output}", "prefect.resource.name": out.url},
            payload=payload | {"run": published.stored.folder.url, "report": link},
        )


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\`*_\[\]<>&#|~!\n]", lambda mark: f"&#{ord(mark[0])};", text.strip())
