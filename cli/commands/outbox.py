"""`scancp outbox`."""

import json
import sys
import uuid
from argparse import Namespace

import pandas as pd

from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.outbox.delivery import Dispatcher
from scancp_pipeline.alerts.outbox.queues import message_id
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import printable, write
from scancp_pipeline.tasks.orchestration.log import terminal

ALL = "all"


def main(arguments: Namespace) -> int:
    out = Folder.at(without_credentials(arguments.url))
    review = Review(out)
    rows = review.overview().outbox()
    ids = list(dict.fromkeys(arguments.resend or arguments.drop or []))
    if ids == [ALL]:
        ids = list(dict.fromkeys(row["id"] for row in rows))
    if not ids:
        _print(rows, as_json=arguments.json)
        return Status.DONE
    if arguments.resend:
        return _resend(out, review, ids)
    review.drop(ids)
    write(sys.stdout, f"Dropped: {', '.join(ids)}\n")
    return Status.DONE


def _print(rows: list[Row], *, as_json: bool) -> None:
    if as_json:
        text = json.dumps(rows, indent=2)
    elif rows:
        table = pd.DataFrame(rows).drop(columns="changes").fillna("")
        text = table.assign(title=table["title"].map(printable)).to_string(index=False)
    else:
        text = "Every message has been delivered."
    write(sys.stdout, f"{text}\n")


def _resend(out: Folder, review: Review, ids: list[str]) -> Status:
    """Send at once to the addresses that this process has. The next run sends to any others."""
    receivers = addressed_receivers()
    review.resend(ids)
    messages = [message_id(each) for each in ids]
    faults = Dispatcher(Journal(out), uuid.uuid4().hex, messages).to_all(receivers)
    left = {row["id"] for row in review.overview().outbox()}
    for name in messages:
        write(sys.stdout, f"Pending, for the next run: {name}\n" if name in left else f"Delivered: {name}\n")
    for label, fault in faults.items():
        terminal.error("Could not notify %s: %s.", label, fault)
    return Status.FAILED if faults else Status.DONE
