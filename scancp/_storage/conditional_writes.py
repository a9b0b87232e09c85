"""Prove that a store lets only one writer create a file. The ledger relies on that."""

import uuid
from contextlib import suppress

from scancp._errors import InputError
from scancp._storage.faults import RunError, http_status
from scancp._storage.folder import Folder

_NOT_IMPLEMENTED = 501


def require_conditional_writes(out: Folder) -> None:
    """Create one file twice, and refuse the output unless the first writer wins."""
    name = f"cache/probe-{uuid.uuid4().hex}"
    try:
        honoured = (
            out.create(name, b"first") and not out.create(name, b"second") and out.read(name) == b"first"
        )
    except RunError as error:
        if http_status(error) != _NOT_IMPLEMENTED:
            raise
        honoured = False
    with suppress(RunError):  # A run needs no right to delete.
        out.remove([name])
    if not honoured:
        raise InputError(
            f"The store at {out.url} does not honour conditional writes (If-None-Match), so two writers "
            "could overwrite each other's alerts. Put the output in a folder, or on a store that does, "
            "such as Amazon S3 or a current MinIO."
        )
