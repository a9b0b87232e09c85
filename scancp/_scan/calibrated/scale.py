"""How large the noise is, sample by sample, whatever its kind."""

import numpy as np

from scancp._arrays import FloatArray, IntArray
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
    around = np.r_[medians[1::-1], medians, medians[:-3:-1]] if blocks > 1 else np.repeat(medians, 5)
    typical = np.sort(np.lib.stride_tricks.sliding_window_view(around, 5), axis=1)[:, 2]
    cap = np.maximum(CLIP * NORMAL_MAD * typical, max(3 * grain.quantum, grain.floor))
    squares = np.minimum(size, np.repeat(cap, counts)) ** 2
    sums, fourths = np.add.reduceat(squares, starts), np.add.reduceat(squares**2, starts)

    pools = [(_pool(sums, span), _pool(counts.astype(float), span)) for span in SPANS]
    means = [np.maximum(total / count, grain.floor**2) for total, count in pools]
    scatter = max(float((fourths / means[1] ** 2).sum()) / len(size) - 1, 2.0)  # Of a squared sample.
    variance, support = means[0], pools[0][1]
    for mean, (_, count) in zip(means[1:], pools[1:], strict=True):
        differs = np.abs(mean / variance - 1) > CLEARLY * np.sqrt(scatter / count)
        variance, support = np.where(differs, mean, variance), np.where(differs, count, support)
    return np.repeat(np.sqrt(variance), counts), np.repeat(support, counts)


def _pool(blocks: FloatArray, span: int) -> FloatArray:
    """Sums over `span` blocks about each. At the ends the pool keeps its size."""
    span = min(span, len(blocks))
    sums = np.convolve(blocks, np.ones(span), "valid")
    return sums[np.clip(np.arange(len(blocks)) - span // 2, 0, len(sums) - 1)]
