"""A table that is yet to be read: where it lies, and which of its series are wanted."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from scancp._reading.columns.roles import Roles
from scancp._reading.options import Pins
from scancp._reading.sources.query import Query


@dataclass(frozen=True)
class RowGroup:
    """A run of rows that can be read by itself.

    Attributes:
        part: The file within a partitioned folder, or '' for a single file.
        number: Its position in that file.
        start: The position of its first row in the whole table.
        rows: How many rows it has.
    """

    part: str
    number: int
    start: int
    rows: int


@dataclass(frozen=True)
class Piece:
    """Some series of a large table, with what was decided for the table as a whole.

    Attributes:
        roles: The table's, with only this piece's columns of values.
        groups: The row groups that hold its rows.
        key: The column by whose cells a long table is cut, or '' if the piece takes every row.
        batches: The cells of `key` that it takes, a batch of series at a time.
        versions: Each file's identity when the table was split.
        summary: The table's.
        hashed_parts: All the table's files, in the one piece that computes their hash. Else None.
    """

    roles: Roles
    groups: tuple[RowGroup, ...]
    key: str
    batches: tuple[tuple[Any, ...], ...]
    versions: tuple[tuple[str, str], ...]
    summary: str
    hashed_parts: tuple[str, ...] | None


@dataclass(frozen=True)
class Source:
    """One table, or some series of one.

    Attributes:
        url: The file, or the folder of a partitioned table. A local path is absolute.
        label: What messages call it.
        prefix: What its series' names start with, to set them apart from those of other sources.
        size: The stored size of the whole table, in bytes.
        parts: The files of a partitioned table, within `url`.
        content: The bytes of a pipe, which can be read only once.
        piece: Which series to read, if not all.
        query: What to ask for, if `url` is a server's or a database's.
        pins: How an earlier run read it, if it is only asked for what has come since.
        members: The files that may continue one another, if it is several. `url` is then the first's.
        dated: Whether the members' names differ by a date, and not only by a counter.
        fault: Why it cannot be read, if that is known already.
        benchmarks: Whether it, or each of its members, holds the results of a benchmark tool.
    """

    url: str
    label: str
    prefix: str = ""
    size: int = 0
    parts: tuple[str, ...] = ()
    content: bytes | None = field(default=None, repr=False)
    piece: Piece | None = field(default=None, repr=False)
    query: Query | None = None
    pins: Pins | None = field(default=None, repr=False, hash=False)
    members: tuple["Source", ...] = field(default=(), repr=False)
    dated: bool = False
    fault: str = ""
    benchmarks: bool = False

    @property
    def is_resumed(self) -> bool:
        """Whether only its newest samples are read. There may be none."""
        return self.pins is not None


def resumed(source: Source, since: datetime, pins: Pins | None = None) -> Source:
    """The source that asks a server only for what follows `since`. A file is returned as it is.

    SQL without :since still gives all its rows. An empty answer is no longer an error.

    Args:
        source: One of a job's sources.
        since: A time with a zone. It never moves the query's own start back.
        pins: The earlier run's `Intake.pins` of this source. A few new rows cannot show the columns' roles.
    """
    query = source.query
    if query is None:
        return source
    start = min(max(since.astimezone(UTC), query.since or since), query.until)
    return replace(source, query=replace(query, since=start), pins=pins or {})
