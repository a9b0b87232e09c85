"""`scancp serve`."""

import json
import re
import threading
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from scancp._errors import InputError
from scancp._storage.deadlines import scaled
from scancp._storage.faults import RunError
from scancp._storage.folder import Folder
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.channels.failures import report_failure
from scancp_pipeline.cli.configuration import anchored, configure
from scancp_pipeline.cli.prefect_server import prefect_server, require_server
from scancp_pipeline.cli.status import Status
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.check import STANDARD_INPUT, check_early
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.orchestration.server_faults import server_explained

PARAMETER_BYTES = 512 * 1024  # the most that Prefect stores of a run's parameters
PAUSE_SECONDS = 10  # between looks for the server
LOOKS = 3  # that fail in a row, and so make an outage


def main(arguments: Namespace) -> int:
    job = configure(Job, arguments)
    if any(name in STANDARD_INPUT for name in job.inputs):
        raise InputError("A scheduled job cannot read standard input. Name a file.")
    job.inputs, job.out = [anchored(each, Path.cwd()) for each in job.inputs], Folder.at(job.out).url
    job.events = job.events and anchored(job.events, Path.cwd())
    if len(json.dumps(job.model_dump(mode="json"))) > PARAMETER_BYTES:
        raise InputError(
            f"Prefect cannot store a job of {len(job.inputs):,} inputs. Name their folder, or put the glob "
            "in quotes, which also finds the files that come later."
        )
    name = arguments.name or re.sub(r"\W+", "-", job.out).strip("-")
    if not re.fullmatch(r"[\w.-]+", name):
        raise InputError(f"--name may hold letters, digits, '.', '-' and '_', unlike {name!r}.")
    addressed_receivers()  # A wrong one would not mend itself.
    try:
        check_early(job)
    except (InputError, RunError) as error:  # An input or a cluster may well be there by the first run.
        terminal.warning("A run would fail now: %s", error)
    with prefect_server(verbose=True, lasting=True):
        from prefect.client.schemas.schedules import CronSchedule
        from prefect.types.entrypoint import EntrypointType
        from pydantic import ValidationError

        from scancp_pipeline.flows.pipeline import find_changes

        try:
            schedule = CronSchedule(cron=arguments.cron, timezone=arguments.cron_timezone)
        except ValidationError as error:
            raise InputError(
                f"{arguments.cron!r} in the zone {arguments.cron_timezone} is no schedule. "
                "Give five cron fields, such as '0 3 * * *', and a zone such as Europe/Oslo."
            ) from error
        terminal.info(
            "Serving scancp/%s at '%s' (%s). Ctrl-C stops it.", name, schedule.cron, schedule.timezone
        )
        serve = partial(
            find_changes.serve,
            name,
            schedules=[schedule],
            parameters={"job": job.model_dump(mode="json", exclude_defaults=True)},
            limit=1,  # A limit on the server can stay taken for good after that restarts.
            entrypoint_type=EntrypointType.MODULE_PATH,
            print_starting_message=False,
        )
        threading.Thread(target=_report_outages, args=[job.out], name="scancp-outages", daemon=True).start()
        with server_explained():
            _outlast_outages(serve)
    return Status.DONE


def _outlast_outages(serve: Callable[[], object]) -> None:
    """Prefect stops serving after three polls that fail. Go on once the server is back."""
    while True:
        try:
            serve()
            return
        except Exception as error:
            if "failed to start: event_emitter" in str(error) and _answers():
                raise RunError(
                    "The Prefect server answers, but not on its websocket, which serve needs. "
                    "Let websockets through any proxy before it, or schedule scancp run with cron."
                ) from error
            if not _is_outage(error):
                raise
        while not _answers_after_a_pause():
            pass


def _report_outages(output: str) -> None:
    """Prefect's own polls are retried for many minutes before they fail, so look for the server here."""
    while True:
        if not any(_answers_after_a_pause() for _ in range(LOOKS)):
            reason = "scancp serve has lost the Prefect server. No run starts until that is back."
            terminal.warning(reason)
            report_failure(output, reason)
            while not _answers_after_a_pause():
                pass
            terminal.info("The Prefect server is back.")


def _answers_after_a_pause() -> bool:
    time.sleep(scaled(PAUSE_SECONDS))
    return _answers()


def _answers() -> bool:
    with suppress(RunError):
        require_server()
        return True
    return False


def _is_outage(error: BaseException | None) -> bool:
    import httpx

    if isinstance(error, BaseExceptionGroup):
        return any(map(_is_outage, error.exceptions))
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.is_server_error
    gave_up = isinstance(error, RuntimeError) and bool(
        re.search("exceeded error threshold|event_emitter", str(error))
    )
    return gave_up or isinstance(error, httpx.TransportError) or bool(error and _is_outage(error.__cause__))
