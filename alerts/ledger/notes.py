"""The part of the ledger that is no table: the mutes, and the outbox with its messages."""

import uuid
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

Row = dict[str, Any]

SECTIONS = ("changes", "suspected", "passed", "silent", "recovered", "withdrawn")
DEFAULT_GROUP = "default"  # the receivers of the series that no rule sends elsewhere


class Message(BaseModel, frozen=True):
    """One run's alerts for some of the receivers.

    Attributes:
        count: The number of changes. It is more than the rows of `changes` only in a digest.
        incidents: The incidents of its changes and suspicions.
        resolved: The incidents that were sent before, and are over. Only pagers get these.
        ui_url: Where its readers reach the review page.
    """

    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    run: str
    created: datetime
    digest: bool = False
    count: int = 0
    changes: list[Row] = Field(default_factory=list)
    suspected: list[Row] = Field(default_factory=list)
    passed: list[Row] = Field(default_factory=list)
    silent: list[Row] = Field(default_factory=list)
    recovered: list[Row] = Field(default_factory=list)
    withdrawn: list[Row] = Field(default_factory=list)
    incidents: list[Row] = Field(default_factory=list)
    resolved: list[Row] = Field(default_factory=list)
    ui_url: str | None = None

    @property
    def has_news(self) -> bool:
        """Whether it says anything to a receiver that is no pager."""
        return any(getattr(self, section) for section in SECTIONS)


class Claim(BaseModel, frozen=True):
    """A lease: the process that holds it is sending to a receiver now."""

    run: str
    machine: str
    pid: int
    since: datetime


class Route(BaseModel, frozen=True):
    """What the ledger knows of a receiver. It never holds an address.

    Attributes:
        label: Its name for the user.
        groups: The groups of receivers that it is in, or None if it gets every alert.
        resolves: Whether it keeps alerts open until they are resolved, as a pager does.
    """

    label: str = ""
    groups: tuple[str, ...] | None = (DEFAULT_GROUP,)
    resolves: bool = False


class Queue(BaseModel, frozen=True):
    """One receiver's place in the outbox.

    Attributes:
        replaced: Whether another receiver has taken over its undelivered messages.
        not_before: The end of the wait that it asked for with Retry-After.
    """

    route: Route = Route()
    claim: Claim | None = None
    replaced: bool = False
    not_before: datetime | None = None


class Delivery(BaseModel, frozen=True):
    """The fate of one message at one receiver. One that is delivered or dropped leaves the outbox.

    Attributes:
        run: The run that made the message.
        part: The next part to send.
        tries: The runs that failed to deliver it.
        refusals: Those of them in which the receiver was up.
        reason: Why the last try failed.
        reached: Hashes of the recipients that have this part, where one address has several.
        refused_alone: Whether the receiver has taken another message since it first refused this one.
    """

    receiver: str
    message: str
    run: str = ""
    state: Literal["pending", "parked", "delivered", "dropped"] = "pending"
    part: int = 0
    tries: int = 0
    refusals: int = 0
    reason: str = ""
    reached: tuple[str, ...] = ()
    refused_alone: bool = False

    @property
    def key(self) -> tuple[str, str]:
        """What tells it from every other."""
        return self.receiver, self.message

    @property
    def is_open(self) -> bool:
        """Whether it is still in the outbox."""
        return self.state in ("pending", "parked")

    def but(self, **fields: object) -> "Delivery":
        """A copy with these fields changed."""
        return self.model_copy(update=fields)


class Notes(BaseModel, frozen=True):
    """All but the tables. In an entry, None leaves a field as it is, and closes a queue.

    Attributes:
        run: The run that an entry records.
        started: When the newest run that has been recorded started.
        front: Where most series ended in that run. Each series' own end is stored as its lag behind this.
        mutes: Each muted pattern, and until when.
    """

    run: str | None = None
    started: datetime | None = None
    front: float | None = None
    mutes: dict[str, datetime | None] | None = None
    messages: dict[str, Message] = Field(default_factory=dict)
    queues: dict[str, Queue | None] = Field(default_factory=dict)
    deliveries: list[Delivery] = Field(default_factory=list)


def merged(every: list[Notes]) -> Notes:
    """The state that these notes leave, one after the other. A message that all have got is let go."""

    def newest(name: str) -> Any:
        return next((value for each in reversed(every) if (value := getattr(each, name)) is not None), None)

    queues = {name: queue for each in every for name, queue in each.queues.items()}
    messages = {name: message for each in every for name, message in each.messages.items()}
    fates = {delivery.key: delivery for each in every for delivery in each.deliveries}
    deliveries = [each for each in fates.values() if each.is_open and each.message in messages]
    return Notes(
        started=newest("started"),
        front=newest("front"),
        mutes=newest("mutes"),
        messages={each.message: messages[each.message] for each in deliveries},
        queues={name: queue for name, queue in queues.items() if queue},
        deliveries=deliveries,
    )
