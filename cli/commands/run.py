"""`scancp run`."""

from argparse import Namespace

from pydantic import field_serializer

from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.prefect_server import prefect_server
from scancp_pipeline.cli.printing import print_stored
from scancp_pipeline.cli.status import Status
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.check import check_early
from scancp_pipeline.tasks.cluster.interrupts import deadline_after_sigterm
from scancp_pipeline.tasks.orchestration.log import terminal

RECORDED_INPUTS = 100


class _Abridged(Job):
    """A job whose record in Prefect, which holds 512 KiB, names its first inputs. The manifest has all."""

    @field_serializer("inputs")
    def _first_inputs(self, inputs: list[str]) -> list[str]:
        more = len(inputs) - RECORDED_INPUTS
        return inputs[:RECORDED_INPUTS] + [f"and {more:,} more"] * (more > 0)


def main(arguments: Namespace) -> int:
    job = configure(Job, arguments)
    check_early(job)
    with deadline_after_sigterm(), prefect_server(verbose=arguments.verbose):
        from scancp_pipeline.flows.pipeline import find_changes
        from scancp_pipeline.tasks.announce import UndeliveredError

        try:
            published = find_changes(_Abridged.model_construct(**dict(job)))
        except UndeliveredError as error:
            if error.published:
                print_stored(error.published.stored, error.published.changes, as_json=arguments.json)
            raise
    status = print_stored(published.stored, published.changes, as_json=arguments.json)
    if job.fail_on_change and published.worth_telling:
        terminal.error("New and worth telling: %d. `scancp alerts` lists them.", published.worth_telling)
        return Status.CHANGED
    return status
