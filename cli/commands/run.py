"""`scancp run`."""

from argparse import Namespace

from pydantic import field_serializer

from scancp._errors import InputError
from scancp_pipeline.alerts.channels.failures import report_failure
from scancp_pipeline.cli.configuration import configure
from scancp_pipeline.cli.prefect_server import prefect_server
from scancp_pipeline.cli.printing import print_stored
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.waiting import showing_time
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.check import check_early
from scancp_pipeline.tasks.cluster.interrupts import deadline_after_sigterm
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.watch.run_watch import RunWatch

RECORDED_INPUTS = 100


class _Abridged(Job):
    """A job whose record in Prefect, which holds 512 KiB, names its first inputs. The manifest has all."""

    @field_serializer("inputs")
    def _first_inputs(self, inputs: list[str]) -> list[str]:
        more = len(inputs) - RECORDED_INPUTS
        return inputs[:RECORDED_INPUTS] + [f"and {more:,} more"] * (more > 0)


def main(arguments: Namespace) -> int:
    job = _job(arguments)
    with deadline_after_sigterm(), RunWatch(job, own_process=arguments.own_process).standing() as watch:
        check_early(job)
        with prefect_server(verbose=arguments.verbose):
            from scancp_pipeline.flows.pipeline import find_changes
            from scancp_pipeline.tasks.announce import UndeliveredError

            try:
                with watch.around_flow(), showing_time():
                    published = find_changes(_Abridged.model_construct(**dict(job)))
            except UndeliveredError as error:
                if error.published:
                    print_stored(error.published.stored, error.published.changes, as_json=arguments.json)
                raise
    status = print_stored(published.stored, published.changes, as_json=arguments.json)
    if job.fail_on_change and published.worth_telling:
        terminal.error(
            "New changes that pass the alert rules: %d. `scancp alerts` lists them.", published.worth_telling
        )
        return Status.CHANGED
    return status


def _job(arguments: Namespace) -> Job:
    try:
        return configure(Job, arguments)
    except InputError as error:
        if arguments.config:  # A file may break long after its cron line was tried.
            report_failure(arguments.config, str(error))
        raise
