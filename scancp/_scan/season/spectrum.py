"""Look for the period of a cycle, as a line in the spectrum."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from scancp._arrays import FloatArray, quantiles_of

LONGEST_PERIOD = 420  # samples: 400, and room for the estimate's error. The trend follows anything slower.
LEAST_CYCLES = 3
FALSE_LINE = 1e-4  # chance of a line in noise, were the background known exactly
TEETH, ALIKE, ON_THE_COMB = 4, 2.0, 0.25  # lines, the factor between their sizes, and their miss in cycles
LEAST_BAND = 16  # frequencies that share a background


def find_period(values: FloatArray, tried: Iterable[float]) -> float | None:
    """The period of the leading cycle in `values`, which has no NaN, apart from those `tried`, or None."""
    if len(values) < 6 * LEAST_CYCLES:
        return None
    n = len(values) - 1 if len(values) <= 4096 else fft.prev_fast_len(len(values) - 1, real=True)
    size = _tapered(fft.rfft(_clipped_changes(values)[:n]), n)
    background = _background(size)

    first, clear = LEAST_CYCLES, 1.5 * np.log(len(size) / FALSE_LINE)
    lines = first + np.flatnonzero(size[first:] ** 2 > clear * background[first:])
    if not len(lines):
        return None
    size = np.r_[size, size[-2 + n % 2 : -5 + n % 2 : -1]]  # The spectrum mirrors at the fastest cycle.
    flanks = np.maximum(*(np.minimum(size[lines + 2 * side], size[lines + 3 * side]) for side in (-1, 1)))
    lines = lines[(size[lines] >= np.maximum(size[lines - 1], size[lines + 1])) & (size[lines] > 2 * flanks)]

    below, at, above = size[lines - 1], size[lines], size[lines + 1]
    cycles = lines + 2 * (above - below) / (below + 2 * at + above)  # Exact for a Hann taper.
    doubt = 0.01 + 3 * np.sqrt(background[lines]) / at
    whole = np.maximum(np.rint(n / cycles), 2)
    periods = np.where(np.abs(n / whole - cycles) < doubt, whole, np.maximum(n / cycles, 2))
    amplitude = np.where(n / (cycles + doubt) <= LONGEST_PERIOD, at / np.sin(np.pi / periods), 0)
    for period in tried:
        amplitude[np.abs(n / periods - n / period) < 1] = 0
    while amplitude.any():
        # Harmonics can match their fundamental in size, so take the slowest of the large lines.
        lead = int(np.argmax(amplitude >= amplitude.max() / 2))
        if not _is_overtone(lead, cycles, at, n / LONGEST_PERIOD):
            return float(periods[lead])
        amplitude[lead:][at[lead:] < ALIKE * at[lead]] = 0
    return None


def _is_overtone(lead: int, cycles: FloatArray, sizes: FloatArray, slowest: float) -> bool:
    """Whether a line belongs to something too slow to be a season, such as a shift every 1,000 samples.

    Sharp edges give a comb of lines of like size. To take some of those out would hide the edges.
    """
    alike = np.flatnonzero(np.abs(np.log(sizes / sizes[lead])) < np.log(ALIKE))
    if not (sizes[cycles < slowest] > sizes[lead] / ALIKE).any():
        return False
    # From the lead on, where there are enough, since the trend may pull at the slowest.
    teeth = cycles[alike[: np.searchsorted(alike, lead) + TEETH][-TEETH:]]
    spacings = cycles[lead] / np.arange(1, cycles[lead] // LEAST_CYCLES + 1)
    turns = teeth / spacings[:, None]
    fits = np.abs(turns - np.rint(turns)).max(axis=1) * spacings < ON_THE_COMB
    return bool(len(teeth) == TEETH and fits.any() and spacings[fits.argmax()] < slowest)


def _clipped_changes(values: FloatArray) -> FloatArray:
    """Differences flatten the trend's spectrum, and clipping them tames spikes and missed steps."""
    change = np.diff(values)
    low, middle, high = quantiles_of(change[:: max(len(change) // 5000, 1) | 1], [0.01, 0.5, 0.99])
    change -= middle
    return change.clip(2 * (low - middle), 2 * (high - middle), out=change)


def _tapered(plain: NDArray[np.complex128], n: int) -> FloatArray:
    """The amplitudes that `n` samples with the spectrum `plain` have under a Hann taper."""
    tapered = 2 * plain
    tapered[1:] -= plain[:-1]
    tapered[:-1] -= plain[1:]
    tapered[[0, -1]] -= plain[[1, n % 2 - 2]].conj()
    return np.abs(tapered)


def _background(size: FloatArray) -> FloatArray:
    """The mean power that noise has at each frequency, from the lower tercile of bands that widen with it."""
    edges = [1]
    while (edge := edges[-1] + max(LEAST_BAND, edges[-1] // 4)) + LEAST_BAND // 2 < len(size):
        edges.append(edge)
    lows, centres = [], []
    for start, stop in pairwise([*edges, len(size)]):
        band = size[start : stop : (stop - start) // 1000 + 1].copy()
        band.sort()
        lows.append(band[len(band) // 3])
        centres.append((start + stop) / 2)
    power: FloatArray = np.interp(np.arange(len(size)), centres, np.square(lows) / np.log(3 / 2))
    return power
