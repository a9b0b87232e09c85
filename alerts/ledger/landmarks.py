"""Know a series by a few of its samples, whatever it is called and however many rows it has dropped."""

import numpy as np

from scancp._arrays import FloatArray

LENGTH = 12  # samples
VARIED = 4  # different values among them, so that no other series has the same by chance
UNSETTLED = 12  # newest samples that a source may yet revise
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def hashes(values: FloatArray) -> FloatArray:
    """A hash of the `LENGTH` samples from each index on. It has 52 bits, which a float holds exactly."""
    bits = np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64)
    count = max(len(values) - LENGTH + 1, 0)
    total = np.zeros(count, np.uint64)
    for offset in range(LENGTH):
        total = (total ^ bits[offset : offset + count]) * _MIXER
        total ^= total >> np.uint64(29)
    return (total >> np.uint64(12)).astype(np.float64)


def choose_landmark(values: FloatArray, hashed: FloatArray) -> int | None:
    """The newest settled index whose samples are varied, and occur nowhere else in the series."""
    _, first, counts = np.unique(hashed, return_index=True, return_counts=True)
    single = np.sort(first[counts == 1])
    settled = single[single < len(hashed) - min(UNSETTLED, len(values) // 10)]
    for index in settled[::-LENGTH]:
        if len(np.unique(values[index : index + LENGTH])) >= VARIED:
            return int(index)
    return None
