"""Read calendar dates, with the order of day and month decided from all of them."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.table import quote
from scancp._reading.values.cells import MONTH, WEEKDAY

# Formats of a date whose parts are separated by single spaces.
PLAIN_FORMATS = ("%Y %m %d", "%Y%m%d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%G w %V %u")
MONTH_FORMATS = ("%Y %m", "%m %Y", "%b %Y", "%Y %b", "%b %y")
ORDERED_FORMATS = {
    "dmy": ("%d %m %Y", "%d %m %y", "%d %b %y"),
    "mdy": ("%m %d %Y", "%m %d %y", "%b %d %y"),
    "ymd": ("%y %m %d", "%y %b %d"),
}
STEP_TOLERANCE = 0.11  # of a step: February is that much shorter than other months
YEARS_AHEAD = 5  # a two-digit year further ahead than this is of the last century

_MONTH_AND_NUMBER = re.compile(r"([a-z]{3}) (\d\d?)")
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (rf"^{WEEKDAY}|(?<=\d)(?:st|nd|rd|th)\b", ""),
        (MONTH, lambda month: f" {month[0][:3]} "),
        (r"^q(\d)\W*(\d{4})$", r"\2q\1"),
        (r"\W*q([1-4])$", lambda quarter: f" {3 * int(quarter[1]) - 2}"),
        (r"\W*w(\d\d?)$", r" w \1 1"),
        (r"(?:[-/.,\s年月日]|(?<=[\d ])m(?=\d))+", " "),
    )
]


def read_dates(texts: Sequence[str], name: str, options: ReadOptions, *, intraday: bool) -> pd.DatetimeIndex:
    """The day that each lower-case text names, or NaT.

    `name` is the column's, for messages. `intraday` says that each day comes with several times.
    """
    parts = pd.Index([_separate(text) for text in texts], dtype=object)
    plain = _parse(parts, PLAIN_FORMATS)
    if not plain.hasnans:
        return plain
    orders = [options.date_order] if options.date_order else list(ORDERED_FORMATS)
    readings: dict[str, pd.DatetimeIndex] = {order: _parse(parts, ORDERED_FORMATS[order]) for order in orders}
    most = max(len(days.dropna()) for days in readings.values())
    if not most:
        if plain.notna().any():
            return plain
        _refuse_yearless(texts, name, intraday=intraday)
        return _parse(parts, MONTH_FORMATS)
    best = {order: days for order, days in readings.items() if len(days.dropna()) == most}
    if plain.notna().any() and len(best) > 1 and not options.date_order:
        return plain  # A few stray dates in another style are named, not guessed at.
    if intraday:  # No logger runs for one day in each year.
        best = {order: days for order, days in best.items() if not _is_yearly(days)} or best
    ordered = _choose(best, texts, name)
    _refuse_half_converted(plain, ordered, name)
    return _fill(plain, ordered)


def with_century(years: pa.Array) -> pa.Array:
    """Text in which years of two digits have four."""
    latest = pd.Timestamp.now().year + YEARS_AHEAD
    encoded = years.dictionary_encode()
    full = [
        str(latest - (latest - int(year)) % 100) if re.fullmatch(r"\d\d?", year) else year
        for year in encoded.dictionary.to_pylist()
    ]
    return pa.array(full, pa.string()).take(encoded.indices)


def _refuse_yearless(texts: Sequence[str], name: str, *, intraday: bool) -> None:
    """'Dec 20' is a month of 2020, unless it has times of day or its number counts through the month."""
    found = {text: match for text in texts if (match := _MONTH_AND_NUMBER.fullmatch(_separate(text)))}
    months = [match[1] for match in found.values()]
    counting = 2 * sum(this == following for this, following in pairwise(months)) > len(months)
    if not found or max(int(match[2]) for match in found.values()) > 31:
        return
    # Yearly figures are headed Jun-05, Jun-06 and so on.
    if intraday or (counting and (len(set(months)) > 1 or "-" not in "".join(found))):
        raise InputError(
            f"column {name!r} holds dates such as {quote(next(iter(found)))}, which seem to have no year. "
            "Pass their style to --time-format, such as '%b %d %H:%M:%S', or '%b %y' for months."
        )


def _refuse_half_converted(plain: pd.DatetimeIndex, ordered: pd.DatetimeIndex, name: str) -> None:
    """A spreadsheet that expects the other order swaps the days up to 12, and leaves the rest as text."""
    converted = plain.dropna()
    left = ordered[plain.isna()].dropna()
    days = _fill(plain, ordered).dropna()
    if (
        len(converted) > 1
        and len(left) > 1
        and converted.day.max() <= 12 < left.day.min()
        and not _is_in_order(days)
    ):
        raise InputError(
            f"column {name!r} holds the days up to the 12th as dates and the others as text, so a "
            "spreadsheet has probably swapped their day and month. Use the file it was made from, or pass "
            "--time-column none to keep the rows in the file's order."
        )


def _is_in_order(days: pd.DatetimeIndex) -> bool:
    return days.dropna().is_monotonic_increasing or days.dropna().is_monotonic_decreasing


def _regularity(days: pd.DatetimeIndex) -> float:
    """The share of the steps between the days that are about the usual one."""
    steps = np.diff(days.dropna().unique().sort_values().to_numpy()) / np.timedelta64(1, "D")
    return float(np.mean(np.abs(steps / np.median(steps) - 1) < STEP_TOLERANCE)) if len(steps) else 0


def _is_yearly(days: pd.DatetimeIndex) -> bool:
    steps = np.diff(days.dropna().unique().sort_values().to_numpy())
    return len(steps) > 0 and bool(np.median(steps) >= np.timedelta64(365, "D"))


def _is_monthly(days: pd.DatetimeIndex) -> bool:
    """Whether all fall on one day of the month. Once a year, only a first or last day shows that."""
    days = days.dropna()
    if days.nunique() <= 12 or days.day.nunique() > 1:
        return False
    return not _is_yearly(days) or bool(days[0].is_month_start or days[0].is_month_end)


def _choose(readings: dict[str, pd.DatetimeIndex], texts: Sequence[str], name: str) -> pd.DatetimeIndex:
    """The one plausible reading among those that fit equally many dates."""
    spans = {order: days.max() - days.min() for order, days in readings.items()}
    if "ymd" in readings and _is_in_order(ymd := readings["ymd"]):
        # Read from the other end, its days are years, and start again with each month.
        others = [days for order, days in readings.items() if order != "ymd"]
        if not any(_is_in_order(days) or _regularity(days) > _regularity(ymd) for days in others):
            return ymd
    if "ymd" in readings and spans["ymd"] > min(spans.values()):
        days = readings["ymd"].dropna()
        if _is_monthly(days) and days[0].day == 1 and days.is_monotonic_increasing:
            return readings["ymd"]
        del readings["ymd"]  # It takes the days of a month for thirty years.
    if "dmy" in readings and all("." in text for text in texts if text):
        readings.pop("mdy", None)  # Where dates have dots, the day comes first.
    monthly = [days for days in readings.values() if _is_monthly(days)]
    if "ymd" in readings:  # The 23rd of each month, in no order, is rather the year 2023.
        monthly = list(filter(_is_in_order, monthly)) if _is_in_order(readings["ymd"]) else monthly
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
