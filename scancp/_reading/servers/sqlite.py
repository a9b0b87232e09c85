"""Ask a SQLite file, which is opened for reading only."""

import re
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.servers.retries import too_slow, with_retries
from scancp._reading.servers.sql import bind, collect
from scancp._reading.sources.query import Query
from scancp._reading.table import Table
from scancp._storage.addresses import SQLITE
from scancp._storage.faults import PassingError

LOCK_SECONDS = 5
STEPS_A_LOOK = 100_000  # of SQLite's machine between looks at the clock: a few milliseconds
# These write other files, which a read-only connection still may.
FORBIDDEN = (sqlite3.SQLITE_ATTACH, sqlite3.SQLITE_PRAGMA)

_CONVERTS = re.compile(r"(?i)\b(?:datetime|julianday|unixepoch|strftime)\s*\(")
_DAY = r"\d{4}-\d\d-\d\d"


def ask_sqlite(address: str, query: Query, options: ReadOptions) -> Table:
    """All the query's rows."""
    statement, times = bind(query, options, "?")
    path = Path(address[len(SQLITE) :]).expanduser().absolute()
    if not path.is_file():
        raise InputError(
            f"there is no file {path}. Write sqlite:///relative/path.db or sqlite:////absolute/path.db."
        )
    return with_retries(lambda: _attempt(path, statement, times, options), address)


def _attempt(path: Path, query: str, times: Sequence[datetime], options: ReadOptions) -> Table:
    seconds = options.query_timeout
    deadline = time.monotonic() + seconds
    try:
        with closing(
            sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=min(LOCK_SECONDS, seconds), uri=True)
        ) as connection:
            connection.execute("PRAGMA query_only = ON")
            connection.set_authorizer(lambda action, *_: sqlite3.SQLITE_DENY * (action in FORBIDDEN))
            connection.set_progress_handler(lambda: time.monotonic() > deadline, STEPS_A_LOOK)
            cursor = connection.execute(query, _spelled(times, connection, query))

            def fetch(count: int) -> list[Any]:
                nonlocal deadline
                deadline = time.monotonic() + seconds
                return cursor.fetchmany(count)

            return collect([column[0] for column in cursor.description or ()], fetch, options)
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_INTERRUPT":
            if time.monotonic() <= deadline:
                raise KeyboardInterrupt from None
            raise too_slow(seconds) from None
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise PassingError(f"{error}. Run again once its writer is done.") from None
        of_file = name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_CANTOPEN"))
        cure = "Check the file" if of_file else "Correct --query, which must be one SELECT that only reads"
        raise InputError(f"it answered: {str(error).rstrip('.')}. {cure}.") from None


def _spelled(times: Sequence[datetime], connection: sqlite3.Connection, query: str) -> list[str]:
    """SQLite compares times as text, so they are spelled as its functions do, or else as the rows do."""
    spaced = [f"{moment:%Y-%m-%d %H:%M:%S}" for moment in times]
    if not times or _CONVERTS.search(query):
        return spaced
    # At the end of a day, no spelling hides that day's rows.
    for probe in (spaced, [f"{moment:%Y-%m-%d}~" if moment == max(times) else "" for moment in times]):
        if row := connection.execute(query, probe).fetchone():
            if any(re.match(f"{_DAY}T", str(cell)) for cell in row):
                return [text.replace(" ", "T") for text in spaced]
            if any(re.fullmatch(_DAY, str(cell)) for cell in row):
                return [text.removesuffix(" 00:00:00") for text in spaced]
            if any(re.match(_DAY, str(cell)) for cell in row):
                return spaced
            break
    raise InputError(
        "no row shows a time between --since and --until, which SQLite compares as text. For seconds since "
        "1970, write unixepoch(:since) in --query. For other text, write datetime(time)."
    )
