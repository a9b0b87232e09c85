"""The stretch of time that a server is asked for."""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from scancp._errors import InputError
from scancp._reading.options import ReadOptions, as_moment


@dataclass(frozen=True)
class Window:
    """Fixed once for a run, so that each try asks for the same. Both ends are in UTC."""

    since: datetime | None
    until: datetime

    @classmethod
    def of(cls, options: ReadOptions) -> "Window":
        """The window of these options, at this moment."""
        now, zone = datetime.now(UTC), ZoneInfo(options.timezone or "UTC")
        since = as_moment(options.since, now, zone) if options.since else None
        until = as_moment(options.until or "now", now, zone)
        if since and since >= until:
            raise InputError(
                f"--since is {since:%Y-%m-%d %H:%M:%S} UTC, which is not before --until, "
                f"{until:%Y-%m-%d %H:%M:%S} UTC. Give an earlier --since."
            )
        return cls(since, until)
