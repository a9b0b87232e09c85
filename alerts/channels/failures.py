"""Notify the addresses that a job failed. This passes the ledger by, since the storage may be what failed."""

import logging
import uuid
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.channels.pager import Pager
from scancp_pipeline.alerts.channels.receiver import DeliveryError, Receiver
from scancp_pipeline.alerts.channels.retries import send_in_time
from scancp_pipeline.alerts.messages.wording import Notice


def report_failure(output: str, reason: str, notice: str = "", unreached: Collection[str] = ()) -> None:
    """Notify each address once, but those whose labels are `unreached`. A repeat has the same `notice` id."""
    notice = notice or str(uuid.uuid4())
    with suppress(InputError):  # A wrong address fails the run by itself, with its own message.
        for receiver in addressed_receivers():
            try:
                if receiver.route.label not in unreached:
                    send_in_time(partial(receiver.send_notice, Notice(notice, output, reason)))
            except DeliveryError as error:
                logging.getLogger(__name__).warning(
                    "Could not notify %s of the failure: %s.", receiver.route.label, error
                )


def resolve_failure(output: str, receivers: Sequence[Receiver]) -> None:
    """Close the pagers' alert that the job failed.

    Nothing records a failure, so each run that succeeds does this. Pagers ignore it if no such alert is open.
    """
    for receiver in receivers:
        if isinstance(receiver, Pager):
            with suppress(DeliveryError):  # The next run does it again.
                send_in_time(partial(receiver.resolve, Notice("", output, "A later run succeeded.")))
