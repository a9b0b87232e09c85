"""Decide which receivers a message waits for, and let people resend or drop it."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.receiver import SERVER, TEMPORARY_SERVER
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.notes import Delivery, Message, Notes, Queue, Route

KEPT = timedelta(days=30)  # how long messages wait for a receiver that no run names any more


def routes_after(ledger: Ledger, present: Mapping[str, Route], now: datetime) -> dict[str, Route]:
    """Every receiver of a run's messages.

    One that this run lacks gets them too, or a run by hand would swallow the scheduled run's alert.
    """
    messages = ledger.notes.messages
    forgotten = {
        each.receiver for each in ledger.notes.deliveries if now - messages[each.message].created > KEPT
    }
    absent = {name: queue.route for name, queue in ledger.queues.items() if name != TEMPORARY_SERVER}
    return {name: route for name, route in absent.items() if name not in forgotten} | dict(present)


def queued(
    ledger: Ledger, present: Mapping[str, Route], messages: Sequence[tuple[Message, list[str]]], now: datetime
) -> Notes:
    """The notes that add a run's messages, and that open and close queues.

    A new receiver takes over the undelivered messages of those that it replaces, as when a wrong address is
    corrected.
    """
    known, routes = ledger.queues, routes_after(ledger, present, now)
    newcomers = {name: route for name, route in present.items() if name not in known}
    heirs = {
        name: [each for each, route in newcomers.items() if _can_replace(each, route, name, queue.route)]
        for name, queue in known.items()
        if name not in present and not queue.replaced
    }
    queues: dict[str, Queue | None] = {name: Queue(route=route) for name, route in newcomers.items()}
    for name, queue in known.items():
        replaced = name not in present and (queue.replaced or bool(heirs[name]))
        kept = (
            queue.model_copy(update={"route": routes[name], "replaced": replaced}) if name in routes else None
        )
        if kept != queue:
            queues[name] = kept

    deliveries = []
    for each in ledger.notes.deliveries:
        deliveries += [
            Delivery(receiver=heir, message=each.message, run=each.run)
            for heir in heirs.get(each.receiver, [])
        ]
        if each.receiver not in routes:
            deliveries.append(each.but(state="dropped"))
    for message, receivers in messages:
        deliveries += [Delivery(receiver=name, message=message.id, run=message.run) for name in receivers]
    return Notes(
        messages={message.id: message for message, _ in messages}, queues=queues, deliveries=deliveries
    )


def changes_pending(ledger: Ledger, receivers: Collection[str]) -> int:
    """How many changes and suspicions a run is the first to send to Prefect: its own, and a killed run's."""
    messages = [
        ledger.notes.messages[each.message]
        for each in ledger.notes.deliveries
        if each.receiver in receivers and _kind(each.receiver) == _kind(SERVER) and each.state == "pending"
    ]
    return sum(message.count + len(message.suspected) for message in messages)


def resending(ledger: Ledger, ids: Sequence[str]) -> Ledger:
    """The entry that gives these messages a fresh start."""
    fresh = [each.but(state="pending", refusals=0, refused_alone=False) for each in _named(ledger, ids)]
    return Ledger(notes=Notes(deliveries=fresh))


def dropping(ledger: Ledger, ids: Sequence[str]) -> Ledger:
    """The entry that gives these messages up."""
    return Ledger(notes=Notes(deliveries=[each.but(state="dropped") for each in _named(ledger, ids)]))


def message_id(text: str) -> str:
    """A message's id, from itself or from the id of one of its POSTs."""
    return text.partition("-")[0]


def _named(ledger: Ledger, ids: Sequence[str]) -> list[Delivery]:
    """Each message where it is parked. If it is parked nowhere, where it is pending."""
    named = []
    for text in ids:
        own = [each for each in ledger.undelivered if each.message == message_id(text)]
        if not own:
            raise InputError(
                f"The outbox has no message {text!a}, so nothing was done. `scancp outbox` lists the ids."
            )
        named += [each for each in own if each.state == "parked"] or own
    return named


def _can_replace(name: str, route: Route, old_name: str, old: Route) -> bool:
    return _kind(name) == _kind(old_name) and (
        route.groups is None or old.groups is None or not set(route.groups).isdisjoint(old.groups)
    )


def _kind(receiver: str) -> str:
    return receiver.partition(":")[0]
