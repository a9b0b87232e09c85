"""Stop soon and in order after a signal, though it was sent to every process of the run."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

GRACE_SECONDS = 30


@contextmanager
def sheltering_children(*more: signal.Signals) -> Iterator[None]:
    """Threads and processes that start within this never get SIGINT or the `more`. This process still does.

    A terminal interrupts all of a command's processes at once. Workers would each print a traceback, and
    Prefect would wait for minutes to tell a server that is gone how the run ended.
    """
    if sys.platform == "win32":
        yield
        return
    over = threading.Event()
    threading.Thread(target=over.wait, daemon=True).start()  # Some thread must be left to take the signal.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *more})
    try:
        yield
    finally:
        over.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def end_within(seconds: float, status: int) -> None:
    """End the process by then. As it exits, Prefect waits without limit to send what it has queued."""
    timer = threading.Timer(seconds, os._exit, [status])
    timer.daemon = True
    timer.start()


@contextmanager
def deadline_after_sigterm() -> Iterator[None]:
    """End the process `GRACE_SECONDS` after a SIGTERM, if it has not ended by then.

    The temporary server cannot be sheltered from the signal that is meant to stop it. Prefect replaces
    the handler while a flow runs, so the signal is seen through the wake-up file instead.
    """
    reader, writer = socket.socketpair()

    def watch() -> None:
        with reader:
            while received := reader.recv(1):
                if received[0] == signal.SIGTERM:
                    time.sleep(GRACE_SECONDS)
                    os._exit(128 + signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
    with writer:
        writer.setblocking(False)
        before = signal.set_wakeup_fd(writer.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
