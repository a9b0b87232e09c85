"""Keep Ctrl-C from the processes that a run starts, so that the run can stop them in order."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def sheltering_children() -> Iterator[None]:
    """Threads and processes that start within this never get SIGINT, though this process still does.

    A terminal interrupts all of a command's processes at once. Workers would each print a traceback, and
    Prefect would wait for minutes to tell a server that is gone how the run ended.
    """
    if sys.platform == "win32":
        yield
        return
    over = threading.Event()
    threading.Thread(target=over.wait, daemon=True).start()  # Some thread must be left to take the signal.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        over.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
