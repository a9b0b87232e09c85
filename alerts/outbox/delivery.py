"""Send each receiver what it is owed: claim it, send it, and mark it once the receiver has confirmed."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from scancp._runs.manifest import MANIFEST, REPORT
from scancp._storage.folder import Folder, is_local
from scancp_pipeline.alerts.channels.receiver import DeliveryError, Receiver
from scancp_pipeline.alerts.channels.retries import send_in_time
from scancp_pipeline.alerts.ledger.contents import Ledger, Message, Notes, Queue
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.triage import states
from scancp_pipeline.alerts.messages.wording import Notification
from scancp_pipeline.alerts.outbox.claims import ClaimTimer, new_claim

POLL_SECONDS = 0.25


def report_link(run: Folder) -> str:
    """Where a run's report is."""
    report = f"{run.url}/{REPORT}"
    return Path(report).as_uri() if is_local(report) else report


class Delivery:
    """One finished run's deliveries. If the storage fails, `to_all` may be called again, and repeats nothing.

    Attributes:
        told: The labels of the receivers that have confirmed something.
    """

    def __init__(self, journal: Journal, run: str) -> None:
        self._journal, self._run, self._watch = journal, run, ClaimTimer()
        self._confirmed: set[tuple[str, str, int]] = set()
        self.told: list[str] = []

    def to_all(self, receivers: Sequence[Receiver]) -> dict[str, str]:
        """Return why each receiver that is still owed something did not get it, by its label."""
        return {each.label: fault for each in receivers if (fault := self._to(each))}

    def _to(self, receiver: Receiver) -> str | None:
        refused: dict[str, str] = {}
        while claimed := self._claim(receiver, refused):
            notification, part = claimed
            sending = (receiver.id, notification.message.id, part)
            try:
                if sending not in self._confirmed:
                    send_in_time(partial(receiver.send, notification, part))
                    self._confirmed.add(sending)
                    self.told += [receiver.label] * (receiver.label not in self.told)
            except DeliveryError as error:
                refused[notification.message.id] = str(error)
                if not error.answers:
                    return str(error)
            finally:
                self._journal.update(partial(self._release, sending, receiver.parts(notification)))
        return next(iter(refused.values()), None)

    def _claim(self, receiver: Receiver, refused: dict[str, str]) -> tuple[Notification, int] | None:
        """Wait until no other run is sending to the receiver, and claim its oldest message."""
        while True:
            ledger = self._journal.read()
            account = ledger.accounts.get(receiver.id, Queue())
            owed = [ledger.notes.messages[name] for name in account.owed if name not in refused]
            if not owed:
                return None
            if account.claim and account.claim.run != self._run and not self._watch.has_lapsed(account.claim):
                time.sleep(POLL_SECONDS)
                continue
            notification = self._letter(min(owed, key=lambda message: message.created), ledger)
            claimed = account.model_copy(update={"claim": new_claim(self._run)})
            if self._journal.append(Ledger(notes=Notes(accounts={receiver.id: claimed}))):
                return notification, account.owed[notification.message.id]

    def _release(self, sending: tuple[str, str, int], parts: int, ledger: Ledger) -> Ledger:
        receiver, message, part = sending
        if (account := ledger.accounts.get(receiver)) is None:
            return Ledger()
        owed = dict(account.owed)
        if sending in self._confirmed and owed.get(message) == part:
            owed[message] += 1
            if owed[message] >= parts:
                del owed[message]
        claim = None if account.claim and account.claim.run == self._run else account.claim
        return Ledger(
            notes=Notes(accounts={receiver: account.model_copy(update={"owed": owed, "claim": claim})})
        )

    def _letter(self, message: Message, ledger: Ledger) -> Notification:
        """A message that has waited shows its changes' present states, and links to a run that is whole."""
        out, run = self._journal.out, self._journal.out / "runs" / message.run
        if message.run != self._run:
            run = run if run.read(MANIFEST) else out / "runs" / self._run
            own = ledger.changes[ledger.changes["id"].isin([row["id"] for row in message.changes])]
            state = dict(zip(own["id"], states(own, ledger, datetime.now(UTC)), strict=True))
            changes = [row | {"state": state[row["id"]]} for row in message.changes]
            message = message.model_copy(update={"changes": changes})
        return Notification(message, out.url, run.url, report_link(run))
