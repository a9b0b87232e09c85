"""Say why a command is silent."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from scancp_pipeline.cli.terminal import TerminalHandler
from scancp_pipeline.tasks.orchestration.log import COMPILING, terminal

PATIENCE_SECONDS = 2

_Done = TypeVar("_Done")


def counted(results: Iterable[_Done], total: int) -> Iterator[_Done]:
    """On a terminal, show how many of the series have been scanned."""
    for done, result in enumerate(results, start=1):
        if sys.stderr.isatty() and time.monotonic() - TerminalHandler.last_news >= PATIENCE_SECONDS / 2:
            terminal.info("Scanned %d of %d series", done, total, extra={"passing": True})
        yield result


@contextmanager
def showing_time() -> Iterator[None]:
    """On a terminal, count the seconds whenever nothing else has been said for a while."""
    if not sys.stderr.isatty():
        yield
        return
    began = time.monotonic()
    ended = threading.Event()

    def count() -> None:
        while not ended.wait(PATIENCE_SECONDS / 2):
            if time.monotonic() - max(began, TerminalHandler.last_news) >= PATIENCE_SECONDS:
                terminal.info(
                    "Working: %d s", time.monotonic() - began, extra={"passing": True, "news": False}
                )

    counter = threading.Thread(target=count, name="scancp-waiting", daemon=True)
    counter.start()
    try:
        yield
    finally:
        ended.set()
        counter.join()
        terminal.info("", extra={"passing": True})


@contextmanager
def telling_of_compiling() -> Iterator[None]:
    """Say so, once, if Numba has to compile."""
    from numba.core import event

    first = threading.Lock()

    class Teller(event.Listener):
        def on_start(self, _: Any) -> None:
            if first.acquire(blocking=False):
                terminal.info(COMPILING)

        def on_end(self, _: Any) -> None:
            """The next line says what came of it."""

    with event.install_listener("numba:compile", Teller()):
        yield
