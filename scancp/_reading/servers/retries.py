"""Try a server again after a transient error."""

import time
from collections.abc import Callable
from typing import TypeVar

from scancp._storage.faults import PassingError

# Enough for a dropped connection, and short for whoever waits.
# The flow adds its own, which outlast a restart.
PAUSE_SECONDS = (1.0, 2.0)
LONGEST_PAUSE_SECONDS = 60.0  # that a server may ask for

_Value = TypeVar("_Value")


class TooSlowError(PassingError):
    """The server ran out of time, and may answer a smaller request."""


class BusyError(PassingError):
    """The server asks to be left alone for some `seconds`."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


def with_retries(attempt: Callable[[], _Value], address: str) -> _Value:
    """The value of the first attempt that succeeds. Nothing is kept of one that fails."""
    pauses = list(PAUSE_SECONDS)
    while True:
        try:
            return attempt()
        except PassingError as error:
            if not pauses:
                raise PassingError(
                    f"Cannot read {address}, in {len(PAUSE_SECONDS) + 1} tries: {error}"
                ) from None
            asked = error.seconds if isinstance(error, BusyError) else 0
        time.sleep(max(pauses.pop(0), min(asked, LONGEST_PAUSE_SECONDS)))


def too_slow(seconds: float) -> TooSlowError:
    """The fault of a server that took longer than it was given."""
    return TooSlowError(
        f"it gave no whole answer within {seconds:g} s. Ask for less, or raise --query-timeout."
    )
