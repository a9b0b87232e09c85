"""A small process beside a run, for the ends that the run cannot report: being killed, and hanging.

It learns of the run's end from a pipe, which closes however that comes. It loads little until it must report.
"""

import json
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

from scancp_pipeline.tasks.cluster.interrupts import sheltering_children

POLL_SECONDS = 2
KILLED = "The run was killed, perhaps for lack of memory."


class Guard:
    """Kills this process after `seconds`, for `reason`. Reports that, or any end before `settle`."""

    def __init__(self, notice: str, output: str, seconds: float, reason: str) -> None:
        # In a session of its own, it outlives a signal to the run's whole group. But systemd also sends
        # SIGTERM to all that a killed service leaves behind. The guard ends by itself once the run has.
        with sheltering_children(signal.SIGTERM):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
        self._say([psutil.Process().pid, notice, output, seconds, reason])

    def settle(self) -> None:
        """There is nothing left to report. The deadline stands."""
        self._say("settled")

    def _say(self, words: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # A run goes on without its guard.
            self._process.stdin.write(f"{json.dumps(words)}\n".encode())


def _stand(pid: int, notice: str, output: str, seconds: float, reason: str) -> None:
    settled = threading.Event()
    ended = threading.Event()

    def listen() -> None:
        for _ in sys.stdin:
            settled.set()
        ended.set()

    threading.Thread(target=listen, daemon=True).start()
    deadline = time.monotonic() + seconds
    overdue = False
    children: set[psutil.Process] = set()  # a temporary server and local workers, which would stay behind
    with suppress(psutil.NoSuchProcess):
        run = psutil.Process(pid)
        own = {psutil.Process(), *psutil.Process().parents()}
        while not ended.wait(min(POLL_SECONDS, max(deadline - time.monotonic(), 0))):
            children |= set(run.children(recursive=True)) - own
            if overdue := time.monotonic() >= deadline:
                run.kill()
                break
    for child in children:
        with suppress(psutil.Error):
            child.terminate()
    if overdue:
        with suppress(OSError):
            print(f"scancp: {reason}", file=sys.stderr, flush=True)
    if not settled.is_set():
        from scancp_pipeline.alerts.channels.failures import report_failure

        report_failure(output, reason if overdue else KILLED, notice)
    ended.wait(POLL_SECONDS)  # Python cannot end while a thread reads its input.


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows has no sessions.
    if orders := sys.stdin.readline():
        _stand(*json.loads(orders))
