"""Triage one output's alerts. The commands and the review page both act through this."""

import threading
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

from scancp._storage.conditional_writes import require_conditional_writes
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger import triage
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.history import existing_journal, read_ledger
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.outbox import queues
from scancp_pipeline.alerts.overview import Overview

FRESH = timedelta(seconds=30)  # how long an overview is kept, since mutes end by themselves


class Review:
    """Reads and writes an output's ledger, safely beside other threads, people and runs.

    Reading needs no right to write. An id is of a change, or of an incident and so of all its changes.

    Raises:
        InputError: If the output holds no run. Each action raises it too, for a mistake of the user's.
    """

    def __init__(self, out: Folder) -> None:
        self._journal = Journal(out)
        self._lock = threading.Lock()
        self._may_write = False
        ledger = self._journal.read()
        self._overview = Overview(ledger if ledger.notes.started else read_ledger(out), datetime.now(UTC))

    def overview(self) -> Overview:
        """The ledger as it is now."""
        with self._lock:
            ledger, now = self._journal.read(), datetime.now(UTC)
            if not self._journal.number:  # It was made from the stored runs, and nobody has written since.
                ledger = self._overview.ledger
            if ledger is not self._overview.ledger or now - self._overview.now > FRESH:
                self._overview = Overview(ledger, now)
            return self._overview

    def acknowledge(self, ids: Sequence[str], note: str = "", *, undo: bool = False) -> None:
        """Say that someone has seen to these."""
        self._write(lambda ledger: triage.acknowledgement(ledger, ids, note=note, undo=undo))

    def dismiss(self, ids: Sequence[str], note: str = "", *, alike: bool = False, undo: bool = False) -> None:
        """Mark these as false alarms. With `alike`, no larger change like them is sent for 30 days."""
        if undo:
            self._write(lambda ledger: triage.undone_dismissal(ledger, ids))
        else:
            self._write(
                lambda ledger: triage.dismissal(ledger, ids, datetime.now(UTC), note=note, alike=alike)
            )

    def mute(self, pattern: str, until: datetime | None = None) -> None:
        """Send no alerts about the series that match a name or some labels."""
        self._write(lambda ledger: triage.mute(ledger, pattern, until, datetime.now(UTC)))

    def unmute(self, pattern: str) -> None:
        """End a pattern's mute."""
        self._write(lambda ledger: triage.unmute(ledger, pattern, datetime.now(UTC)))

    def resend(self, ids: Sequence[str]) -> None:
        """Make parked messages pending again."""
        self._write(lambda ledger: queues.resending(ledger, ids))

    def drop(self, ids: Sequence[str]) -> None:
        """Give up on undelivered messages."""
        self._write(lambda ledger: queues.dropping(ledger, ids))

    def _write(self, entry_for: Callable[[Ledger], Ledger]) -> None:
        with self._lock:
            if not self._may_write:
                require_conditional_writes(self._journal.out)
                self._may_write = True
            if not self._journal.number:
                self._journal = existing_journal(self._journal.out)
            self._journal.update(entry_for)
