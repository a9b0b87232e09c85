"""`scancp dismiss`."""

import sys
from argparse import Namespace

from scancp._errors import InputError
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.ledger.triage import ALIKE_FOR
from scancp_pipeline.alerts.review import Review
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write


def main(arguments: Namespace) -> int:
    if arguments.undo and arguments.note:
        raise InputError("--undo takes a dismissal back, and needs no --note. Leave that out.")
    review = Review(Folder.at(without_credentials(arguments.url)))
    review.dismiss(arguments.ids, arguments.note or "", alike=arguments.alike, undo=arguments.undo)
    verb = "No longer dismissed" if arguments.undo else "Dismissed"
    write(sys.stdout, f"{verb}: {', '.join(dict.fromkeys(arguments.ids))}\n")
    if arguments.alike and not arguments.undo:
        write(
            sys.stdout,
            f"For {ALIKE_FOR.days} days, a change of the same series, kind and direction that is no larger "
            "is listed but not sent.\n",
        )
    return Status.DONE
