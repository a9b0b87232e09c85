"""Open a SQLite file so that its writer is neither locked out nor left with files of another user.

How that is done depends on the file's journal:

- With a rollback journal, a reader blocks the writer. So the lock is held only briefly, and a longer query
  runs on a copy.
- With a write-ahead log that is in use, a reader blocks nobody.
- With a write-ahead log that is not in use, any reader would create the -wal and -shm files, and could not
  remove them. So the file is read as immutable, and is then checked to be unchanged.
"""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from scancp._storage.faults import PassingError

COPIED_BYTES_A_SECOND = 1e9  # about: a query may hold the lock for as long as a copy in one step would
SHORTEST_LOCK_SECONDS = 0.02
LONGEST_LOCK_SECONDS = 1.0  # well within the five seconds that most programs wait for a lock
PAGES_A_STEP = 1024  # of a copy, between which the writer may take the lock
ALL_PAGES = 2**31 - 1
MOST_RESTARTS = 3  # of a copy, which starts again whenever the file is written

_USE_WAL = "Let its writer run PRAGMA journal_mode=WAL and stay connected, so that readers hinder nobody."


class WrittenMeanwhileError(PassingError):
    """The file was read without locks, and a writer has changed it."""


class _RestartsError(Exception):
    """The file is written too often to be copied in steps."""


@dataclass(frozen=True)
class Database:
    """A SQLite file, and the way to read it.

    Attributes:
        path: The file itself, and no link to it.
        wait_seconds: How long to wait for a writer's lock.
        is_shared: Whether it has a write-ahead log in use.
        is_idle: Whether it has a write-ahead log, and no program has it open.
    """

    path: Path
    wait_seconds: float
    is_shared: bool
    is_idle: bool

    @classmethod
    def at(cls, path: Path, wait_seconds: float) -> "Database":
        """Look at the file's journal."""
        has_log = Path(f"{path}-wal").exists()
        if has_log and not Path(f"{path}-shm").exists() and not may_create_files_of(path):
            raise PassingError(
                "its write-ahead log has no -shm file, and one made by this user would stop its writer. "
                "Start the writer, or read it as its owner."
            )
        return cls(path, wait_seconds, is_shared=has_log, is_idle=not has_log and _needs_log(path))

    def seconds_in_place(self) -> float:
        """How long a query may run on the file itself."""
        if self.is_shared:
            return float("inf")
        return min(max(self._copy_seconds(), SHORTEST_LOCK_SECONDS), LONGEST_LOCK_SECONDS)

    @contextmanager
    def in_place(self) -> Iterator[sqlite3.Connection]:
        """A read-only connection to the file."""
        before = _version(self.path)
        try:
            with _connect(self.path, "&immutable=1" * self.is_idle, self.wait_seconds) as connection:
                yield connection
        finally:  # Any error may come from a page that was being written.
            if self.is_idle and _version(self.path) != before:
                raise WrittenMeanwhileError(f"it was written while it was being read. {_USE_WAL}")

    @contextmanager
    def copy(self) -> Iterator[sqlite3.Connection]:
        """A read-only connection to a temporary copy."""
        with tempfile.TemporaryDirectory(prefix="scancp-") as folder:
            path = Path(folder, "copy.db")
            with self.in_place() as source:
                try:
                    _back_up(source, path, PAGES_A_STEP)
                except _RestartsError:
                    if self._copy_seconds() > LONGEST_LOCK_SECONDS:
                        raise PassingError(f"reading it would lock out its writer. {_USE_WAL}") from None
                    path.unlink()
                    _back_up(source, path, ALL_PAGES)
            with _connect(path, "&immutable=1", 0) as connection:
                yield connection

    def _copy_seconds(self) -> float:
        return self.path.stat().st_size / COPIED_BYTES_A_SECOND


@contextmanager
def _connect(path: Path, parameters: str, wait_seconds: float) -> Iterator[sqlite3.Connection]:
    address = f"{path.as_uri()}?mode=ro{parameters}"
    with closing(sqlite3.connect(address, timeout=wait_seconds, uri=True)) as connection:
        connection.execute("PRAGMA query_only = ON")
        yield connection


def _back_up(source: sqlite3.Connection, path: Path, pages_a_step: int) -> None:
    steps = 0

    def watch(status: int, _remaining: int, pages: int) -> None:
        nonlocal steps
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):  # Python would try for ever.
            raise PassingError("database is locked. Run again once its writer is done.")
        steps += 1
        if steps > MOST_RESTARTS * (pages // pages_a_step + 1):
            raise _RestartsError

    with closing(sqlite3.connect(path)) as target:
        target.execute("PRAGMA journal_mode = OFF")
        target.execute("PRAGMA synchronous = OFF")
        source.backup(target, pages=pages_a_step, progress=watch)


def _needs_log(path: Path) -> bool:
    """Whether the file is in WAL mode, which SQLite refuses to open without locks.

    Reading its header instead would release the locks of any writer in this process, once the file is closed.
    """
    try:
        with _connect(path, "&nolock=1", 0) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_CANTOPEN")
    return False


def may_create_files_of(path: Path) -> bool:
    """Whether new files beside the database would be its owner's. SQLite hands over those that root makes."""
    return not hasattr(os, "geteuid") or os.geteuid() in (0, path.stat().st_uid)


def _version(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
