"""Find out in seconds what would otherwise fail a run after its fitting."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scancp._errors import InputError
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache import whole_version
from scancp_pipeline.tasks.faults import PassingError, RunError, http_status, passes
from scancp_pipeline.tasks.intake import sources_of
from scancp_pipeline.tasks.own_files import is_own
from scancp_pipeline.tasks.reading.sources import Source
from scancp_pipeline.tasks.storage import Folder, filesystem, is_local
from scancp_pipeline.tasks.workers import Workers, require_scheduler

STANDARD_INPUT = ("-", "/dev/stdin")


def check_early(job: Job) -> None:
    """Make the flow's checks ahead of it, since it may start only after a server, or at night."""
    # A pipe can be read only once.
    piped = any(name in STANDARD_INPUT or Path(name).is_fifo() for name in job.inputs)
    try:
        if not piped:
            check_inputs(job)
        check_places(job)
    except Exception as error:
        if not (passes(error) and http_status(error)):  # A busy server is left to the flow's retries.
            raise


def check_places(job: Job) -> None:
    """Make sure that the scheduler listens, and that the output takes files."""
    if job.dask_address:
        require_scheduler(job.dask_address)
    with _probe(Folder.at(job.out)):
        pass


def check_inputs(job: Job) -> list[Source]:
    """The job's tables. Where the output lies within an input, what runs have written is none of them."""
    system, path = filesystem(job.out)
    out = f"{system.unstrip_protocol(path)}/"
    sources = [source for source in sources_of(job) if not is_own(source.url.removeprefix(out))]
    if not sources:
        raise InputError(f"The input holds only what runs have written to {job.out}. Name the data.")
    return sources


def check_workers(workers: Workers, out: Folder) -> None:
    """Make sure that another cluster's workers run this code, and see the same output."""
    try:
        with _probe(out) as name:
            answers = workers.on_each(_report, out, name)
    except ImportError as error:
        raise RunError(f"The Dask workers cannot run scancp ({error}). Install it on each.") from error
    for worker, (version, sees) in answers.items():
        if version != whole_version():
            raise RunError(f"The Dask worker {worker} has another version of scancp. Install the same one.")
        if not sees:
            cure = "Give an s3:// address, or a shared folder" if is_local(out.url) else "Give it the same S3"
            raise InputError(f"The Dask worker {worker} does not see the output {out.url}. {cure}.")


def _report(out: Folder, probe: str) -> tuple[str, bool]:
    return whole_version(), out.read(probe) is not None


@contextmanager
def _probe(out: Folder) -> Iterator[str]:
    name = f"cache/probe-{uuid.uuid4().hex}"
    try:
        out.write(name, b"")
    except PassingError:
        raise
    except RunError as error:
        raise InputError(f"{error} Check --out, and your right to write there.") from error
    try:
        yield name
    finally:
        with suppress(RunError):  # A run needs no right to delete.
            out.remove([name])
