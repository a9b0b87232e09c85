"""A program that the stack starts, and may therefore freeze, kill and start again."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

START_SECONDS, STOP_SECONDS = 180, 10


@dataclass
class Process:
    """It runs in `folder`, which is its home too. Signals reach only it and its descendants."""

    name: str
    command: Sequence[object]
    folder: Path
    environment: dict[str, str]
    log: Path
    is_ready: Callable[[], object] = lambda: True
    user: dict = field(default_factory=dict)
    popen: subprocess.Popen | None = None

    def start(self) -> None:
        """Start it, unless it runs."""
        if self.is_alive():
            return
        self.kill()
        self.folder.mkdir(exist_ok=True)
        with self.log.open("a") as log:
            self.popen = subprocess.Popen(
                list(map(str, self.command)),
                cwd=self.folder,
                env=self.environment | {"HOME": str(self.folder), "TMPDIR": str(self.folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **self.user,
            )

    def wait_until_ready(self, meanwhile: Callable[[], object]) -> None:
        deadline = time.monotonic() + START_SECONDS
        while True:
            with suppress(Exception):  # Each client has its own way to say "not yet".
                if self.is_ready():
                    return
            if not self.is_alive() or time.monotonic() > deadline:
                raise RuntimeError(f"{self.name} did not start:\n{self.log.read_text()[-3000:]}")
            meanwhile()
            time.sleep(0.2)

    def is_alive(self) -> bool:
        return self.popen is not None and self.popen.poll() is None

    def family(self) -> list[psutil.Process]:
        """Itself and its descendants. One that is dying has none, so that a killed run's guard is spared."""
        with suppress(psutil.Error):
            if self.is_alive() and is_running(own := psutil.Process(self.popen.pid)):
                return [own, *own.children(recursive=True)]
        return []

    def kill(self) -> None:
        """As when its machine loses power."""
        family = self.family()
        send(family, signal.SIGKILL)
        if self.popen:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.popen.pid, signal.SIGKILL)  # what it left behind, if it ended by itself
            self.popen.wait()
        self.popen, deadline = None, time.monotonic() + STOP_SECONDS
        while any(map(is_running, family)) and time.monotonic() < deadline:
            time.sleep(0.02)

    def stop(self) -> None:
        """Ask it to end, and then see that it has."""
        family = self.family()
        send(family, signal.SIGCONT)
        send(family[:1], signal.SIGINT if self.name == "PostgreSQL" else signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            if self.popen:
                self.popen.wait(STOP_SECONDS)
        send(family, signal.SIGKILL)
        self.kill()


def send(processes: Sequence[psutil.Process], number: int) -> None:
    """psutil makes sure that each id still belongs to the same process."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def is_running(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
