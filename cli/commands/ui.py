"""`scancp ui`."""

import os
import sys
from argparse import Namespace
from contextlib import suppress

from scancp._errors import InputError
from scancp._storage.addresses import without_credentials
from scancp._storage.folder import Folder
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import write
from scancp_pipeline.ui.guards import TOKEN_VARIABLE, Access

LAST_PORT = 65_535


def main(arguments: Namespace) -> int:
    token = os.environ.get(TOKEN_VARIABLE, "").strip() or None
    access = Access(arguments.host, token, arguments.ui_url or ())
    if not 0 <= arguments.port <= LAST_PORT:
        raise InputError(f"--port must be from 0 to {LAST_PORT}, not {arguments.port}.")

    from scancp_pipeline.ui.app import create_app
    from scancp_pipeline.ui.server import address_of, listen, server_of

    out = Folder.at(without_credentials(arguments.url))
    server = server_of(create_app(out, access))
    with listen(access.host, arguments.port) as listener:
        write(
            sys.stdout, f"The incidents of {out.url} are at {address_of(listener)}\nCtrl-C stops the page.\n"
        )
        with suppress(KeyboardInterrupt):
            server.run([listener])
    return Status.DONE
