"""`scancp ack`."""

import sys
from argparse import Namespace

from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write


def main(arguments: Namespace) -> int:
    review = Review(Folder.at(without_credentials(arguments.url)))
    review.acknowledge(arguments.ids, arguments.note or "", undo=arguments.undo)
    verb = "No longer acknowledged" if arguments.undo else "Acknowledged"
    write(sys.stdout, f"{verb}: {', '.join(dict.fromkeys(arguments.ids))}\n")
    return Status.DONE
