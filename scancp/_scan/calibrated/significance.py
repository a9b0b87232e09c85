"""One scale for all evidence: a squared z-score, and its chance anywhere in a series that does not change."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from scancp._arrays import FloatArray

STEPS_PER_ALPHA = 4  # stronger steps that earn a weaker one `alpha` once more


def log_chance(evidence: FloatArray, trials: int) -> FloatArray:
    """Neighbours' scores correlate, so a union bound over the `trials` positions is safe."""
    return np.asarray(special.log_ndtr(-np.sqrt(evidence)) + np.log(2 * trials))


def evidence_of(chance: ArrayLike, trials: int) -> FloatArray:
    """The inverse of `log_chance`."""
    return np.asarray(special.ndtri_exp(np.minimum(chance, np.log(trials)) - np.log(2 * trials)) ** 2)


def stepped_down(evidence: FloatArray, trials: int, kinds: int = 1) -> FloatArray:
    """Each step's evidence, given the stronger ones of its series, and that `kinds` searches share alpha.

    The strongest alone decides whether a quiet series raises an alarm, so it stands as it is. Once it is
    believed, the series is one that shifts, and each next may have a larger chance, as under Benjamini and
    Hochberg's limits. These grow more slowly, as the networks too allow for a series that shifts.
    """
    order = np.argsort(-evidence, kind="stable")
    chances = np.empty(len(evidence))
    chances[order] = np.maximum.accumulate(
        log_chance(evidence[order], trials) - np.log1p(np.arange(len(order)) / STEPS_PER_ALPHA)
    )
    return evidence_of(chances + np.log(kinds), trials)
