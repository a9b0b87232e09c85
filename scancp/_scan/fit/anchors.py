"""Choose where blocks start by the samples around, so that a cut stays put when rows come or go elsewhere.

A clock would do for a series that has one. The samples do for all.
"""

import numpy as np
import pandas as pd
from scipy import ndimage

from scancp._arrays import FloatArray, IntArray
from scancp._scan.fit.settings import BLOCK_SIZE

BLOCKS = 24  # in a series, at the least: a horizon that moves on refits about one at each end
LEAST_BLOCK = 128  # windows: fewer are fitted in less time than it takes to fetch them
SHORT = BLOCKS * LEAST_BLOCK  # A series with fewer windows is one block.
_BASE = 0x9E3779B97F4A7C15  # any odd number, so that it has an inverse


def anchored_starts(values: FloatArray, w: int) -> IntArray:
    """The first window of each block: those whose samples have the highest hash in their neighbourhood."""
    windows = len(values) - 2 * w + 1
    if windows < SHORT:
        return np.zeros(1, np.int64)
    size = min(1 << int(np.log2(windows / BLOCKS)), BLOCK_SIZE)
    hashes = _hashes(values, size // 2)[:windows]
    highest = hashes == ndimage.maximum_filter1d(hashes, size + 1, mode="constant")
    peaks = np.flatnonzero(highest[1:]) + 1
    # Peaks that lie closer are ties, as in a stretch that never changes.
    apart = np.diff(peaks, prepend=-size, append=windows + size) > size // 2
    cuts = np.r_[0, peaks[apart[:-1] & apart[1:]], windows]
    return np.concatenate([np.arange(cuts[k], cuts[k + 1], 2 * size) for k in range(len(cuts) - 1)])


def _hashes(values: FloatArray, span: int) -> FloatArray:
    """A number for each run of `span` values that depends on those alone: a polynomial modulo 2⁶⁴."""
    powers, inverses = (
        np.cumprod(np.full(len(values), base, np.uint64)) for base in (_BASE, pow(_BASE, -1, 2**64))
    )
    sums = np.cumsum(pd.util.hash_array(values) * powers)
    runs = (sums[span:] - sums[:-span]) * inverses[:-span]
    return np.asarray(runs >> np.uint64(11), np.float64)
