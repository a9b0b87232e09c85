"""What every channel offers."""

from typing import Protocol

from scancp_pipeline.alerts.ledger.notes import Route
from scancp_pipeline.alerts.messages.wording import Notice, Notification

# A receiver's id is its kind, a colon, and what tells it from the others of that kind.
ADDRESS = "address:"
SERVER = "prefect:lasting"
TEMPORARY_SERVER = "prefect:temporary"
CONNECT_SECONDS = 5
ANSWER_SECONDS = 20


class DeliveryError(Exception):
    """The receiver did not confirm. The text says why, and never holds an address.

    Attributes:
        again: Whether it surely did not take the message, and may on another try.
        refused: Whether it is up and turned this message down, so that it may take another.
        retry_after: The seconds for which it asked to be left alone.
    """

    def __init__(
        self, reason: str, *, again: bool = False, refused: bool = False, retry_after: float = 0
    ) -> None:
        super().__init__(reason)
        self.again = again
        self.refused = refused
        self.retry_after = retry_after


class Receiver(Protocol):
    """Someone to notify. `id` names its queue in the ledger, and `route` says which alerts it gets."""

    id: str
    route: Route

    def parts(self, notification: Notification) -> int:
        """In how many sendings the notification goes. That is 0 if it has nothing for this receiver."""

    def send(self, notification: Notification, part: int) -> None:
        """Return once the receiver has confirmed the part, or raise `DeliveryError`."""


class Addressee(Receiver, Protocol):
    """A receiver that the user named. It gets tests too, and failures, which Prefect knows by itself."""

    def send_notice(self, notice: Notice) -> None:
        """Return once the receiver has confirmed, or raise `DeliveryError`."""
