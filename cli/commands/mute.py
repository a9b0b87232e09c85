"""`scancp mute`."""

import sys
from argparse import Namespace
from datetime import UTC, datetime, timedelta

from scancp._errors import InputError
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.history import existing_journal
from scancp_pipeline.alerts.ledger.triage import mute, unmute
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.schemas.alert_rules import name_pattern, seconds_in
from scancp_pipeline.tasks.orchestration.log import terminal


def main(arguments: Namespace) -> int:
    pattern, now = arguments.pattern, datetime.now(UTC)
    if arguments.undo and arguments.until:
        raise InputError("--undo ends a mute now, and --until ends it later. Give one.")
    until = None if arguments.until is None else _moment(arguments.until, now)
    journal = existing_journal(Folder.at(without_credentials(arguments.url)))
    if arguments.undo:
        journal.update(lambda ledger: unmute(ledger, pattern, now))
        write(sys.stdout, f"No longer muted: {pattern!r}\n")
        return Status.DONE
    journal.update(lambda ledger: mute(ledger, pattern, until, now))
    count = sum(map(bool, map(name_pattern(pattern).match, journal.read().series["name"])))
    ending = f"{until:%Y-%m-%d %H:%M} UTC" if until else "it is undone"
    write(sys.stdout, f"Muted {pattern!r}, which matches {count:,} series, until {ending}.\n")
    if not count:
        terminal.warning("A pattern must match a whole name. Quote it, and write * for any text.")
    return Status.DONE


def _moment(text: str, now: datetime) -> datetime:
    try:
        seconds = seconds_in(text)
        moment = datetime.fromisoformat(text) if seconds is None else now + timedelta(seconds=seconds)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"--until takes a time such as 2030-01-31T08:00, or a span from now such as 12h, not {text!r}."
        ) from None
    if moment <= now:
        raise InputError(f"--until {text} has passed. Give a later time. One without a zone is in UTC.")
    return moment
