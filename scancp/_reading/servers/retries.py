"""Try a server again after a fault that may pass."""

import time
from collections.abc import Callable
from typing import TypeVar

from scancp._storage.faults import PassingError

# Enough for a dropped connection, and short for whoever waits.
# The flow adds its own, which outlast a restart.
PAUSE_SECONDS = (1.0, 2.0)

_Value = TypeVar("_Value")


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
        time.sleep(pauses.pop(0))


def too_slow(seconds: float) -> PassingError:
    """The fault of a server that took longer than it was given."""
    return PassingError(
        f"it gave no whole answer within {seconds:g} s. Ask for less, or raise --query-timeout."
    )
