"""How large the noise is, sample by sample, whatever its kind."""

from functools import lru_cache

import numpy as np

from scancp._arrays import FloatArray, IntArray, mirrored
from scancp._scan.calibrated.running import whole_medians
from scancp._scan.calibrated.samples import Grain, Samples

BLOCK = 25  # samples that share a variance
SPANS = (27, 9, 3, 1)  # blocks that are pooled: a narrower pool takes over where it clearly differs
CLEARLY = 3.5  # standard errors
CLIP = 4.0  # robust deviations at which a value stops adding to the variance
NORMAL_MAD = 1.4826


def local_scale(noise: FloatArray, samples: Samples, slots: IntArray) -> tuple[FloatArray, FloatArray]:
    """The deviation of zero-mean `noise` about each of `slots`, and the number of samples that it rests on.

    Where the sensor was stuck, the scale is that of its last lively sample.
    """
    lively = samples.lively[slots]
    loudness = 1.0 if samples.loudness is None else samples.loudness[slots]
    if lively.all() or not lively.any():
        scale, support = _local_scale(noise / loudness, samples.grain)
        return scale * loudness, support
    scale, support = _local_scale((noise / loudness)[lively], samples.grain)
    nearest = np.maximum(np.cumsum(lively) - 1, 0)
    return scale[nearest] * loudness, support[nearest]


def _local_scale(noise: FloatArray, grain: Grain) -> tuple[FloatArray, FloatArray]:
    size = np.abs(noise)
    blocks = max(len(size) // BLOCK, 1)
    counts = np.full(blocks, BLOCK)
    counts[-1] = len(size) - BLOCK * (blocks - 1)
    starts = BLOCK * np.arange(blocks)

    whole = size[: blocks * BLOCK].reshape(blocks, -1)
    medians = np.sort(whole, axis=1)[:, whole.shape[1] // 2]
    typical = whole_medians(mirrored(medians, 2), 5)
    cap = np.maximum(CLIP * NORMAL_MAD * typical, max(3 * grain.quantum, grain.floor))
    squares = np.minimum(size, np.repeat(cap, counts)) ** 2
    sums, fourths = np.add.reduceat(squares, starts), np.add.reduceat(squares**2, starts)

    supports = _supports(blocks, int(counts[-1]))
    means = np.maximum([_pool(sums, span) for span in SPANS] / supports, grain.floor**2)
    scatter = max(float((fourths / means[1] ** 2).sum()) / len(size) - 1, 2.0)  # Of a squared sample.
    variance, support, limits = means[0], supports[0], CLEARLY * np.sqrt(scatter / supports)
    for mean, count, limit in zip(means[1:], supports[1:], limits[1:], strict=True):
        differs = np.abs(mean / variance - 1) > limit
        variance, support = np.where(differs, mean, variance), np.where(differs, count, support)
    return np.repeat(np.sqrt(variance), counts), np.repeat(support, counts)


@lru_cache(maxsize=64)
def _supports(blocks: int, last: int) -> FloatArray:
    """The samples in each pool, a row a span, if the last block has `last`."""
    counts = np.append(np.full(blocks - 1, float(BLOCK)), last)
    return np.array([_pool(counts, span) for span in SPANS])


def _pool(blocks: FloatArray, span: int) -> FloatArray:
    """Sums over `span` blocks about each. At the ends the pool keeps its size."""
    span = min(span, len(blocks))
    sums = np.correlate(blocks, np.ones(span))
    return sums.take(np.arange(-(span // 2), len(blocks) - span // 2), mode="clip")
