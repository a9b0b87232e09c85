"""Try a receiver a few times, within a deadline."""

import time
from collections.abc import Callable

from scancp._storage.deadlines import in_time
from scancp_pipeline.alerts.channels.receiver import ANSWER_SECONDS, DeliveryError

SENDING_SECONDS = 40  # the most that one sending may take
PAUSES = (0.5, 1.5)  # seconds before each further try


def send_in_time(send: Callable[[], None]) -> None:
    """Give up well within a claim's lease, even on a receiver that answers a byte at a time."""
    last_start = time.monotonic() + SENDING_SECONDS - ANSWER_SECONDS

    def attempts() -> None:
        for pause in (*PAUSES, None):
            try:
                return send()
            except DeliveryError as error:
                if not (error.again and pause):
                    raise
                wait = max(pause, error.retry_after)
                if time.monotonic() + wait >= last_start:
                    raise
                time.sleep(wait)
            except Exception as error:  # Its text may quote the address.
                raise DeliveryError(f"sending failed with {type(error).__name__}") from None
        return None

    try:
        in_time(SENDING_SECONDS, attempts)
    except TimeoutError:
        raise DeliveryError(f"it gave no answer in {SENDING_SECONDS} s") from None
