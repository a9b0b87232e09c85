"""Let runs that overlap take turns at a receiver, so that no message goes twice."""

import os
import socket
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import psutil

from scancp._storage.digest import digest
from scancp_pipeline.alerts.ledger.notes import Claim

LEASE_SECONDS = 60  # after which a claim's run has surely been killed
CLOCK_ERROR = timedelta(minutes=10)  # by which two machines may disagree


def new_claim(run: str) -> Claim:
    """This process's claim."""
    return Claim(run=run, machine=_machine(), pid=os.getpid(), since=datetime.now(UTC))


class ClaimTimer:
    """Times other runs' claims by this machine's own clock."""

    def __init__(self) -> None:
        self._first_seen: dict[Claim, float] = {}

    def has_lapsed(self, claim: Claim) -> bool:
        """Whether its run can no longer be sending."""
        watched = time.monotonic() - self._first_seen.setdefault(claim, time.monotonic())
        if watched > LEASE_SECONDS or datetime.now(UTC) - claim.since > CLOCK_ERROR:
            return True
        return claim.machine == _machine() and not _is_alive(claim.pid)


@cache
def _machine() -> str:
    """The same for processes that can see each other. Containers on one host cannot."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts += [
            str(Path("/proc/self/ns/pid").readlink()),
            Path("/proc/sys/kernel/random/boot_id").read_text(),
        ]
    return digest(parts)[:16]


def _is_alive(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
