"""The one line that tells the user what was read, so that a wrong guess does not go unseen."""

from collections.abc import Iterable

from scancp._reading.columns.roles import Roles
from scancp._reading.sources.source import Source
from scancp._reading.table import counted, listing


def summarise(source: Source, roles: Roles, rows: int, series: int | None, notes: Iterable[str]) -> str:
    """`series` is their number, if it is known."""
    count = series or (None if roles.series else len(roles.values))
    head = f"{counted(rows, 'row')}{f', {count:,} series' if count else ''}"
    ignored = [name for name in roles.ignored if name not in roles.tags]
    parts = [
        f"{head} from {listing(roles.values)}" + f" by {listing(roles.series)}" * bool(roles.series),
        _describe_time(roles),
        f"labels from {listing(roles.label)}" * bool(roles.label),
        f"tagged by {listing(roles.tags)}" * bool(roles.tags),
        f"ignored {listing(ignored)}" * bool(ignored),
    ]
    parts = [f"{counted(rows, 'sample')}, {count:,} series"] if roles.declared else parts
    parts += notes
    return f"Read {source.label}: {'; '.join(filter(None, parts))}."


def _describe_time(roles: Roles) -> str:
    if roles.pairs:
        columns = [name for own in roles.by_time() for name in own.time]
        return f"each on the time beside it, from {listing(columns)}"
    return f"time from {listing(roles.time)}" if roles.time else "no time column"
