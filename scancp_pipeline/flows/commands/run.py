"""`scancp run`."""

from argparse import Namespace
from pathlib import Path

from scancp_pipeline.flows.configuration import configure
from scancp_pipeline.flows.output import print_stored
from scancp_pipeline.flows.server import prefect_server
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.faults import http_status, passes
from scancp_pipeline.tasks.interrupts import deadline_after_sigterm
from scancp_pipeline.tasks.preflight import check_inputs, check_places


def main(arguments: Namespace) -> int:
    job = configure(Job, arguments)
    _check_early(job)
    with deadline_after_sigterm(), prefect_server(verbose=arguments.verbose):
        from scancp_pipeline.flows.pipeline import find_changes

        published = find_changes(job)
    return print_stored(published.stored, published.changes, as_json=arguments.json)


def _check_early(job: Job) -> None:
    """The flow makes these checks too, but a temporary server takes ten seconds to start."""
    # A pipe can be read only once.
    piped = any(name in ("-", "/dev/stdin") or Path(name).is_fifo() for name in job.inputs)
    try:
        if not piped:
            check_inputs(job)
        check_places(job)
    except Exception as error:
        if not (passes(error) and http_status(error)):  # A busy server is left to the flow's retries.
            raise
