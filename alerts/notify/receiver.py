"""What every channel offers."""

from typing import Protocol

from scancp_pipeline.alerts.notify.wording import Failure, Letter

CONNECT_SECONDS, ANSWER_SECONDS = 5, 20


class NotTakenError(Exception):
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

    def parts(self, letter: Letter) -> int:
        """In how many sendings the letter goes."""

    def send(self, letter: Letter, part: int) -> None:
        """Return once the receiver has confirmed the part, or raise `NotTakenError`."""


class Addressee(Receiver, Protocol):
    """A receiver that the user named. It hears of failures too, which Prefect knows by itself."""

    def send_failure(self, failure: Failure) -> None:
        """Return once the receiver has confirmed, or raise `NotTakenError`."""
