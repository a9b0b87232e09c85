"""`scancp alerts`."""

from argparse import Namespace
from datetime import UTC, datetime

from scancp._set_aside import reasons
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.health import in_trouble
from scancp_pipeline.alerts.ledger.history import read_ledger
from scancp_pipeline.alerts.ledger.triage import listing, mutes_in_force
from scancp_pipeline.cli.printing import PRINTED_REASONS, print_table
from scancp_pipeline.cli.status import Status
from scancp_pipeline.tasks.orchestration.log import terminal

_ONLY_IN_JSON = ["shift", "p_value", "ended_by"]


def main(arguments: Namespace) -> int:
    ledger, now = read_ledger(Folder.at(without_credentials(arguments.url))), datetime.now(UTC)
    table = listing(ledger.changes.sort_values(["first_run", "series", "at", "position"]), ledger, now)
    if not arguments.json:
        table = table.drop(columns=_ONLY_IN_JSON + ["suspected"] * (not table["suspected"].any()))
    print_table(table, as_json=arguments.json)
    for pattern, until in mutes_in_force(ledger, now).items():
        terminal.info("Muted: %r%s", pattern, f", until {until:%Y-%m-%d %H:%M} UTC" if until else "")
    if silent := dict(ledger.series.loc[in_trouble(ledger.series), ["name", "trouble"]].to_numpy()):
        terminal.warning("\n".join([f"Silent: {len(silent):,} series", *reasons(silent, PRINTED_REASONS)]))
    if waiting := len(ledger.notes.messages):
        terminal.warning("Messages that some receiver has yet to confirm: %d", waiting)
    return Status.DONE
