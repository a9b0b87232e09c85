"""`scancp show`."""

from argparse import Namespace

from scancp._errors import InputError
from scancp_pipeline.flows.commands import Status
from scancp_pipeline.flows.output import print_stored
from scancp_pipeline.schemas.job import without_credentials
from scancp_pipeline.schemas.manifest import LATEST, MANIFEST
from scancp_pipeline.tasks.storage import Folder
from scancp_pipeline.tasks.stored_run import StoredRun


def main(arguments: Namespace) -> int:
    folder = Folder.at(without_credentials(arguments.url))
    run = StoredRun.latest(folder) or StoredRun.at(folder)
    if run is None:
        raise InputError(f"{folder.url} has no {LATEST} or {MANIFEST}. Give the --out of a finished run.")
    run.verify()
    print_stored(run, run.changepoints(), as_json=arguments.json)
    return Status.DONE
