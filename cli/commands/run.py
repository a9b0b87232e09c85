"""`scancp run`."""

from argparse import Namespace

from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.prefect_server import prefect_server
from scancp_pipeline.cli.printing import print_stored
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.check import check_early
from scancp_pipeline.tasks.cluster.interrupts import deadline_after_sigterm


def main(arguments: Namespace) -> int:
    job = configure(Job, arguments)
    check_early(job)
    with deadline_after_sigterm(), prefect_server(verbose=arguments.verbose):
        from scancp_pipeline.flows.pipeline import find_changes

        published = find_changes(job)
    return print_stored(published.stored, published.changes, as_json=arguments.json)
