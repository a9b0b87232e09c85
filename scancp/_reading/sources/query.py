"""What a server is asked: a query, and the stretch of time that it covers."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from scancp._errors import InputError
from scancp._reading.options import QUERY_NAME, ReadOptions, as_moment

# No PromQL or SQL starts with a word and a lone equals sign.
_NAMED = re.compile(rf"\s*({QUERY_NAME})\s*=(?![=~])(.*)", re.DOTALL)


class EmptyAnswerError(InputError):
    """The server has nothing for the query in this time."""


@dataclass(frozen=True)
class Query:
    """One of a job's queries. Its times are fixed once for a run, so that each retry asks for the same.

    Attributes:
        text: The PromQL or SQL.
        name: What the user calls it, or ''.
        since: The start, in UTC, if the user gave one.
        until: The end, in UTC.
    """

    text: str
    name: str
    since: datetime | None
    until: datetime


def queries_of(options: ReadOptions) -> list[Query]:
    """The queries of these options, at this moment."""
    now = datetime.now(UTC)
    zone = ZoneInfo(options.timezone or "UTC")
    since = as_moment(options.since, now, zone) if options.since else None
    until = as_moment(options.until or "now", now, zone)
    if since and since >= until:
        raise InputError(
            f"--since is {since:%Y-%m-%d %H:%M:%S} UTC, which is not before --until, "
            f"{until:%Y-%m-%d %H:%M:%S} UTC. Give an earlier --since."
        )
    queries = []
    for text in [options.query] if isinstance(options.query, str) else options.query or ():
        named = _NAMED.fullmatch(text)
        queries.append(
            Query(named[2].strip(), named[1], since, until) if named else Query(text, "", since, until)
        )
    return queries
