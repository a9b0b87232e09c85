"""Robust estimates of a standard deviation: the MAD, and Rousseeuw and Croux's Sn and Qn."""

import numpy as np

from scancp._arrays import FloatArray, kernel

# The factors that make each estimate consistent for normal samples, and unbiased for 2, 3, ... of them.
MAD_FACTOR = 1.4826
SN_FACTOR = 1.1926
QN_FACTOR = 2.21914
SN_FEW = (0.743, 1.851, 0.954, 1.351, 0.993, 1.198, 1.005, 1.131)
QN_FEW = (0.399356, 0.99365, 0.51321, 0.84401, 0.6122, 0.85877, 0.66993, 0.87344, 0.72014, 0.88906, 0.75743)
# For more samples, Qn's relative bias as a polynomial in 1/n, highest power first: n even, n odd.
QN_BIAS = ((-77.0, 6.987, 1.9654, 3.67561, 1.0), (-5.172, -2.1284, 1.60188, 1.0))


def median(values: FloatArray) -> float:
    """Like `np.median`, which selects three ranks and so cannot use NumPy's vectorised selection."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def mad(values: FloatArray) -> float:
    """The scaled median distance from the median."""
    return MAD_FACTOR * median(np.abs(values - median(values)))


def sn(values: FloatArray) -> float:
    """The scaled low median, over the values, of each one's high median distance to all."""
    n = len(values)
    correction = SN_FEW[n - 2] if n - 2 < len(SN_FEW) else n / (n - 0.9 * (n % 2))
    rank = (n - 1) // 2
    return SN_FACTOR * correction * float(np.partition(_median_distances(np.sort(values)), rank)[rank])


def qn(values: FloatArray) -> float:
    """The scaled first quartile of the distances between pairs."""
    n = len(values)
    ordered = np.sort(values)
    correction = QN_FEW[n - 2] if n - 2 < len(QN_FEW) else 1 / np.polyval(QN_BIAS[n % 2], 1 / n)
    rank = (n // 2 + 1) * (n // 2) // 2
    # Positive floats are in the order of their bits, so at most 63 halvings find the distance exactly.
    low, high = 0, int(np.abs(ordered[-1] - ordered[0]).view(np.int64))
    while low < high:
        middle = (low + high) // 2
        if _pairs_within(ordered, np.int64(middle).view(np.float64)) >= rank:
            high = middle
        else:
            low = middle + 1
    return float(QN_FACTOR * correction * np.int64(low).view(np.float64))


SCALES = {"MAD": mad, "S": sn, "Q": qn}


@kernel
def _median_distances(ordered: FloatArray) -> FloatArray:
    """The nearest half of the values to each one is a run, which only ever slides right."""
    n = len(ordered)
    start = 0
    span = n // 2
    distances = np.empty(n)
    for i, value in enumerate(ordered):
        while start + span + 1 < n and ordered[start + span + 1] - value <= value - ordered[start]:
            start += 1
        distances[i] = max(value - ordered[start], ordered[start + span] - value)
    return distances


@kernel
def _pairs_within(ordered: FloatArray, distance: float) -> int:
    pairs = start = 0
    for i, value in enumerate(ordered):
        while value - ordered[start] > distance:
            start += 1
        pairs += i - start
    return pairs
