"""Spikes and short bursts: samples that leave the running median and come back."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, kernel

SPIKE = 4.5  # deviations: Gaussian noise passes it once in 150,000 samples
SHOULDER = 2.5  # deviations at which the samples next to a spike belong to it


@kernel
def running_median(values: FloatArray, reach: int) -> FloatArray:
    """The median of the samples within `reach` of each. The window stops at the ends."""
    width = min(2 * reach + 1, len(values))
    window, merged, out = np.full(width + 2, np.inf), np.full(width + 2, np.inf), np.empty(len(values))
    window[0] = merged[0] = -np.inf
    for newest in range(len(values)):
        leaving = values[newest - width] if newest >= width else np.inf
        # Two sweeps without branches, which vectorise: one value drops out of the order, and one slots in.
        for i in range(width):
            merged[i + 1] = window[i + 1] if window[i + 1] < leaving else window[i + 2]
        for i in range(width):
            lower = merged[i] if merged[i] > values[newest] else values[newest]
            window[i + 1] = lower if lower < merged[i + 1] else merged[i + 1]
        if newest >= width - 1:
            out[newest - width // 2] = window[1 + width // 2]
    for i in range(width // 2):
        out[len(values) - 1 - i] = out[len(values) - 1 - width // 2]
    for i in range(width - 1 - width // 2):
        out[i] = out[width - 1 - width // 2]
    return out


def stand_out(deviation: FloatArray, scale: FloatArray, allowance: FloatArray | float) -> BoolArray:
    """Spikes, with the run of lesser deviations that each belongs to. `allowance` is forgiven first."""
    size = (np.abs(deviation) - allowance) / scale
    found = np.zeros(len(size), bool)
    raised = np.flatnonzero(size > SHOULDER)
    if len(raised):
        run = np.cumsum(np.r_[0, (np.diff(raised) > 1) | (np.diff(np.sign(deviation[raised])) != 0)])
        found[raised] = np.bincount(run, size[raised] > SPIKE)[run] > 0
    return found
