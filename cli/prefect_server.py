"""Reach the user's Prefect server, or start a temporary one, without noise."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from scancp._errors import InputError
from scancp_pipeline.tasks.cluster.imports import import_quickly
from scancp_pipeline.tasks.cluster.interrupts import sheltering_children
from scancp_pipeline.tasks.orchestration.log import terminal
from scancp_pipeline.tasks.orchestration.server_faults import ask_server

LOCK_SECONDS = 600  # for the runs ahead of this one to start their temporary servers

# Defaults, which the user's own environment overrides. The temporary server inherits them.
_ENVIRONMENT = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",  # Its first start builds a database.
}
# The log still reaches the server, for its UI. Failures reach the terminal as exceptions.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


@contextmanager
def prefect_server(*, verbose: bool, lasting: bool = False) -> Iterator[None]:
    """Make sure of a server. Call this before Prefect is imported. A schedule needs a `lasting` one."""
    for name, value in (_ENVIRONMENT if verbose else _ENVIRONMENT | _QUIET).items():
        os.environ.setdefault(name, value)
    import_quickly("scancp_pipeline.flows.pipeline")
    from filelock import FileLock
    from prefect import get_client
    from prefect.settings import PREFECT_SERVER_ALLOW_EPHEMERAL_MODE, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url:
        require_server()
        yield
    elif lasting:
        raise InputError(
            "A schedule needs a Prefect server that keeps running. Start one with `prefect server start`, "
            "and set PREFECT_API_URL=http://127.0.0.1:4200/api."
        )
    else:
        terminal.info("Starting a temporary Prefect server.", extra={"passing": True})
        settings.home.mkdir(parents=True, exist_ok=True)
        with temporary_settings({PREFECT_SERVER_ALLOW_EPHEMERAL_MODE: True}):
            # Two servers must not build one database at once.
            with FileLock(settings.home / "scancp.lock", LOCK_SECONDS), sheltering_children():
                get_client(sync_client=True)
            yield


def require_server() -> None:
    """Fail unless the user's server answers, and its database too."""
    from prefect import get_client

    def ask() -> None:
        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise fault
            client.read_flows(limit=1)

    ask_server(ask)
