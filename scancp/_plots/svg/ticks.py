"""Choose round positions for an axis' labels."""

import math
from datetime import datetime, timedelta

import numpy as np

from scancp._plots import labels
from scancp._slope_units import DAY, HOUR, YEAR

Ticks = list[tuple[float, str]]  # each tick's value, and its label

MOST_TIME_TICKS = 5  # more do not fit across a phone
_MINUTE = 60
_MONTH = YEAR / 12
_CLOCK_STEPS = [
    *(1, 2, 5, 15, 30),
    *(count * _MINUTE for count in (1, 2, 5, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 6, 12)),
    *(count * DAY for count in (1, 2, 4, 7, 14)),
]
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1_200, 6_000, 24_000)
_EPOCH = datetime(1970, 1, 1)
_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k"))


def number_ticks(low: float, high: float, most: int) -> Ticks:
    """Up to `most` multiples of 1, 2 or 5 times a power of ten, with enough digits to tell them apart."""
    least_step = (high - low) / most
    if not 0 < least_step < math.inf:
        return []
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power > least_step)
    values = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    largest = max(abs(low), abs(high))
    digits = min(math.ceil(math.log10(largest / step + 1)) + 1, 15)
    return [(value, _short(value, largest, digits)) for value in values]


def time_ticks(low: float, high: float) -> Ticks:
    """Whole minutes, hours, days, months or years between two times, which are in seconds since 1970."""
    least_step = (high - low) / MOST_TIME_TICKS
    for step in _CLOCK_STEPS:
        if step >= least_step:
            counts = range(math.ceil(low / step), math.floor(high / step) + 1)
            return [(count * step, _clock_label(count * step, step)) for count in counts]
    months = next((count for count in _MONTH_STEPS if count * _MONTH >= least_step), _MONTH_STEPS[-1])
    first, last = np.array([low, high]).astype("datetime64[s]").astype("datetime64[M]").astype(int)
    starts = np.arange((first // months + 1) * months, last + 1, months).astype("datetime64[M]")
    form = "%Y" if months >= 12 else "%b %Y"
    seconds = starts.astype("datetime64[s]").astype(int).tolist()
    return [(second, format(_EPOCH + timedelta(seconds=second), form)) for second in seconds]


def _clock_label(second: int, step: int) -> str:
    moment = _EPOCH + timedelta(seconds=second)
    if second % DAY == 0:
        return f"{moment.day} {moment:%b}"
    return format(moment, "%H:%M" if step >= _MINUTE else "%H:%M:%S")


def _short(value: float, largest: float, digits: int) -> str:
    """The label of one tick. All ticks of an axis share a prefix, such as the k of 20k."""
    for least, prefix in _PREFIXES:
        if value and least <= largest < 1e15:
            unit = 1e3 if prefix == "k" else least
            return labels.number(value / unit, digits=max(digits, 4)) + prefix
    return labels.number(value, digits=max(digits, 3))
