"""Turn a table's time columns into one index: of datetimes, or of numbers such as depths and years."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.misfit import misfit
from scancp._reading.options import ISO_8601, ReadOptions
from scancp._reading.table import Table, as_mask, is_numeric, is_text, sample
from scancp._reading.values.calendar_parts import parts_of
from scancp._reading.values.cells import Kind, kind_of
from scancp._reading.values.dates import read_dates, with_century
from scancp._reading.values.numbers import read_numbers, without_missing
from scancp._reading.values.packed_times import (
    DAY,
    EPOCH_UNITS,
    HOUR,
    YEAR_POINT_MONTH,
    guess_format,
    seconds_of_day,
)

SERIAL_OF_1970 = 25569
HALF_A_YEAR = 183  # days
SECONDS = {"day": DAY, "day of year": DAY, "minute": 60, "second": 1}
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2}
ZONE_HOURS |= {"eest": 3, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

# Other styles of lower-case text, rewritten as a date, a space and a clock with colons.
_REWRITES = (
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"^(\d{8})t(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),  # 20240131t120000
    (r"^(\d{8})t(\d\d)(\d\d)", r"\1 \2:\3"),
    (r"^(\d{4}-\d\d-\d\d)[t ](\d\d)$", r"\1 \2:00"),
    (r"(\d)[ _t](\d\d)[-.](\d\d)[-.](\d\d)$", r"\1 \2:\3:\4"),  # 2024-01-31_12-00-00
    (r"( \d+:\d\d:\d\d):(\d{3})$", r"\1.\2"),  # 12:00:00:250
    (r" (\d+:\d\d:\d\d(?: [a-z]+)?) (\d{4})$", r" \2 \1"),  # wed jan 31 12:00:00 2024
    (r"^(\d+:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d.*)$", r"\2 \1"),  # 12:00 31/01/2024
)
_ISO_DATE = r"^\s*\d{4}-\d\d-\d\d"
_DATE_AND_CLOCK = r"^(?P<date>.*?)(?:(?:^|[t ,_]+|:)(?P<clock>\d+:\d\d.*))?$"
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)? ?(.*)")
_STOPWATCH = re.compile(r"(\d+):([0-5]\d[.,]\d+)")  # With a fraction, 12:30.5 is minutes and seconds.
_YEARLESS = re.compile(r"(?!.*%[YyGcxs]).*%[mbBj]")
_KEEP_ORDER = "or pass --time-column none to keep the rows in the file's order."
_OFFSET = re.compile(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?(?:\[.*\]| \(.*\)| [a-z]+)?")


class UndatedError(InputError):
    """The clock starts again, and no date says which round a row is of."""


def read_times(table: Table, names: Sequence[str], options: ReadOptions) -> pd.Index:
    """Each row's time, missing where it cannot be read. Times with a zone are given in UTC.

    `names` is one column, or a date and a time of day, or a year, a month and so on.
    """
    name = names[0]
    column = table.columns[names[0]]
    if len(names) > 1:
        times = _join(table, names, options)
        if column.null_count:  # A sheet may give the date only on each day's first row.
            filled = replace(table, columns={**table.columns, name: pc.fill_null_forward(column)})
            whole = _join(filled, names, options)
            times = whole if whole.dropna().is_monotonic_increasing else times
    elif pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        times = _from_arrow(column)
    elif pa.types.is_duration(column.type):
        times = pd.Index(column.to_pandas().dt.total_seconds())
    elif options.time_format and "%" in options.time_format:
        times = _from_format(pc.utf8_trim_whitespace(column.cast(pa.string())), options.time_format)
    elif options.time_format == ISO_8601:
        cells = column.cast(pa.string())
        times = _from_text(pc.if_else(pc.match_substring_regex(cells, _ISO_DATE), cells, None), name, options)
    elif _holds_numbers(column, options) or (options.pinned and options.time_format):
        times = _from_numbers(_exact_numbers(table, name, options), name, options)
    else:
        times = _from_text(column.cast(pa.string()), name, options)
    if isinstance(times, pd.DatetimeIndex) and _YEARLESS.match(options.time_format or ""):
        _require_one_year(times, name)
    if isinstance(times, pd.DatetimeIndex) and (times.unit != "ns" or not (times.nanosecond > 0).any()):
        times = times.as_unit("us")
    return times.rename("time")


def read_iso(cells: pa.Array) -> pd.DatetimeIndex | None:
    """The times, if every cell is plain ISO 8601, which Arrow reads many times faster than the rest."""
    for kind in (pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")):
        with suppress(pa.ArrowInvalid):
            cells[:1].cast(kind)  # Arrow is slow to fail on a whole column.
            return _from_arrow(cells.cast(kind))
    return None


def localize(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """One series' times, in the file's order, in `zone`. A time that its clocks skipped becomes NaT."""
    if times.tz is not None:
        return times.tz_convert(zone)
    order = slice(None, None, -1 if times[0] > times[-1] else 1)
    times = times[order]
    twice = np.flatnonzero(times.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna())
    # The hour that the clocks repeat is summer time until it steps back.
    hour = pd.Series(times[twice])
    day = hour.dt.normalize()
    summer = np.ones(len(times), bool)
    summer[twice] = ~(hour <= hour.groupby(day).cummax().groupby(day).shift())
    return times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")[order]


def _holds_numbers(column: pa.Array, options: ReadOptions) -> bool:
    if not is_text(column):
        return is_numeric(column)
    kinds = [kind_of(cell, options) for cell in sample(column)]
    return kinds.count(Kind.NUMBER) > kinds.count(Kind.TIME)


def _from_arrow(column: pa.Array) -> pd.DatetimeIndex:
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("us"))
    times = pd.DatetimeIndex(column.to_numpy(zero_copy_only=False))
    return times.tz_localize("UTC") if column.type.tz else times


def _from_format(cells: pa.Array, form: str) -> pd.DatetimeIndex:
    try:
        zoned = "%z" in form.lower()
        return pd.DatetimeIndex(pd.to_datetime(cells.to_pandas(), format=form, errors="coerce", utc=zoned))
    except (ValueError, re.error) as error:
        raise InputError(f"--time-format {form!r} is no strptime format ({error}). Correct it.") from error


def _exact_numbers(table: Table, name: str, options: ReadOptions) -> pd.Index:
    """Whole numbers stay integers, since a float would round an epoch in nanoseconds."""
    column = table.columns[name]
    if not column.null_count and (is_text(column) or pa.types.is_integer(column.type)):
        with suppress(pa.ArrowInvalid):
            column[-2:].cast(pa.int64())
            return pd.Index(np.asarray(column.cast(pa.int64()), np.int64))
    return pd.Index(read_numbers(table, [name], options)[name].values)


def _from_numbers(numbers: pd.Index, name: str, options: ReadOptions) -> pd.Index:
    form = options.time_format or guess_format(numbers.to_numpy(np.float64), name)
    if form == "number":
        return numbers
    if options.pinned and form.startswith("epoch"):
        found = guess_format(numbers.to_numpy(np.float64), name)
        if found.startswith("epoch") and found != form:
            raise misfit(f"column {name!r} holds times in {found}, and not in {form}")
    if form == YEAR_POINT_MONTH:
        numbers = pd.Index(np.round(numbers.to_numpy() * 100))
        form = "%Y%m"
    if "%" in form:
        return _from_format(
            pa.array(numbers, from_pandas=True).cast(pa.int64(), safe=False).cast(pa.string()), form
        )
    if form == "excel":
        numbers = pd.Index(np.round((numbers.to_numpy() - SERIAL_OF_1970) * DAY * 1e3))
        form = "epoch-ms"
    per_second = EPOCH_UNITS[form.removeprefix("epoch-")]
    if per_second == EPOCH_UNITS["ns"] and numbers.dtype.kind == "i":
        return pd.DatetimeIndex(numbers.to_numpy().astype("datetime64[ns]"))
    microseconds = np.round(numbers.to_numpy() * (1e6 / per_second))
    printable = (microseconds > -6e16) & (microseconds < 2.5e17)  # The years 69 to 9892.
    return pd.DatetimeIndex(np.where(printable, microseconds, np.nan).astype("datetime64[us]"))


def _from_text(cells: pa.Array, name: str, options: ReadOptions) -> pd.Index:
    if (iso := read_iso(cells)) is not None:
        return iso
    # A long table repeats each time for every series, and any table its days and its times of day.
    cells = without_missing(cells, options)
    stamps = cells.fill_null("").dictionary_encode()
    texts = pc.utf8_lower(stamps.dictionary)
    for pattern, replacement in _REWRITES:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    parts = pc.extract_regex(texts, _DATE_AND_CLOCK)
    dates, clocks = (parts.field(part).dictionary_encode() for part in ("date", "clock"))
    dated = any(dates.dictionary.to_pylist())
    readings = np.array([_read_clock(clock, dated=dated) for clock in clocks.dictionary.to_pylist()])
    rows = stamps.indices.to_numpy()
    seconds, offsets = readings[clocks.indices.to_numpy()[rows]].T
    if not dated:
        cycle = HOUR if any(map(_STOPWATCH.fullmatch, clocks.dictionary.to_pylist())) else DAY
        return _times_of_day(np.where(as_mask(cells.is_valid()), seconds, np.nan), name, cycle)
    intraday = len(texts) >= 2 * len(dates.dictionary)
    days = read_dates(dates.dictionary.to_pylist(), name, options, intraday=intraday)
    days = days[dates.indices.to_numpy()[rows]]
    seconds = np.where(seconds <= DAY, seconds, np.nan)
    zoned = ~np.isnan(offsets)
    if zoned.any():  # Among times with a zone, one without is unreadable.
        seconds = seconds - offsets
    times: pd.DatetimeIndex = days + np.round(seconds * 1e6).astype("timedelta64[us]")
    return times.tz_localize("UTC") if zoned.any() else times


def _read_clock(text: str, *, dated: bool) -> tuple[float, float]:
    """Seconds since midnight and the zone's offset. Each is NaN if it is unreadable or not given."""
    if not dated and (watch := _STOPWATCH.fullmatch(text)):
        return int(watch[1]) * 60 + float(watch[2].replace(",", ".")), np.nan
    parts = _CLOCK.fullmatch(text or "0:00")
    if not parts:
        return np.nan, np.nan
    hour, minute, second, half, zone = parts.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    seconds = hours * HOUR + int(minute) * 60 + float((second or "0").replace(",", "."))
    if offset := _OFFSET.fullmatch(zone):
        return seconds, int(f"{offset[1]}1") * (int(offset[2]) * HOUR + int(offset[3] or 0) * 60)
    if zone in ZONE_HOURS:
        return seconds, ZONE_HOURS[zone] * HOUR
    return np.nan if zone else seconds, np.nan


def _times_of_day(seconds: FloatArray, name: str, cycle: int) -> pd.Index:
    steps = np.diff(seconds[~np.isnan(seconds)])
    if (np.abs(steps) > cycle / 2).any():
        holds = "times of day that pass midnight" if cycle == DAY else "minutes that pass the hour"
        raise UndatedError(
            f"column {name!r} holds {holds}, and no dates to sort them by. Add the dates, {_KEEP_ORDER}"
        )
    return pd.Index(seconds)


def _require_one_year(times: pd.DatetimeIndex, name: str) -> None:
    """Dates without a year all fall in the same one, so January would be sorted before December."""
    if (np.abs(np.diff(times.dropna().day_of_year)) > HALF_A_YEAR).any():
        raise InputError(
            f"column {name!r} holds dates without years that pass New Year. Add the years, {_KEEP_ORDER}"
        )


def _join(table: Table, names: Sequence[str], options: ReadOptions) -> pd.Index:
    """A date and a time of day, or a year and a month, plus any columns of days, hours and so on."""
    units = dict(zip(names, parts_of(table, names, options), strict=True))
    form = options.time_format if "%" in (options.time_format or "") else None
    # Numbers under an unknown name are the time of day, unless a format is there to read them.
    counted = {*SECONDS, "hour"} if form else {*SECONDS, "hour", None}
    counts = [
        name for name in names[1:] if units[name] in counted and _holds_numbers(table.columns[name], options)
    ]
    counts = [name for name in counts if not form or vocabulary.calendar_part(name)]
    texts = [name for name in names if name not in counts]
    date, *rest = (without_missing(table.columns[name].cast(pa.string()), options) for name in texts)
    date = pc.replace_substring_regex(date, r"[T ]00:00:00(\.0+)?$", "")
    if (period := units[texts[-1]]) in ("quarter", "week"):
        rest[-1] = pc.replace_substring_regex(rest[-1], r"^(\d+)$", rf"{period[0]}\1")
    if form:
        times = _from_format(pc.binary_join_element_wise(date, *rest, " "), form)
    else:
        if units[names[0]] == "year":
            date = with_century(date)
            rest = ["1"] * ("day of year" in units.values()) + rest
        times = pd.DatetimeIndex(_from_text(pc.binary_join_element_wise(date, *rest, " "), names[0], options))
    seconds = np.zeros(len(table))
    for name, numbers in read_numbers(table, counts, options).items():
        seconds += _seconds(numbers.values, units[name], name)
    return times + np.round(seconds * 1e6).astype("timedelta64[us]")


def _seconds(values: FloatArray, unit: str | None, name: str) -> FloatArray:
    if unit in SECONDS:
        return (values - unit.startswith("day")) * SECONDS[unit]
    if (seconds := seconds_of_day(values)) is not None:
        return seconds
    if vocabulary.calendar_part(name) == "hour":  # A forecast's hours run on past the day.
        return values * HOUR
    raise InputError(
        f"column {name!r} holds neither hours nor times of day such as 0930. Check --time-column."
    )
