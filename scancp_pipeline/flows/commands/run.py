"""`scancp run`."""

from argparse import Namespace

from scancp_pipeline.flows.configuration import configure
from scancp_pipeline.flows.output import print_stored
from scancp_pipeline.flows.server import prefect_server
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.interrupts import deadline_after_sigterm
from scancp_pipeline.tasks.preflight import check_early


def main(arguments: Namespace) -> int:
    job = configure(Job, arguments)
    check_early(job)
    with deadline_after_sigterm(), prefect_server(verbose=arguments.verbose):
        from scancp_pipeline.flows.pipeline import find_changes

        published = find_changes(job)
    return print_stored(published.stored, published.changes, as_json=arguments.json)
