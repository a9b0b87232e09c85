"""Serve the page."""

import socket

import uvicorn
from fastapi import FastAPI

from scancp._storage.faults import RunError

STOP_SECONDS = 5  # that a request in progress may still take after Ctrl-C


def listen(host: str, port: int) -> socket.socket:
    """A socket on this address. With port 0, the system picks a free one."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise RunError(
            f"Cannot listen on {host}, port {port}: {cause}. Try another --port or --host."
        ) from None


def address_of(listener: socket.socket) -> str:
    """Where a browser on this machine reaches the socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def server_of(app: FastAPI) -> uvicorn.Server:
    """A server that logs only faults, and believes no header of a proxy. Give its `run` the socket."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=STOP_SECONDS,
    )
    return uvicorn.Server(config)
