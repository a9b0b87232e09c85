"""Tell the times that are written as plain numbers: epochs, 20240131, 2024.01, and 0930 for a time of day."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._arrays import FloatArray
from scancp._reading import vocabulary
from scancp._reading.table import sample

HOUR = 3600
DAY = 24 * HOUR
EPOCH_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
EPOCH_SECONDS = (3e8, 5e9)  # 1979 to 2128: narrow enough that the units' ranges do not meet
SERIAL_DAYS = (2e4, 7e4)  # 1954 to 2091, as spreadsheets count days
RECENT_DAYS = (32874, 51136)  # 1990 to 2039
# The steps of a logger's clock. Read as days, a tenth of a second would be 144 minutes.
CLOCK_MINUTES = (1, 2, 3, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720)
MINUTE_TOLERANCE = 0.15  # of days that were saved with four decimals
YEARS = (1800, 2100)  # in which a number's first four digits pass as a year
PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
VALID_SHARE = 0.95  # of packed dates: the rest are damaged, and will be named
YEAR_POINT_MONTH = "year.month"


def guess_format(values: FloatArray, name: str) -> str:
    """A value of --time-format for these numbers, or `YEAR_POINT_MONTH`."""
    values = values[~np.isnan(values)]
    if not len(values) or vocabulary.is_distance(name):
        return "number"
    middle = float(np.median(values))
    packed = PACKED_FORMATS.get(len(str(int(middle))))
    if packed and YEARS[0] <= int(str(int(middle))[:4]) < YEARS[1] and _fit(values, packed):
        return packed
    if packed == "%Y%m" and vocabulary.is_date(name) and _start_with_short_years(values):
        return "%y%m%d"
    if YEARS[0] <= middle < YEARS[1] and _has_months_for_decimals(values, name):
        return YEAR_POINT_MONTH
    for unit, per_second in EPOCH_UNITS.items():
        if EPOCH_SECONDS[0] < middle / per_second < EPOCH_SECONDS[1]:
            return f"epoch-{unit}"
    serial = SERIAL_DAYS[0] < middle < SERIAL_DAYS[1]
    return "excel" if serial and (vocabulary.is_date(name) or _are_parts_of_days(values, name)) else "number"


def seconds_of_day(values: FloatArray) -> FloatArray | None:
    """The seconds since midnight, if the numbers are hours, or clocks such as 0930 or 093000."""
    known = values[~np.isnan(values)]
    if not len(known) or known.min() < 0:
        return None
    if known.max() <= 25:  # The day on which the clocks go back has 25 hours.
        return values * HOUR
    if (known % 1).any() or not 100 <= known.max() <= 240000:
        return None
    hours, rest = np.divmod(values * (100 if known.max() <= 2400 else 1), 10000)
    minutes, seconds = np.divmod(rest, 100)
    return None if (np.maximum(minutes, seconds) >= 60).any() else hours * HOUR + minutes * 60 + seconds


def may_be_days(values: FloatArray, name: str) -> bool:
    """Whether numbers under a plain 'time' are what a spreadsheet would make of recent dates."""
    if not re.fullmatch(r"(?i)time ?(?:stamp)?|zeit(?:stempel)?", name) or len(values) < 3:
        return False
    return bool(RECENT_DAYS[0] <= values.min() and values.max() <= RECENT_DAYS[1])


def _fit(values: FloatArray, form: str) -> bool:
    if (values % 1).any():
        return False
    cells = [str(cell) for cell in sample(pa.array(values.astype(np.int64)))]
    return bool(np.mean(pd.to_datetime(cells, format=form, errors="coerce").notna()) > VALID_SHARE)


def _start_with_short_years(values: FloatArray) -> bool:
    """Whether six digits are such as 240131. With the day first, they would leap or fall back."""
    steps = np.diff(values)
    if not steps.any() or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    return bool(np.median(np.abs(steps[steps != 0])) < 10_000) and _fit(values, "%y%m%d")


def _are_parts_of_days(values: FloatArray, name: str) -> bool:
    """Whether such numbers have the fractions that a clock's steps give."""
    if not may_be_days(values, name):
        return False
    minutes = (values - values.min()) * (DAY / 60)
    on_minutes = np.abs(minutes - minutes.round()).max() < MINUTE_TOLERANCE
    return bool(on_minutes and np.gcd.reduce(minutes.round().astype(np.int64)) in CLOCK_MINUTES)


def _has_months_for_decimals(values: FloatArray, name: str) -> bool:
    """Whether they run from .01 to .12 and then skip to the next year, as no true fractions do."""
    months = np.unique((values % 1 * 100).round(6))
    dated = np.ptp(values // 1) > 0 or vocabulary.calendar_part(name) == "month"
    return bool(dated and len(months) > 1 and np.isin(months, np.arange(1, 13)).all())
