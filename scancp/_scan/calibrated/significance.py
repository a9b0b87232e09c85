"""One scale for all evidence: a squared z-score, and its chance anywhere in a series that does not change."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scancp._arrays import FloatArray


def log_chance(evidence: FloatArray, trials: int) -> FloatArray:
    """Neighbours' scores correlate, so a union bound over the `trials` positions is safe."""
    return np.asarray(special.log_ndtr(-np.sqrt(evidence)) + np.log(2 * trials))


def evidence_of(chance: ArrayLike, trials: int) -> FloatArray:
    """The inverse of `log_chance`."""
    return np.asarray(special.ndtri_exp(np.minimum(chance, np.log(trials)) - np.log(2 * trials)) ** 2)


def shared(evidence: FloatArray, trials: int, kinds: int) -> FloatArray:
    """The evidence that is left when the searches for `kinds` kinds of change share alpha."""
    return evidence if kinds == 1 else evidence_of(log_chance(evidence, trials) + np.log(kinds), trials)
