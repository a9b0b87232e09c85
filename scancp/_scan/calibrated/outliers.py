"""Spikes and short bursts: samples that leave the running median and come back."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray

SPIKE = 4.5  # deviations: Gaussian noise passes it once in 150,000 samples
SHOULDER = 2.5  # deviations at which the samples next to a spike belong to it


def stand_out(deviation: FloatArray, scale: FloatArray, allowance: FloatArray | float) -> BoolArray:
    """Spikes, with the run of lesser deviations that each belongs to. `allowance` is forgiven first."""
    size = (np.abs(deviation) - allowance) / scale
    found = np.zeros(len(size), bool)
    raised = np.flatnonzero(size > SHOULDER)
    if len(raised):
        run = np.cumsum(np.r_[0, (np.diff(raised) > 1) | (np.diff(np.sign(deviation[raised])) != 0)])
        found[raised] = np.bincount(run, size[raised] > SPIKE)[run] > 0
    return found
