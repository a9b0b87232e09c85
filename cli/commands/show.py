"""`scancp show`."""

from argparse import Namespace

from scancp._for_pipeline.settings import without_credentials
from scancp._for_pipeline.storage import StoredRun
from scancp_pipeline.cli.printing import print_stored
from scancp_pipeline.cli.status import Status


def main(arguments: Namespace) -> int:
    run = StoredRun.verified(without_credentials(arguments.url))
    print_stored(run, run.changepoints(), as_json=arguments.json)
    return Status.DONE
