"""Tell the faults that pass, and deserve another try, from those that do not."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus


class RunError(Exception):
    """A failure that is not the input's fault, and that its message explains without a traceback."""


class PassingError(RunError):
    """A failure that may be gone at the next try."""


def http_status(error: BaseException) -> int | None:
    """The status with which S3 answered, if that is what `error` comes from."""
    for cause in _causes(error):
        response = getattr(cause, "response", None)
        if isinstance(response, dict):
            status: int | None = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status
    return None


def passes(error: BaseException) -> bool:
    """Whether `error` is a busy server, a broken connection or a lost worker."""
    from aiohttp import ClientError
    from botocore import exceptions, parsers  # type: ignore[import-untyped]
    from s3fs.utils import FileExpired

    if any(isinstance(cause, FileExpired) for cause in _causes(error)):  # It was replaced while it was read.
        return True
    status = http_status(error)
    if status is not None:
        return status >= 500 or status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    network = (ConnectionError, TimeoutError, socket.gaierror, ClientError, parsers.ResponseParserError)
    s3 = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
    return any(isinstance(cause, (PassingError, *network, *s3)) for cause in _causes(error))


def is_of_storage(error: BaseException) -> bool:
    """Whether a disk, the network or S3's client raised `error`, and not our code or the user's input."""
    from botocore import exceptions

    return isinstance(error, OSError | exceptions.BotoCoreError | exceptions.ClientError) or passes(error)


@contextmanager
def as_os_error() -> Iterator[None]:
    """Give a caller of the library a fault of storage as the error that Python has for one."""
    try:
        yield
    except RunError as error:
        raise OSError(str(error)) from None


def _causes(error: BaseException | None) -> list[BaseException]:
    return [] if error is None else [error, *_causes(error.__cause__)]
