"""Bound the waits for the Prefect server, whose client gives each call seven minutes, and word its faults."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from scancp._errors import InputError
from scancp._storage.deadlines import in_time, scaled
from scancp._storage.faults import RunError

SERVER_SECONDS = 60  # which outlasts a restart

_Value = TypeVar("_Value")


class ServerError(RunError):
    """The Prefect server is gone, or cannot do its work."""

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"Cannot reach the Prefect server ({cause}). Check it and its database, and PREFECT_API_URL."
        )


def ask_server(call: Callable[[], _Value]) -> _Value:
    """The value of a call that a run cannot do without."""
    try:
        with server_explained():
            return in_time(scaled(SERVER_SECONDS), call)
    except TimeoutError as error:
        raise ServerError(error) from None


@contextmanager
def server_explained() -> Iterator[None]:
    """Turn a fault of Prefect's client into one line. All other users of httpx here explain their own."""
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception as error:
        import httpx

        for cause in (error, error.__cause__):
            if isinstance(cause, httpx.HTTPStatusError):
                raise ServerError(f"it answered with status {cause.response.status_code}") from error
            if isinstance(cause, httpx.HTTPError):
                raise ServerError(str(cause) or type(cause).__name__) from error
        raise
