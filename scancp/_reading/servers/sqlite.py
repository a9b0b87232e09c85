"""Ask a SQLite file, without disturbing the program that writes it."""

import sqlite3
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.servers.retries import too_slow, with_retries
from scancp._reading.servers.sql import check_parameters, collect
from scancp._reading.servers.sqlite_access import Database, WrittenMeanwhileError, may_create_files_of
from scancp._reading.servers.sqlite_times import bind_times
from scancp._reading.sources.query import Query
from scancp._reading.table import Table
from scancp._storage.addresses import SQLITE
from scancp._storage.faults import PassingError

LOCK_WAIT_SECONDS = 5
STEPS_A_LOOK = 10_000  # of SQLite's machine between looks at the clock: under a millisecond


class _OutOfTimeError(Exception):
    """The query was stopped, since it took longer than it was given."""


def ask_sqlite(address: str, query: Query, options: ReadOptions) -> Table:
    """All the query's rows, from one state of the database."""
    check_parameters(query, options)
    path = Path(address[len(SQLITE) :]).expanduser().absolute()
    if not path.is_file():
        raise InputError(
            f"there is no file {path}. Write sqlite:///relative/path.db or sqlite:////absolute/path.db."
        )
    return with_retries(lambda: _attempt(path.resolve(), query, options), address)


def _attempt(path: Path, query: Query, options: ReadOptions) -> Table:
    try:
        database = Database.at(path, min(LOCK_WAIT_SECONDS, options.query_timeout))
        try:
            return _read(database, query, options)
        except WrittenMeanwhileError:
            if not may_create_files_of(path):
                raise
        return _read(replace(database, is_shared=True, is_idle=False), query, options)
    except _OutOfTimeError:
        raise too_slow(options.query_timeout) from None
    except sqlite3.Error as error:
        raise _explain(error) from None


def _read(database: Database, query: Query, options: ReadOptions) -> Table:
    """A quick query runs on the file itself. One that would hinder a writer starts again on a copy."""
    try:
        with database.in_place() as connection:
            return _run(connection, query, options, database.seconds_in_place())
    except _OutOfTimeError:
        if database.is_shared:
            raise
    with database.copy() as connection:
        return _run(connection, query, options, float("inf"))


def _run(connection: sqlite3.Connection, query: Query, options: ReadOptions, seconds: float) -> Table:
    """The whole query has these `seconds`, and each batch of its rows has --query-timeout."""
    end = time.monotonic() + seconds
    deadline = min(end, time.monotonic() + options.query_timeout)

    def fetch(count: int) -> list[Any]:
        nonlocal deadline
        deadline = min(end, time.monotonic() + options.query_timeout)
        return cursor.fetchmany(count)

    connection.set_progress_handler(lambda: time.monotonic() > deadline, STEPS_A_LOOK)
    cursor = connection.cursor()
    try:
        cursor.execute(*bind_times(connection, query, options))
        return collect([column[0] for column in cursor.description or ()], fetch, options)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "") != "SQLITE_INTERRUPT":
            raise
        # Python's sqlite3 turns a Ctrl-C within the progress handler into the same error.
        raise _OutOfTimeError if time.monotonic() > deadline else KeyboardInterrupt from None
    finally:
        cursor.close()


def _explain(error: sqlite3.Error) -> Exception:
    name = getattr(error, "sqlite_errorname", "")
    said = str(error).rstrip(".")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return PassingError(f"{said}. Run again once its writer is done.")
    if name.startswith("SQLITE_FULL"):
        return PassingError(f"{said}. Make room for a copy of it in the temporary folder, or set TMPDIR.")
    if name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_CANTOPEN")):
        return InputError(f"it answered: {said}. Check the file.")
    return InputError(f"it answered: {said}. Correct --query, which must be one SELECT that only reads.")
