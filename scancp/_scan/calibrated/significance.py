"""One scale for all evidence: a squared z-score, and its chance anywhere in a series that does not change."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scancp._arrays import FloatArray


def log_chance(evidence: FloatArray, trials: int) -> FloatArray:
    """Neighbours' scores correlate, so a union bound over the `trials` positions is safe."""
    return np.minimum(special.log_ndtr(-np.sqrt(evidence)) + np.log(2 * trials), 0)


def evidence_of(chance: ArrayLike, trials: int) -> FloatArray:
    """The inverse of `log_chance`."""
    return special.ndtri_exp(np.minimum(chance, 0) - np.log(2 * trials)) ** 2
