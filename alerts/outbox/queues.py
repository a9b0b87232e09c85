"""Decide who is owed a message."""

from collections.abc import Collection
from datetime import datetime, timedelta

from scancp_pipeline.alerts.channels.receiver import SERVER, TEMPORARY_SERVER
from scancp_pipeline.alerts.ledger.contents import Ledger, Message, Queue

KEPT = timedelta(days=30)  # how long messages wait for a receiver that no run names any more


def queues_after(
    ledger: Ledger, receivers: Collection[str], message: Message | None, now: datetime
) -> dict[str, Queue | None]:
    """The accounts that a run with these `receivers` opens, adds its message to, or closes.

    A receiver that this run lacks is owed the message too, or a run by hand would swallow the night's alert.
    A new one takes on the debts of those of its kind that it replaces, as when a wrong address is corrected.
    """
    accounts: dict[str, Queue | None] = {}
    known, news = ledger.accounts, {message.id: 0} if message else {}
    newcomers = [name for name in receivers if name not in known]
    inherited: dict[str, dict[str, int]] = {_kind(name): {} for name in newcomers}
    for name, account in known.items():
        absent = name not in receivers
        if absent and _kind(name) in inherited and not account.replaced:
            inherited[_kind(name)] |= dict.fromkeys(account.owed, 0)
        forgotten = any(now - ledger.notes.messages[each].created > KEPT for each in account.owed)
        replaced = absent and (account.replaced or _kind(name) in inherited)
        kept = account.model_copy(update={"owed": account.owed | news, "replaced": replaced})
        accounts[name] = None if absent and (forgotten or name == TEMPORARY_SERVER) else kept
    accounts |= {name: Queue(owed=inherited[_kind(name)] | news) for name in newcomers}
    return {name: account for name, account in accounts.items() if account != known.get(name)}


def changes_pending(ledger: Ledger, receivers: Collection[str]) -> int:
    """How many changes and suspicions a run is the first to tell Prefect of: its own, and a killed run's."""
    accounts = [ledger.accounts[name] for name in receivers if _kind(name) == _kind(SERVER)]
    messages = [ledger.notes.messages[name] for account in accounts for name in account.owed]
    return sum(message.count + len(message.suspected) for message in messages)


def _kind(receiver: str) -> str:
    return receiver.partition(":")[0]
