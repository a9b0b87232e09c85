"""Send each receiver its pending messages: claim the receiver, send, and record what it answered."""

import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from scancp._runs.manifest import MANIFEST, REPORT
from scancp._runs.stored_run import DamagedRunError, StoredRun
from scancp._storage.folder import Folder, is_local
from scancp_pipeline.alerts.channels.receiver import DeliveryError, Receiver
from scancp_pipeline.alerts.channels.retries import send_in_time
from scancp_pipeline.alerts.composing import described_incidents
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.notes import Delivery, Message, Notes, Row
from scancp_pipeline.alerts.ledger.triage import states
from scancp_pipeline.alerts.messages.wording import Notification
from scancp_pipeline.alerts.outbox.claims import ClaimTimer, new_claim
from scancp_pipeline.alerts.outbox.fates import MOST_REFUSALS, after_failure, after_success, now_that_it_is_up

POLL_SECONDS = 0.25
OUTAGE = 2  # messages in a row that must go unanswered, for the receiver to count as down
LONGEST_WAIT = timedelta(hours=1)  # that a receiver may ask for


def report_link(run: Folder) -> str:
    """Where a run's report is."""
    report = f"{run.url}/{REPORT}"
    return Path(report).as_uri() if is_local(report) else report


@dataclass
class _Turn:
    """One run's tries at one receiver.

    Attributes:
        failed: The messages that it did not confirm. Each is tried once in a run.
        unanswered: Those of them that met what may be an outage, since it last confirmed one.
        fault: The first reason to fail the run.
    """

    failed: set[str] = field(default_factory=set)
    unanswered: list[str] = field(default_factory=list)
    fault: str | None = None


class Dispatcher:
    """One process's deliveries. If the storage fails, `to_all` may be called again, and repeats nothing.

    Args:
        journal: The output's ledger.
        run: The id under which it claims receivers.
        only: The messages to send, if not all.

    Attributes:
        notified: The labels of the receivers that have confirmed something.
    """

    def __init__(self, journal: Journal, run: str, only: Collection[str] | None = None) -> None:
        self._journal = journal
        self._run = run
        self._only = only
        self._timer = ClaimTimer()
        self._confirmed: set[tuple[str, str, int]] = set()
        self._refreshed: dict[str, Message] = {}
        self.notified: list[str] = []

    def to_all(self, receivers: Sequence[Receiver]) -> dict[str, str]:
        """Return why each receiver that lacks a pending message did not get it, by its label."""
        return {each.route.label: fault for each in receivers if (fault := self._to(each))}

    def _to(self, receiver: Receiver) -> str | None:
        turn = _Turn()
        while len(turn.unanswered) < OUTAGE and (delivery := self._claim(receiver, turn)):
            notification = self._notification(delivery)
            error = None
            try:
                self._send(receiver, notification, delivery)
            except DeliveryError as failure:
                error = failure
            finally:
                self._journal.update(partial(self._release, receiver, notification, delivery, error, turn))
            if error is None:
                turn.unanswered.clear()
                continue
            turn.failed.add(delivery.message)
            if not error.refused:
                turn.unanswered.append(delivery.message)
            if delivery.refusals < MOST_REFUSALS:  # One that has been parked fails no further run.
                turn.fault = turn.fault or str(error)
        return turn.fault

    def _send(self, receiver: Receiver, notification: Notification, delivery: Delivery) -> None:
        if (sending := (*delivery.key, delivery.part)) in self._confirmed:
            return
        if delivery.part < receiver.parts(notification):
            send_in_time(partial(receiver.send, notification, delivery.part))
            if receiver.route.label not in self.notified:
                self.notified.append(receiver.route.label)
        self._confirmed.add(sending)

    def _claim(self, receiver: Receiver, turn: _Turn) -> Delivery | None:
        """Wait until no other run is sending to the receiver, and claim it for its next message."""
        while True:
            ledger = self._journal.read()
            if (delivery := self._next(ledger, receiver, turn)) is None:
                return None
            queue = ledger.queues[receiver.id]
            if queue.not_before and queue.not_before > datetime.now(UTC):
                turn.fault = turn.fault or f"it asked for a pause until {queue.not_before:%H:%M:%S} UTC"
                return None
            if queue.claim and queue.claim.run != self._run and not self._timer.has_lapsed(queue.claim):
                time.sleep(POLL_SECONDS)
                continue
            claimed = queue.model_copy(update={"claim": new_claim(self._run), "not_before": None})
            if self._journal.append(Ledger(notes=Notes(queues={receiver.id: claimed}))):
                return delivery

    def _next(self, ledger: Ledger, receiver: Receiver, turn: _Turn) -> Delivery | None:
        """The oldest message. If that went unanswered, the least tried, to see if the receiver is down."""
        pending = [
            each
            for each in ledger.notes.deliveries
            if each.receiver == receiver.id and each.state == "pending" and each.message not in turn.failed
            if self._only is None or each.message in self._only
        ]
        pending.sort(key=lambda each: ledger.notes.messages[each.message].created)
        return min(pending, key=lambda each: each.tries if turn.unanswered else 0, default=None)

    def _release(
        self,
        receiver: Receiver,
        notification: Notification,
        sent: Delivery,
        error: DeliveryError | None,
        turn: _Turn,
        ledger: Ledger,
    ) -> Ledger:
        """The entry that ends the claim, and records the outcome unless another process has meanwhile."""
        if (queue := ledger.queues.get(receiver.id)) is None:
            return Ledger()
        if queue.claim and queue.claim.run == self._run:
            queue = queue.model_copy(update={"claim": None})
        if error and error.retry_after:
            wait = timedelta(seconds=min(error.retry_after, LONGEST_WAIT.total_seconds()))
            queue = queue.model_copy(update={"not_before": datetime.now(UTC) + wait})

        others = {each.message: each for each in ledger.notes.deliveries if each.receiver == receiver.id}
        delivery = others.pop(sent.message, None)
        outcomes = []
        if delivery and delivery.part == sent.part:
            if error:
                outcomes = [after_failure(delivery.but(reached=tuple(sorted(notification.reached))), error)]
            elif (*sent.key, sent.part) in self._confirmed:
                parts = receiver.parts(notification)
                outcomes = [after_success(delivery, parts)]
                outcomes += now_that_it_is_up(delivery, others.values(), turn.unanswered) if parts else []
        return Ledger(notes=Notes(queues={receiver.id: queue}, deliveries=outcomes))

    def _notification(self, delivery: Delivery) -> Notification:
        """A message that has waited shows the present states, and links to a run that is whole."""
        ledger, out = self._journal.known, self._journal.out
        message = ledger.notes.messages[delivery.message]
        run = out / "runs" / message.run
        if message.run != self._run:
            if message.id not in self._refreshed:
                self._refreshed[message.id] = _up_to_date(message, ledger)
            message = self._refreshed[message.id]
            if not run.read(MANIFEST):
                with suppress(DamagedRunError):
                    run = latest.folder if (latest := StoredRun.latest(out)) else run
        return Notification(message, out.url, run.url, report_link(run), set(delivery.reached))


def _up_to_date(message: Message, ledger: Ledger) -> Message:
    """The message with the states that the ledger has now. One of format 1 also gains its incidents."""
    now = datetime.now(UTC)
    ids = [row["id"] for row in (*message.changes, *message.suspected)]
    own = ledger.changes[ledger.changes["id"].isin(ids)]
    state = dict(zip(own["id"], states(own, ledger, now), strict=True))
    incident_id = dict(zip(own["id"], own["incident_id"], strict=True))
    wanted = {*incident_id.values(), *(row["id"] for row in message.resolved)}
    current = described_incidents(ledger, wanted, now)

    def with_state(incident: Row) -> Row:
        return incident | {"state": current.get(incident["id"], incident)["state"]}

    def with_incident(row: Row) -> Row:
        return {"incident_id": incident_id.get(row["id"])} | row

    incidents = message.incidents or [current[name] for name in dict.fromkeys(incident_id.values())]
    return message.model_copy(
        update={
            "changes": [
                with_incident(row) | {"state": state.get(row["id"], row["state"])} for row in message.changes
            ],
            "suspected": list(map(with_incident, message.suspected)),
            "incidents": list(map(with_state, incidents)),
            "resolved": list(map(with_state, message.resolved)),
        }
    )
