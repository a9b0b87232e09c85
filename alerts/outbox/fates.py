"""What becomes of a message after a try: it is delivered, stays pending, or is parked."""

from collections.abc import Collection

from scancp_pipeline.alerts.channels.receiver import DeliveryError
from scancp_pipeline.alerts.ledger.notes import Delivery

MOST_REFUSALS = 3  # runs in which a receiver that is up may refuse a message, before that is parked


def after_failure(delivery: Delivery, error: DeliveryError) -> Delivery:
    """An outage leaves the message pending, however long it lasts."""
    tried = delivery.but(tries=delivery.tries + 1, reason=str(error))
    return _refused(tried) if error.refused else tried


def after_success(delivery: Delivery, parts: int) -> Delivery:
    """The message once the receiver has confirmed one more of its parts."""
    part = delivery.part + 1
    return delivery.but(part=part, reached=(), state="delivered" if part >= parts else "pending")


def now_that_it_is_up(
    taken: Delivery, others: Collection[Delivery], unanswered: Collection[str]
) -> list[Delivery]:
    """What follows for a receiver's other messages from its taking one.

    Those that were `unanswered` a moment ago met no outage, and so were refused. And if it had been refusing
    every message, the fault was its own, so those that were parked meanwhile get one more try.
    """
    in_a_row = [each for each in others if each.refusals and not each.refused_alone]
    was_broken = len(in_a_row) + bool(taken.refusals and not taken.refused_alone) > 1
    changed = {
        each.message: each.but(refused_alone=True, state="pending" if was_broken else each.state)
        for each in in_a_row
    }
    changed |= {
        each.message: _refused(each).but(refused_alone=True) for each in others if each.message in unanswered
    }
    return list(changed.values())


def _refused(delivery: Delivery) -> Delivery:
    refusals = delivery.refusals + 1
    return delivery.but(refusals=refusals, state="parked" if refusals >= MOST_REFUSALS else "pending")
