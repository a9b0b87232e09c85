"""How large the noise is, sample by sample, whatever its kind."""

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, mirrored
from scancp._scan.calibrated.running import whole_medians
from scancp._scan.calibrated.samples import Quantisation, Samples

BLOCK = 25  # samples that share a variance
SPANS = (27, 9, 3, 1)  # blocks that are pooled: a narrower pool takes over where it clearly differs
CLEARLY = 3.5  # standard errors
CLIP = 4.0  # robust deviations at which a value stops adding to the variance
NORMAL_MAD = 1.4826


def local_scale(noise: FloatArray, samples: Samples, slots: IntArray) -> tuple[FloatArray, FloatArray]:
    """The deviation of zero-mean `noise` about each of `slots`, and the number of samples that it rests on.

    Where the sensor was stuck, the scale is that of its last sample that moved.
    """
    unstuck = samples.unstuck[slots]
    seasonal_noise = 1.0 if samples.seasonal_noise is None else samples.seasonal_noise[slots]
    if unstuck.all() or not unstuck.any():
        scale, support = _local_scale(noise / seasonal_noise, samples.quantisation)
        return scale * seasonal_noise, support
    scale, support = _local_scale((noise / seasonal_noise)[unstuck], samples.quantisation)
    nearest = np.maximum(np.cumsum(unstuck) - 1, 0)
    return scale[nearest] * seasonal_noise, support[nearest]


def _local_scale(noise: FloatArray, quantisation: Quantisation) -> tuple[FloatArray, FloatArray]:
    size = np.abs(noise)
    blocks = max(len(size) // BLOCK, 1)
    counts = np.full(blocks, BLOCK)
    counts[-1] = len(size) - BLOCK * (blocks - 1)
    whole = size[: blocks * BLOCK].reshape(blocks, -1)
    typical = whole_medians(mirrored(np.sort(whole)[:, whole.shape[1] // 2], 2), 5)
    caps = np.maximum(CLIP * NORMAL_MAD * typical, max(3 * quantisation.quantum, quantisation.floor))
    pooled = np.empty((2, blocks))
    _pool(size, caps, quantisation.floor**2, np.zeros((2 + 2 * len(SPANS), blocks)), pooled)
    scale, support = pooled.repeat(counts, axis=1)
    return scale, support


@kernel
def _pool(size: FloatArray, caps: FloatArray, least: float, room: FloatArray, out: FloatArray) -> None:
    """Each block's deviation and support, from the widest pool from which no narrower one clearly differs.

    The last block takes the samples that are left over. At the ends a pool keeps its size.
    """
    blocks, sums, fourths, means, supports = len(caps), room[0], room[1], room[2::2], room[3::2]
    for i in range(len(size)):
        block = min(i // BLOCK, blocks - 1)
        square = min(size[i], caps[block]) ** 2
        sums[block] += square
        fourths[block] += square**2
    scatter = 0.0
    for block in range(blocks):
        for row in range(len(SPANS)):
            first = max(min(block - SPANS[row] // 2, blocks - SPANS[row]), 0)
            last, total = min(first + SPANS[row], blocks), 0.0
            for other in range(first, last):
                total += sums[other]
            supports[row, block] = (len(size) if last == blocks else BLOCK * last) - BLOCK * first
            means[row, block] = max(total / supports[row, block], least)
        scatter += fourths[block] / means[1, block] ** 2
    scatter = max(scatter / len(size) - 1, 2.0)  # Of a squared sample.
    for block in range(blocks):
        best = 0
        for row in range(1, len(SPANS)):
            off = means[row, block] / means[best, block] - 1
            if off**2 > CLEARLY**2 * scatter / supports[row, block]:
                best = row
        out[0, block], out[1, block] = np.sqrt(means[best, block]), supports[best, block]
