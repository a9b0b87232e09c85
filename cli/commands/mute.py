"""`scancp mute`."""

import sys
from argparse import Namespace
from datetime import UTC, datetime

from scancp._errors import InputError
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.triage import parse_until
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.alerts.selectors import select
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.tasks.orchestration.log import terminal


def main(arguments: Namespace) -> int:
    pattern = arguments.pattern
    if arguments.undo and arguments.until:
        raise InputError("--undo ends a mute now, and --until ends it later. Give one.")
    until = None if arguments.until is None else parse_until(arguments.until, datetime.now(UTC))
    review = Review(Folder.at(without_credentials(arguments.url)))
    if arguments.undo:
        review.unmute(pattern)
        write(sys.stdout, f"No longer muted: {pattern!r}\n")
        return Status.DONE
    review.mute(pattern, until)
    series = review.overview().series()
    count = select(pattern, series["name"], series["labels"]).sum()
    ending = f"{until:%Y-%m-%d %H:%M} UTC" if until else "it is undone"
    write(sys.stdout, f"Muted {pattern!r}, which matches {count:,} series, until {ending}.\n")
    if not count:
        terminal.warning(
            "A pattern must match a whole name, or be labels such as service=cart,zone=b. "
            "Quote it, and write * for any text."
        )
    return Status.DONE
