"""The places that the proposal network is asked about: wherever the contrasts agree on a move."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from scancp._arrays import IntArray
from scancp._scan.calibrated.contrasts import Contrasts

LEAST_PROMINENCE = 32.0  # in squared contrasts, summed over the contrasts
SAMPLES_EACH = 14  # of the series for each candidate, at the least
ALWAYS = 3  # candidates, however weak: in a short series a step is most of what is usual
CACHED = 512  # samples whose contrasts stay in the processor's cache


class Candidates(NamedTuple):
    """For each, in order: the first sample after it among those present, and 1 for up or -1 for down."""

    at: IntArray
    sign: IntArray

    def take(self, which: IntArray) -> "Candidates":
        return Candidates(self.at[which], self.sign[which])


def find_candidates(contrasts: Contrasts) -> Candidates:
    vote = np.zeros(len(contrasts))
    for start in range(0, len(vote), CACHED):
        curves = contrasts.curves[:, start : start + CACHED]
        sizes = np.abs(curves)
        # Squares at first, and linear later, so that no one view outvotes the rest.
        vote[start : start + CACHED] = (curves * sizes / (1 + sizes / 6)).sum(axis=0, dtype=float)
    vote[0] = 0
    # Ties go to the later sample, and not to the arithmetic's rounding.
    strength = np.r_[np.abs(vote).round(2) + np.linspace(0, 1e-3, len(vote)), 0]
    at, shape = signal.find_peaks(strength, distance=3, prominence=0.1, wlen=129)
    order = np.argsort(-shape["prominences"], kind="stable")
    count = min(int(np.sum(shape["prominences"] > LEAST_PROMINENCE)), len(vote) // SAMPLES_EACH)
    at = np.sort(at[order[: count + ALWAYS]])
    return Candidates(at, np.where(vote[at] > 0, 1, -1))
