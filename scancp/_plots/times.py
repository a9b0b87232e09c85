"""Word the times and durations on a card."""

import math
import re
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from scancp._plots import labels
from scancp._slope_units import DAY, HOUR, YEAR

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_UNITS = (("years", YEAR), ("days", DAY), ("h", HOUR), ("min", 60))
LEAST_UNITS = 2  # a duration is told in the largest unit of which it spans this many


def as_datetime(time: Any) -> datetime | None:
    """A timestamp or its ISO 8601 text as a datetime. None for anything else, such as a depth."""
    if isinstance(time, str) and _ISO_DATE.match(time):
        try:
            return datetime.fromisoformat(time)
        except ValueError:
            return None
    return time if isinstance(time, datetime) and not pd.isna(time) else None


def as_number(time: Any) -> float:
    """A date in seconds since 1970, or a depth or the like as it is. A date without a zone counts as UTC."""
    if stamp := as_datetime(time):
        return (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()
    try:
        return float(time)
    except (TypeError, ValueError):
        return math.nan


def moment(time: Any) -> str:
    """A time in its own zone, such as "2025-03-12 14:00 UTC". Any other label of a row stays as it is."""
    stamp = as_datetime(time)
    if stamp is None:
        return labels.moments([time])[0]
    if stamp.tzinfo is None and stamp.time() == datetime.min.time():
        return f"{stamp:%Y-%m-%d}"
    clock = f"{stamp:%H:%M:%S}" if stamp.second else f"{stamp:%H:%M}"
    return f"{stamp:%Y-%m-%d} {clock} {stamp.tzname() or ''}".rstrip()


def minute(time: Any) -> str:
    """A `moment` without its seconds."""
    stamp = as_datetime(time)
    return moment(stamp.replace(second=0) if stamp else time)


def duration(seconds: float, decimals: int = 0) -> str:
    """Such as "40 min" or "3 days", whatever the sign."""
    for unit, length in _UNITS:
        if abs(seconds) >= LEAST_UNITS * length:
            return f"{round(abs(seconds) / length, decimals):,g} {unit}"
    return f"{abs(seconds):.3g} s"


def age(time: Any, now: datetime, within: float = math.inf) -> str:
    """Such as "3 h ago". Empty if `time` is no date, is yet to come, or is not `within` so many seconds."""
    if as_datetime(time) is None:
        return ""
    seconds = now.timestamp() - as_number(time)
    if not 0 <= seconds <= within:
        return ""
    return "just now" if seconds < 60 else f"{duration(round(seconds))} ago"
