"""The `scancp` command. It imports what a command needs only once it knows the command."""

import atexit
import gc
import logging
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import NoReturn

from scancp._errors import InputError
from scancp._storage.faults import RunError, passes
from scancp_pipeline.cli.parser import build_parser
from scancp_pipeline.cli.status import Status
from scancp_pipeline.cli.terminal import TerminalHandler
from scancp_pipeline.tasks.cluster.imports import import_quickly
from scancp_pipeline.tasks.cluster.interrupts import GRACE_SECONDS, end_within
from scancp_pipeline.tasks.orchestration.log import terminal


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Without `argv`, the process is the command's own."""
    arguments = build_parser().parse_args(argv, Namespace(own_process=argv is None))
    status: int = Status.FAILED
    try:
        status = _run(arguments)
    except SystemExit as leaving:
        status = leaving.code if isinstance(leaving.code, int) else status
        raise
    finally:
        if arguments.own_process:
            end_within(GRACE_SECONDS, status)
    return status


def _run(arguments: Namespace) -> int:
    atexit.register(gc.freeze)  # Or Python searches all that was imported for garbage, as it exits.
    handler = TerminalHandler()
    terminal.setLevel(logging.INFO)
    terminal.propagate = False
    terminal.addHandler(handler)
    on_term = signal.signal(signal.SIGTERM, _leave)
    try:
        status: int = import_quickly(f"scancp_pipeline.cli.commands.{arguments.command}").main(arguments)
    except KeyboardInterrupt:
        terminal.error("scancp: interrupted.")
        return Status.INTERRUPTED
    except Exception as error:
        if not isinstance(error, InputError | RunError | OSError) and not passes(error):
            raise
        terminal.error("scancp: %s", error)
        return Status.WRONG_INPUT if isinstance(error, InputError) else Status.FAILED
    finally:
        signal.signal(signal.SIGTERM, on_term)
        terminal.removeHandler(handler)
    return status


def _leave(number: int, _frame: object) -> NoReturn:
    """Leave by the usual way, so that the temporary server and the workers are stopped."""
    sys.exit(128 + number)


if __name__ == "__main__":
    sys.exit(main())
