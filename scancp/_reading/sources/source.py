"""A table that is yet to be read: where it lies, and which of its series are wanted."""

from dataclasses import dataclass, field
from typing import Any

from scancp._reading.columns.roles import Roles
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
        labels: The cells of the first series column that it takes, or None for every row.
        versions: Each file's identity when the table was split.
        summary: The table's.
        sha256: The table's.
    """

    roles: Roles
    groups: tuple[RowGroup, ...]
    labels: tuple[Any, ...] | None
    versions: tuple[tuple[str, str], ...]
    summary: str
    sha256: str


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
        members: The files that may continue one another, if it is several. `url` is then the first's.
        dated: Whether the members' names differ by a date, and not only by a counter.
        fault: Why it cannot be read, if that is known already.
    """

    url: str
    label: str
    prefix: str = ""
    size: int = 0
    parts: tuple[str, ...] = ()
    content: bytes | None = field(default=None, repr=False)
    piece: Piece | None = field(default=None, repr=False)
    query: Query | None = None
    members: tuple["Source", ...] = field(default=(), repr=False)
    dated: bool = False
    fault: str = ""

    @property
    def window(self) -> Query | None:
        """The former name of `query`."""
        return self.query
