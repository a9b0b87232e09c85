"""Tell the addresses that a job failed. This passes the ledger by, since the storage may be what failed."""

import logging
import uuid
from collections.abc import Collection
from contextlib import suppress
from functools import partial

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.channels.receiver import DeliveryError
from scancp_pipeline.alerts.channels.retries import send_in_time
from scancp_pipeline.alerts.messages.wording import FailureNotice


def report_failure(output: str, reason: str, notice: str = "", unreached: Collection[str] = ()) -> None:
    """Tell each address once, but those whose labels are `unreached`. A repeat has the same `notice` id."""
    failure = FailureNotice(notice or str(uuid.uuid4()), output, reason)
    with suppress(InputError):  # A wrong address fails the run by itself, with its own message.
        for receiver in addressed_receivers():
            try:
                if receiver.label not in unreached:
                    send_in_time(partial(receiver.send_failure, failure))
            except DeliveryError as error:
                logging.getLogger(__name__).warning(
                    "Could not tell %s of the failure: %s.", receiver.label, error
                )
