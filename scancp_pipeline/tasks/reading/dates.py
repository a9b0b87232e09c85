"""Read calendar dates, with the order of day and month decided from all of them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.reading.cells import MONTH, WEEKDAY
from scancp_pipeline.tasks.reading.table import quote

# Formats of a date whose parts are separated by single spaces.
PLAIN_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%G w %V %u")
MONTH_FORMATS = ("%Y %m", "%m %Y", "%b %Y", "%Y %b", "%b %y")
ORDERED_FORMATS = {
    "dmy": ("%d %m %Y", "%d %m %y", "%d %b %y"),
    "mdy": ("%m %d %Y", "%m %d %y", "%b %d %y"),
    "ymd": ("%y %m %d", "%y %b %d"),
}
YEARS_AHEAD = 5  # a two-digit year further ahead than this is of the last century

_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (rf"^{WEEKDAY}|(?<=\d)(?:st|nd|rd|th)\b", ""),
        (MONTH, lambda month: f" {month[0][:3]} "),
        (r"^q(\d)\W*(\d{4})$", r"\2q\1"),
        (r"\W*q([1-4])$", lambda quarter: f" {3 * int(quarter[1]) - 2}"),
        (r"\W*w(\d\d?)$", r" w \1 1"),
        (r"(?:[-/.,\s年月日]|(?<=\d)m(?=\d))+", " "),
    )
]


def read_dates(texts: Sequence[str], name: str, options: ReadOptions) -> pd.DatetimeIndex:
    """The day that each lower-case text names, or NaT. `name` is the column's, for messages."""
    parts = pd.Index([_separate(text) for text in texts], dtype=object)
    plain = _parse(parts, PLAIN_FORMATS)
    if not plain.hasnans:
        return plain
    orders = [options.date_order] if options.date_order else list(ORDERED_FORMATS)
    readings: dict[str, pd.DatetimeIndex] = {order: _parse(parts, ORDERED_FORMATS[order]) for order in orders}
    most = max(len(days.dropna()) for days in readings.values())
    if not most:
        return plain if plain.notna().any() else _parse(parts, MONTH_FORMATS)
    best = {order: days for order, days in readings.items() if len(days.dropna()) == most}
    if plain.notna().any() and len(best) > 1 and not options.date_order:
        return plain  # A few stray dates in another style are named, not guessed at.
    return _fill(plain, _choose(best, texts, name))


def _choose(readings: dict[str, pd.DatetimeIndex], texts: Sequence[str], name: str) -> pd.DatetimeIndex:
    """The one plausible reading among those that fit equally many dates."""
    spans = {order: days.max() - days.min() for order, days in readings.items()}
    if "ymd" in readings and spans["ymd"] > min(spans.values()):
        del readings["ymd"]  # It takes the days of a month for thirty years.
    if "dmy" in readings and all("." in text for text in texts if text):
        readings.pop("mdy", None)  # Where dates have dots, the day comes first.
    monthly = [days for days in readings.values() if days.nunique() > 12 and days.dropna().day.nunique() == 1]
    first, *others = monthly if len(monthly) == 1 else readings.values()
    for other in others:
        if not first.equals(other):
            at = int(np.argmax((first != other) & np.logical_or(first.notna(), other.notna())))
            raise InputError(
                f"column {name!r} holds dates such as {quote(texts[at])}, and the column does not show which "
                f"part is the day. Pass {' or '.join(f'--date-order {order}' for order in readings)}."
            )
    return first


def _separate(text: str) -> str:
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text.strip()


def _parse(parts: pd.Index, formats: Sequence[str]) -> pd.DatetimeIndex:
    days = pd.DatetimeIndex(np.full(len(parts), "NaT", "datetime64[us]"))
    for form in formats:
        # strptime is lenient about widths: it would read 2024 as the year 202 and the month 4.
        fitting = parts.where(parts.str.fullmatch(r"\d{8}" if form == "%Y%m%d" else r".* .*"))
        found = pd.to_datetime(fitting, format=form, errors="coerce").as_unit("us")
        if "%y" in form:
            ahead = found.year > pd.Timestamp.now().year + YEARS_AHEAD
            found = found.where(~ahead, found - pd.DateOffset(years=100))
        days = _fill(days, found)
        if not days.hasnans:
            break
    return days


def _fill(days: pd.DatetimeIndex, others: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.where(days.notna(), others))
