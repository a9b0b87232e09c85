"""`scancp alerts`."""

import json
import sys
from argparse import Namespace

from scancp._direction import regressions_first
from scancp._plots.labels import counted
from scancp._set_aside import reasons
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.composing import described_incidents
from scancp_pipeline.alerts.ledger.health import in_trouble
from scancp_pipeline.alerts.ledger.repair import repair
from scancp_pipeline.alerts.ledger.triage import listing, mutes_in_force
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.cli.printing import PRINTED_REASONS, print_table
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import printable, write
from scancp_pipeline.tasks.orchestration.log import terminal

_ONLY_IN_JSON = ["shift", "p_value", "ended_by", "alike_of"]
_ONLY_IF_SET = ["suspected", "recovery"]


def main(arguments: Namespace) -> int:
    out = Folder.at(without_credentials(arguments.url))
    if arguments.repair:
        _repair(out)
    overview = Review(out).overview()
    if arguments.incidents:
        _print_incidents(overview, arguments.search or "", as_json=arguments.json)
    else:
        _print_changes(overview, arguments.search or "", as_json=arguments.json)
    _print_what_holds_alerts_back(overview)
    return Status.DONE


def _repair(out: Folder) -> None:
    outcome = repair(out)
    if not outcome.lost:
        terminal.info("The ledger needs no repair.")
        return
    terminal.warning(
        "Repaired the ledger without entries %s. Any acknowledgement, dismissal or mute in them is gone. "
        "The next run sends those of %s that pass the alert rules, though some may have been sent before.",
        ", ".join(map(str, outcome.lost)),
        counted(outcome.reopened, "change"),
    )


def _print_changes(overview: Overview, search: str, *, as_json: bool) -> None:
    changes = overview.changes(search).sort_values(["first_run", "series", "at", "position"])
    table = regressions_first(listing(changes, overview.ledger, overview.now))
    if not as_json:
        table = table.drop(columns=_ONLY_IN_JSON + [name for name in _ONLY_IF_SET if not table[name].any()])
    print_table(table, as_json=as_json)


def _print_incidents(overview: Overview, search: str, *, as_json: bool) -> None:
    ids = overview.incidents(search=search)["id"].tolist()
    described = described_incidents(overview.ledger, ids, overview.now)
    rows = [{name: cell for name, cell in described[each].items() if name != "alert_labels"} for each in ids]
    if as_json:
        write(sys.stdout, f"{json.dumps(rows, indent=2)}\n")
        return
    lines = []
    for row in rows:
        verdict = "" if row["severity"] == "change" else f"{row['severity']}: "
        lines.append("  ".join(filter(None, [row["id"], row["state"], row["time"], verdict + row["title"]])))
        if row["series_count"] > 1:
            lines.append(f"    {row['extent']}")
        lines += [f"    Event at {event['time']}: {event['text']}" for event in row["events"][:1]]
    write(sys.stdout, "".join(f"{printable(line)}\n" for line in lines or ["No incidents found."]))


def _print_what_holds_alerts_back(overview: Overview) -> None:
    ledger = overview.ledger
    for pattern, until in mutes_in_force(ledger, overview.now).items():
        terminal.info("Muted: %r%s", pattern, f", until {until:%Y-%m-%d %H:%M} UTC" if until else "")
    for row in overview.suppressions():
        terminal.info(
            "Dismissed with others like it: %s, until %s. It covers shifts %s in the %s of %r, up to %.4g.",
            *(row["id"], row["until"][:10], row["direction"], row["kind"], row["series"], row["size"] or 0),
        )
    if silent := dict(ledger.series.loc[in_trouble(ledger.series), ["name", "trouble"]].to_numpy()):
        terminal.warning("\n".join([f"Silent: {len(silent):,} series", *reasons(silent, PRINTED_REASONS)]))
    if waiting := len({row["id"] for row in overview.outbox()}):
        terminal.warning(
            "Messages that some receiver has yet to confirm: %d. `scancp outbox` lists them.", waiting
        )
