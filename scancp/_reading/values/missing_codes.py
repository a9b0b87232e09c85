"""Find the numbers that a logger writes in place of a missing sample, where the file does not say so."""

import re

import numpy as np

from scancp._arrays import FloatArray, IntArray

FEWEST_OTHERS = 10  # distinct values, to show where a series lies: a price or a limit has only a few levels
USUAL_APART = 1  # times the range of the other samples, for a number that is a usual code
OTHER_APART = 5  # for any other number, which may as well be a timeout or a sensor at its limit
NEGATIVE_APART = 10  # times the usual gap between values, for the only negative one of a series
MOST_SUSPECTS = 3  # at each end, since a survey or an agency has a code for each reason
LARGEST_SAMPLE = 1e29  # NetCDF, Fortran and instruments fill with more
SURE_BELOW = -888  # -99 is also a signal's strength, and 999 a price
INTEGER_ENDS = (-32768, -32767, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1)
LOGGERS_CODES = (-999.25, -6999, -7999, -7777, -8888, -888)  # of well logs, Campbell and weather services

_NINES = re.compile(r"-99+(?:\.9+)?|-9\.99+|999+(?:\.9+)?")


def find_codes(values: FloatArray) -> tuple[list[float], list[float]]:
    """The values that repeat exactly, far outside all others: the usual codes, and the other suspects.

    Zero is neither, since that is what an outage looks like.
    """
    known = values[~np.isnan(values)]
    if len(known) <= FEWEST_OTHERS:
        return [], []
    if not any(end and np.count_nonzero(known == end) > 1 for end in (known.min(), known.max())):
        return [], []
    distinct, counts = np.unique(known, return_counts=True)
    low, high = 0, len(distinct) - 1
    while low < high and _is_usual(distinct[low]):
        low += 1
    while low < high and _is_usual(distinct[high]):
        high -= 1
    codes: list[float] = []
    suspects: list[float] = []
    rest = distinct[low : high + 1]
    for at in (*range(low), *range(high + 1, len(distinct))):
        if counts[at] > 1 and _lies_apart(distinct[at], rest, USUAL_APART):
            sure = len(rest) > FEWEST_OTHERS or is_sure_code(distinct[at])
            (codes if sure else suspects).append(distinct[at])
    left = ~np.isin(distinct, codes + suspects)
    return codes, suspects + _suspects(distinct[left], counts[left])


def is_sure_code(value: float) -> bool:
    """Whether hardly any measurement would repeat this number."""
    return (value <= SURE_BELOW or value > LARGEST_SAMPLE) and _is_usual(value)


def spell(code: float) -> str:
    """A code as --missing takes it."""
    return repr(float(code)).removesuffix(".0")


def _suspects(distinct: FloatArray, counts: IntArray) -> list[float]:
    found: list[float] = []
    for size in range(1, min(MOST_SUSPECTS + 1, len(distinct) - FEWEST_OTHERS + 1)):
        for end, rest in ((slice(size), distinct[size:]), (slice(-size, None), distinct[:-size])):
            if (counts[end] > 1).all() and all(
                value and _lies_apart(value, rest, OTHER_APART) for value in distinct[end]
            ):
                found += list(distinct[end])
    return list(dict.fromkeys(found))


def _is_usual(value: float) -> bool:
    # Seven digits, since a float of 32 bits holds -999.9 no better.
    return (
        value in INTEGER_ENDS + LOGGERS_CODES
        or abs(value) > LARGEST_SAMPLE
        or bool(_NINES.fullmatch(f"{value:.7g}") or _NINES.fullmatch(spell(value)))
    )


def _lies_apart(value: float, others: FloatArray, ranges: float) -> bool:
    gap = max(others[0] - value, value - others[-1])
    if gap > ranges * (others[-1] - others[0]):
        return True
    return bool(value <= -1 and others[0] >= 0 and gap > NEGATIVE_APART * np.median(np.diff(others)))
