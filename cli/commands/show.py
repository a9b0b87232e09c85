"""`scancp show`."""

from argparse import Namespace

from scancp._runs.stored_run import StoredRun
from scancp._storage.addresses import without_credentials
from scancp_pipeline.cli.printing import print_stored
from scancp_pipeline.cli.status import Status


def main(arguments: Namespace) -> int:
    run = StoredRun.verified(without_credentials(arguments.url))
    print_stored(run, run.changepoints(), as_json=arguments.json)
    return Status.DONE
