"""Find the numbers that a logger writes in place of a missing sample, where the file does not say so."""

import re

import numpy as np

from scancp._arrays import FloatArray

FEWEST_OTHERS = 10  # samples, to show where a series lies
USUAL_APART = 1  # times the range of the other samples, for a number that is a usual code
OTHER_APART = 5  # for any other number, which may as well be a timeout or a sensor at its limit
LARGEST_SAMPLE = 1e29  # NetCDF, Fortran and instruments fill with more
# The ends of 16 and 32 bits, and the codes of well logs, Campbell's loggers and weather services.
CODES = (
    -32768,
    -32767,
    32767,
    65535,
    -(2**31),
    2**31 - 1,
    2**32 - 1,
    -999.25,
    -6999,
    -7999,
    -7777,
    -8888,
    -888,
)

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
    if counts[low : high + 1].sum() >= FEWEST_OTHERS:
        outer = [*range(low), *range(high + 1, len(distinct))]
        rest = distinct[low : high + 1]
        codes = [
            distinct[at] for at in outer if counts[at] > 1 and _lies_apart(distinct[at], rest, USUAL_APART)
        ]
    left = np.flatnonzero(~np.isin(distinct, codes))
    if len(left) <= FEWEST_OTHERS:
        return codes, []
    return codes, [
        distinct[at]
        for at, rest in ((left[0], left[1:]), (left[-1], left[:-1]))
        if distinct[at] and counts[at] > 1 and _lies_apart(distinct[at], distinct[rest], OTHER_APART)
    ]


def spell(code: float) -> str:
    """A code as --missing takes it."""
    return repr(float(code)).removesuffix(".0")


def _is_usual(value: float) -> bool:
    # Seven digits, since a float of 32 bits holds -999.9 no better.
    return (
        value in CODES
        or abs(value) > LARGEST_SAMPLE
        or bool(_NINES.fullmatch(f"{value:.7g}") or _NINES.fullmatch(spell(value)))
    )


def _lies_apart(value: float, others: FloatArray, ranges: float) -> bool:
    return bool(max(others[0] - value, value - others[-1]) > ranges * (others[-1] - others[0]))
