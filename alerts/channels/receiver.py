"""What every channel offers."""

from typing import Protocol

from scancp_pipeline.alerts.messages.wording import FailureNotice, Notification

# A receiver's id is its kind, a colon, and what tells it from the others of that kind.
ADDRESS, SERVER, TEMPORARY_SERVER = "address:", "prefect:lasting", "prefect:temporary"
CONNECT_SECONDS, ANSWER_SECONDS = 5, 20


class DeliveryError(Exception):
    """The receiver did not confirm. The text says why, and never holds an address.

    Attributes:
        again: Whether it surely did not take the message, and may on another try.
        answers: Whether it refused this message only, and may take another.
    """

    def __init__(self, reason: str, *, again: bool = False, answers: bool = False) -> None:
        super().__init__(reason)
        self.again, self.answers = again, answers


class Receiver(Protocol):
    """Someone to tell. `id` names its account in the ledger, and `label` names it to the user."""

    id: str
    label: str

    def parts(self, notification: Notification) -> int:
        """In how many sendings the notification goes."""

    def send(self, notification: Notification, part: int) -> None:
        """Return once the receiver has confirmed the part, or raise `DeliveryError`."""


class Addressee(Receiver, Protocol):
    """A receiver that the user named. It hears of failures too, which Prefect knows by itself."""

    def send_failure(self, failure: FailureNotice) -> None:
        """Return once the receiver has confirmed, or raise `DeliveryError`."""
