"""Reach a folder or a bucket through fsspec, with time limits."""

from typing import Any

import fsspec
from fsspec import AbstractFileSystem
from fsspec.core import split_protocol

from scancp._errors import InputError

CONNECT_SECONDS = 5
READ_SECONDS = 30
# s3fs repeats a call that timed out, and Prefect repeats the task, so botocore's own share stays small.
ATTEMPTS = 2


def filesystem(url: str) -> tuple[AbstractFileSystem, str]:
    """The file system that holds `url`, and the path within it. Listings are never cached."""
    protocol = split_protocol(url)[0] or "file"
    options: dict[str, Any] = {}
    if protocol in ("s3", "s3a"):
        limits = {"connect_timeout": CONNECT_SECONDS, "read_timeout": READ_SECONDS}
        retries = {"mode": "standard", "total_max_attempts": ATTEMPTS}
        options = {"use_listings_cache": False, "config_kwargs": {**limits, "retries": retries}}
    try:
        system = fsspec.filesystem(protocol, **options)
    except (ImportError, ValueError) as error:
        raise InputError(f"Cannot open {protocol}:// addresses ({error}). Use a path or s3://.") from error
    return system, system._strip_protocol(url)
