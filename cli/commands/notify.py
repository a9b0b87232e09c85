"""`scancp notify`."""

import sys
import uuid
from argparse import Namespace
from functools import partial

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.addresses import VARIABLE, addressed_receivers
from scancp_pipeline.alerts.channels.receiver import DeliveryError
from scancp_pipeline.alerts.channels.retries import send_in_time
from scancp_pipeline.alerts.messages.wording import Notice
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.tasks.orchestration.log import terminal

TEXT = "This is a test. Alerts from scancp will arrive here."


def main(arguments: Namespace) -> int:
    if not (receivers := addressed_receivers()):
        raise InputError(f"{VARIABLE} is not set. Put the addresses in it, with spaces between them.")
    status = Status.DONE
    for receiver in receivers:
        try:
            send_in_time(partial(receiver.send_notice, Notice(str(uuid.uuid4()), "test", TEXT, is_test=True)))
        except DeliveryError as error:
            terminal.error("Could not notify %s: %s.", receiver.route.label, error)
            status = Status.FAILED
        else:
            write(sys.stdout, f"Delivered a test to {receiver.route.label}.\n")
    return status
