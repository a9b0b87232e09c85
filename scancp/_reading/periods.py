"""The periods that --exclude leaves out, written as START..END."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

from scancp._errors import InputError

if TYPE_CHECKING:  # The command line's parser imports this module, and must start quickly.
    import pandas as pd

_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")
_EPOCH_SECONDS = re.compile(r"\d{9,10}(?:\.\d+)?")
_YEAR_MONTH_OR_DAY = re.compile(r"(\d{4})(?:-(\d\d)(?:-(\d\d))?)?")
_PACKED_DAY = re.compile(r"(\d{4})(\d\d)(\d\d)")


def check_periods(value: object) -> tuple[str, ...]:
    """One period, several with commas between them, or a list of them, as a tuple."""
    listed = value if isinstance(value, list | tuple) else [value]
    periods = tuple(part.strip() for text in listed for part in str(text).split(","))
    for period in periods:
        if not _is_period(period):
            raise ValueError(
                "must be START..END with the earlier first, such as 2024-03-01..2024-03-03T12:00 or 100..250"
            )
    return periods


Periods = Annotated[tuple[str, ...], BeforeValidator(check_periods, json_schema_input_type=str | list[str])]


def without_periods(series: "pd.Series", periods: Iterable[str], timezone: str | None) -> "pd.Series":
    """The series with a missing sample at each time within a period. Its rows keep their positions.

    Raises:
        InputError: If a period is in dates and the series' times are numbers, or the reverse.
    """
    zone = ZoneInfo(timezone or "UTC")
    for period in periods:
        try:
            rows = _rows_within(series.index, period, zone)
        except ValueError:
            dated = series.index.dtype.kind == "M"
            kind = "dates" if dated else "numbers" if series.index.name else "row numbers, counted from 0"
            raise InputError(
                f"--exclude {period} does not suit this series, whose times are {kind}. "
                "Write the period in the same way, or set it in a rule for other series."
            ) from None
        if rows.start < rows.stop:
            series = series.copy()
            series.iloc[rows] = float("nan")
    return series


def _is_period(period: str) -> bool:
    start, dots, end = (part.strip() for part in period.partition(".."))
    if not dots or not (start or end):
        return False
    if all(_NUMBER.fullmatch(bound) for bound in (start, end) if bound):
        return not (start and end) or float(start) <= float(end)
    with suppress(ValueError, OverflowError):
        moments = [_moment(bound, UTC, last=last) for bound, last in ((start, False), (end, True)) if bound]
        return moments[0] <= moments[-1]
    return False


def _rows_within(index: "pd.Index", period: str, zone: tzinfo) -> slice:
    """Both ends belong to the period. A missing end leaves it open."""
    start, _, end = (part.strip() for part in period.partition(".."))

    def position(bound: str, *, last: bool) -> int:
        place: float | datetime
        if index.dtype.kind != "M":
            place = float(bound)
        else:
            place = _moment(bound, zone, last=last)
            if getattr(index, "tz", None) is None:
                place = place.astimezone(zone).replace(tzinfo=None)
        return int((index <= place if last else index < place).sum())

    return slice(position(start, last=False) if start else 0, position(end, last=True) if end else len(index))


def _moment(bound: str, zone: tzinfo, *, last: bool) -> datetime:
    """The first or the last instant of a bound. They differ for a whole year, month or day."""
    if _EPOCH_SECONDS.fullmatch(bound):
        return datetime.fromtimestamp(float(bound), UTC)
    if not (whole := _YEAR_MONTH_OR_DAY.fullmatch(bound) or _PACKED_DAY.fullmatch(bound)):
        moment = datetime.fromisoformat(bound)
        return moment.replace(tzinfo=moment.tzinfo or zone)
    year, month, day = whole.groups()
    first = datetime(int(year), int(month or 1), int(day or 1), tzinfo=zone)
    if not last:
        return first
    if day:
        following = first + timedelta(days=1)
    else:
        following = (first + timedelta(days=31 if month else 366)).replace(day=1)
    return following - timedelta(microseconds=1)
