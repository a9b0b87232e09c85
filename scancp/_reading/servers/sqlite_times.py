"""Bind :since and :until for SQLite, which has no type for times and compares them as text or numbers.

Each use of a parameter must be spelled as what it is compared with, and be in the same zone. Both are looked
up in the database, since the query's text does not show them.
"""

import re
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.servers.sql import parameters_in, replace_parameters
from scancp._reading.sources.query import Query
from scancp._reading.table import quote

# These write other files, which a read-only connection still may.
FORBIDDEN = (sqlite3.SQLITE_ATTACH, sqlite3.SQLITE_PRAGMA)
WIDEST = {"since": "0001-01-01 00:00:00", "until": "9999-01-01 00:00:00"}

_TO_NUMBER = r"(?i)\b(?:(?:unixepoch|julianday)\s*\(|strftime\s*\(\s*'%[sJ]'\s*,)\s*"
_TO_TEXT = r"(?i)\b(?:(?:datetime|date|time)\s*\(|strftime\s*\(\s*'[^']*'\s*,)\s*"
_ISO = re.compile(
    r"\d{4}(?:-\d\d(?P<day>-\d\d(?:(?P<separator>[T ])\d\d:\d\d(?P<seconds>:\d\d(?:\.\d+)?)?"
    r" ?(?P<offset>Z|[-+]\d\d(?::?\d\d)?)?)?)?)?"
)
_CURE = "For seconds since 1970, write unixepoch(:since) in --query. For other text, write datetime(time)."


def bind_times(connection: sqlite3.Connection, query: Query, options: ReadOptions) -> tuple[str, list[str]]:
    """The statement, and a text for each use of a parameter in it. The connection may then only read."""
    columns_read: set[tuple[str, str]] = set()

    def authorize(action: int, table: str | None, column: str | None, *_: object) -> int:
        if action == sqlite3.SQLITE_READ and table and column:
            columns_read.add((table, column))
        return sqlite3.SQLITE_DENY if action in FORBIDDEN else sqlite3.SQLITE_OK

    connection.set_authorizer(authorize)
    uses = parameters_in(query.text)
    statement = replace_parameters(query.text, [f"?{number + 1}" for number in range(len(uses))])
    if not uses:
        return statement, []
    connection.execute(f"EXPLAIN {statement}", [None] * len(uses)).close()  # It shows what is read.
    local = ZoneInfo(options.timezone or "UTC")
    stores_local = "'localtime'" in query.text or any(
        _holds_local_times(connection, *column) for column in list(columns_read)
    )
    stored_zone = local if stores_local else UTC
    converts_a_column = re.search(rf"{_TO_NUMBER}(?![\s:']|\))", query.text)
    calls = [re.search(rf"{_TO_NUMBER}$", query.text[: use.start()]) for use in uses]
    bare = [
        number
        for number, use in enumerate(uses)
        if not (calls[number] or re.search(rf"{_TO_TEXT}$", query.text[: use.start()]))
    ]
    operands = {number: text for number in bare if (text := _operand(connection, query.text, number))}
    if bare and not operands:
        raise InputError(f"no row has text to compare with :since or :until, as SQLite must. {_CURE}")
    texts = []
    for number, use in enumerate(uses):
        moment = getattr(query, use["name"])
        if number in bare:
            operand = operands.get(number) or next(iter(operands.values()))
            texts.append(_spelled_like(operand, moment, stored_zone, options))
        else:
            # SQLite's functions take text for UTC. A column that they convert too is as far off as this is.
            zone = UTC if calls[number] and not converts_a_column else stored_zone
            texts.append(f"{moment.astimezone(zone):%Y-%m-%d %H:%M:%S}")
    return statement, texts


def _holds_local_times(connection: sqlite3.Connection, table: str, column: str) -> bool:
    """Whether the first cell that is not empty is ISO text that names no zone."""
    table, column = ('"{}"'.format(name.replace('"', '""')) for name in (table, column))
    try:
        row = connection.execute(f"SELECT {column} FROM {table} WHERE {column} <> '' LIMIT 1").fetchone()
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_ERROR":
            raise
        return False  # It is a table-valued function.
    time = _ISO.fullmatch(row[0]) if row and isinstance(row[0], str) else None
    return bool(time and time["day"] and not time["offset"])


def _operand(connection: sqlite3.Connection, text: str, number: int) -> str | None:
    """A text that this use of a parameter is compared with. SQLite shows both sides to a collation."""
    uses = parameters_in(text)
    widest = [WIDEST[use["name"]] for use in uses]
    seen: list[str] = []

    def compare(left: str, right: str) -> int:
        seen.extend(side for side in (left, right) if side and side not in widest)
        if seen:
            connection.interrupt()
        return (left > right) - (left < right)

    marks = [f"?{at + 1}" for at in range(len(uses))]
    marks[number] = f"({marks[number]} COLLATE scancp_probe)"
    connection.create_collation("scancp_probe", compare)
    try:
        with closing(connection.cursor()) as cursor:
            cursor.execute(replace_parameters(text, marks), widest)
    except sqlite3.OperationalError:
        if not seen:
            raise
    return seen[0] if seen else None


def _spelled_like(operand: str, moment: datetime, stored_zone: tzinfo, options: ReadOptions) -> str:
    """The moment as text that sorts among texts such as `operand` as the times do."""
    form = _ISO.fullmatch(operand)
    if not form:
        raise InputError(f"its times, such as {quote(operand)}, do not sort as text. {_CURE}")
    zone = stored_zone
    if form["offset"]:
        zone = datetime.fromisoformat(f"2000-01-01T00:00{form['offset']}").tzinfo or UTC
        # Offsets change with daylight saving time, which only a named zone knows.
        if options.timezone and form["offset"] != "Z":
            named = ZoneInfo(options.timezone)
            with suppress(ValueError):
                written = datetime.fromisoformat(operand)
                zone = named if written.utcoffset() == written.astimezone(named).utcoffset() else zone
    text = f"{moment.astimezone(zone):%Y-%m-%d{form['separator'] or ' '}%H:%M:%S}"
    if not form["separator"]:
        return text.removesuffix(" 00:00:00")
    return text if form["seconds"] else text.removesuffix(":00")
