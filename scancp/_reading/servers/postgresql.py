"""Ask PostgreSQL, through a cursor on the server, in a read-only transaction."""

import os
import re
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.servers.retries import too_slow, with_retries
from scancp._reading.servers.sql import check_parameters, collect, parameters_in, replace_parameters
from scancp._reading.sources.query import Query
from scancp._reading.table import Table
from scancp._storage.addresses import POSTGRESQL_LOGIN
from scancp._storage.faults import PassingError, RunError
from scancp._storage.folder import CONNECT_SECONDS

if TYPE_CHECKING:
    import psycopg

GRACE_SECONDS = 1  # for the server to give up by itself, before the connection is cut
# Classes of SQLSTATE: a lost connection, a conflict, a lack of resources, a lock, a shutdown, and its disks.
TRANSIENT_STATES = ("08", "40", "53", "55P03", "57", "58")

# A failure to connect has no SQLSTATE.
_DENIED = re.compile(r"password|authentication|pg_hba|does not exist|permission denied for|not permitted")


def ask_postgresql(address: str, query: Query, options: ReadOptions) -> Table:
    """All the query's rows, from one snapshot. A try that fails starts again from the first."""
    check_parameters(query, options)
    uses = [use["name"] for use in parameters_in(query.text)]
    names = list(dict.fromkeys(uses))
    statement = replace_parameters(query.text, [f"${names.index(name) + 1}" for name in uses])
    times = [getattr(query, name).astimezone(ZoneInfo(options.timezone or "UTC")) for name in names]
    return with_retries(lambda: _attempt(address, statement, times, options), address)


def _attempt(address: str, query: str, times: Sequence[datetime], options: ReadOptions) -> Table:
    import psycopg

    seconds = options.query_timeout
    settings = {
        "statement_timeout": f"{seconds * 1000:.0f}",
        "TimeZone": options.timezone or "UTC",
        "DateStyle": "ISO",  # The driver reads no other.
        "IntervalStyle": "postgres",
        "extra_float_digits": "3",  # Or floats may come rounded.
        "cursor_tuple_fraction": "1",  # Plan for all the rows, and not for the first.
    }
    with closing(_connect(address)) as connection:
        connection.read_only = True
        cursor = psycopg.RawServerCursor(connection, "scancp")

        def fetch(count: int) -> list[Any]:
            with _within(seconds, connection):
                return cursor.fetchmany(count)

        try:
            with _within(seconds, connection):
                for setting in settings.items():
                    connection.execute("SELECT set_config(%s, %s, true)", setting)
                cursor.execute(query.encode(), times)
            return collect([column.name for column in cursor.description or ()], fetch, options)
        except psycopg.Error as error:
            raise _explain(error, seconds) from None
        finally:
            connection.close()  # First, so that closing the cursor waits for no server.
            cursor.close()


def _connect(address: str) -> "psycopg.Connection[Any]":
    import psycopg

    try:
        given = psycopg.conninfo.conninfo_to_dict(address)
        limit = given.get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT") or CONNECT_SECONDS
        return psycopg.connect(
            address,
            connect_timeout=limit,
            client_encoding="utf8",
            fallback_application_name="scancp",
            prepare_threshold=None,  # A pooler such as PgBouncer would hand them on to the next client.
        )
    except psycopg.OperationalError as error:
        said = str(error).partition("\n")[0].removeprefix("connection failed: ").rstrip(".")
        if _DENIED.search(said):
            raise RunError(
                f"Cannot read {address}: {said}. Check the user and the database. {POSTGRESQL_LOGIN}"
            ) from None
        raise PassingError(f"{said}. Check that it runs there.") from None
    except (psycopg.ProgrammingError, UnicodeError) as error:
        raise InputError(
            f"it is no address ({str(error).strip()}). Write it as postgresql://USER@HOST:PORT/DATABASE."
        ) from None


@contextmanager
def _within(seconds: float, connection: "psycopg.Connection[Any]") -> Iterator[None]:
    """Cut the connection if the server falls silent, since the driver would wait for ever."""
    late = threading.Event()
    with socket.socket(fileno=socket.dup(connection.fileno())) as line:

        def cut() -> None:
            late.set()
            with suppress(OSError):
                line.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(seconds + GRACE_SECONDS, cut)
        timer.start()
        try:
            yield
        except Exception:
            if late.is_set():
                raise too_slow(seconds) from None
            raise
        finally:
            timer.cancel()
            timer.join()


def _explain(error: "psycopg.Error", seconds: float) -> Exception:
    import psycopg

    said = (error.diag.message_primary or str(error)).partition("\n")[0].rstrip(".")
    state = error.sqlstate or ""
    if isinstance(error, psycopg.errors.QueryCanceled) and "timeout" in said:
        return too_slow(seconds)
    if state.startswith(TRANSIENT_STATES) or (not state and isinstance(error, psycopg.OperationalError)):
        return PassingError(f"its answer was cut off ({said}).")
    hint = f" {error.diag.message_hint}" if error.diag.message_hint else ""
    return InputError(
        f"it answered: {said}.{hint} Correct --query, which must be one SELECT that only reads."
    )
