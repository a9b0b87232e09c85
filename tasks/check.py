"""The first stage, which finds out in seconds what would otherwise fail a run after its fitting."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scancp._errors import InputError
from scancp._reading.intake import sources_of
from scancp._reading.sources.source import Source
from scancp._runs.file_names import is_own
from scancp._storage.faults import PassingError, RunError, http_status, passes
from scancp._storage.folder import Folder, filesystem, is_local, require_supported
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.preflight import check_alerting
from scancp_pipeline.schemas.job import Job
from scancp_pipeline.tasks.cache.code_version import whole_version
from scancp_pipeline.tasks.cluster.workers import Workers, require_scheduler
from scancp_pipeline.tasks.orchestration.decorators import task

STANDARD_INPUT = ("-", "/dev/stdin")


@task("check the input, the output and the cluster")
def check(workers: Workers, job: Job) -> list[Source]:
    """Fail early if the run cannot succeed. Return its sources."""
    _check_places(job)
    if job.dask_address:
        _check_workers(workers, Folder.at(job.out))
    return check_inputs(job)


def check_early(job: Job) -> None:
    """Make the flow's checks ahead of it, since it may start only after a server, or on a schedule."""
    addressed_receivers()
    # A pipe can be read only once.
    piped = any(name in STANDARD_INPUT or Path(name).is_fifo() for name in job.inputs)
    try:
        if not piped:
            check_inputs(job)
        _check_places(job)
    except Exception as error:
        if not (passes(error) and http_status(error)):  # A busy server is left to the flow's retries.
            raise


def check_inputs(job: Job) -> list[Source]:
    """The job's tables. Where the output lies within an input, what runs have written is none of them."""
    system, path = filesystem(job.out)
    out = f"{system.unstrip_protocol(path)}/"
    sources = [
        source for source in sources_of(job.inputs, job.read) if not is_own(source.url.removeprefix(out))
    ]
    if not sources:
        raise InputError(f"The input holds only what runs have written to {job.out}. Name the data.")
    return sources


def _check_places(job: Job) -> None:
    """Make sure that the scheduler listens, that the output takes files, and that alerts can go out."""
    if job.dask_address:
        require_scheduler(job.dask_address)
    require_supported(job.out)
    with _probe(Folder.at(job.out)):
        check_alerting(job)


def _check_workers(workers: Workers, out: Folder) -> None:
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
