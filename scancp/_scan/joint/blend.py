"""Look for a joint step in its blend: the series that moved there, as one weighted sum."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from scancp._arrays import FloatArray, IntArray
from scancp._scan.gls import fit_steps
from scancp._scan.joint.evidence import Evidence, Question, context_of
from scancp._scan.joint.norms import log_p_of_largest
from scancp._scan.separately import scan_derived
from scancp._scan.settings import LEAST_SAMPLES

COVERED = 0.5  # share of a blend's weight that must have a sample at a row
CLEAR = (
    0.01  # p-value of the other steps that are fitted. A staircase of doubtful ones would hide slow noise.
)
TALL = 3.0  # usual moves from one sample to the next, from which medians show whether a step lasts
FAINT = 15.0  # z-score under which noise, and not the step's own shape, leaves its position in doubt


@dataclass(frozen=True)
class Sighting:
    """A step in a blend.

    Attributes:
        index: Its row.
        low: The first row of the interval for its position.
        high: The last.
        detected: The log p-value that the single-series detector gives it.
        regressed: That of the regression, beside the blend's other steps.
    """

    index: int
    low: int
    high: int
    detected: float
    regressed: float


def find_in_blend(
    evidence: Evidence, question: Question, step: int, time: pd.Index | None
) -> Sighting | None:
    """The known step with this number, if the single-series detector finds it in its blend."""
    covered = evidence.coverage[step] > COVERED * evidence.moments[step, 0]
    reach = question.min_segment
    if covered.sum() < LEAST_SAMPLES:
        return None
    context = context_of(question.known[step], len(evidence.total))
    row = question.known[step] - context.start
    blend = np.where(covered, evidence.blends[step], np.nan)
    times = None if time is None else time[context]
    scanned = scan_derived(blend, times, min_segment=min(reach, len(blend) // 2))
    steps = scanned._found()
    same = (steps.low - reach <= row) & (row <= steps.high + reach) & (steps.shift > 0)
    if not same.any():
        return None
    best = np.where(same, np.abs(steps.index - row), np.inf).argmin()
    low, high = steps.low[best], steps.high[best]

    if not _lasts(blend, steps.index[best], steps.shift[best], reach):
        return None
    covered[scanned._outliers(0)] = False
    rows = np.flatnonzero(covered)
    others = steps.index[steps.p_value < CLEAR]
    others = others[(others < low - reach) | (others > high + reach)]
    interval = np.searchsorted(rows, [low, steps.index[best], high]).clip(1, len(rows) - 1)
    score, cut = _regress(blend[rows], np.searchsorted(rows, others), interval)
    index = np.clip(rows[cut], low, high) if score < FAINT else steps.index[best]
    searched = evidence.trials / min(len(blend), evidence.trials)
    return Sighting(
        index=context.start + int(index),
        low=context.start + int(low),
        high=context.start + int(high),
        detected=float(np.log(max(steps.p_value[best] * searched, np.finfo(np.float64).tiny))),
        regressed=float(log_p_of_largest(np.array(score), evidence.trials)),
    )


def _lasts(blend: FloatArray, row: int, shift: float, reach: int) -> bool:
    """Whether a tall step moves the medians of the `2 * reach + 1` samples beside it, as no burst does."""
    before, after = (side[~np.isnan(side)][: 2 * reach + 1] for side in (blend[:row][::-1], blend[row:]))
    noise = np.median(np.abs(np.diff(np.r_[before[::-1], after])))
    return bool(shift < TALL * noise or np.median(after) - np.median(before) > shift / 3)


def _regress(values: FloatArray, others: IntArray, interval: IntArray) -> tuple[float, int]:
    """The z-score of a step in `interval` (low, likeliest and high), and the median of its position."""
    low, likeliest, high = interval
    others = np.unique(others[(others > 0) & (others < len(values)) & (others != likeliest)])
    with_it = fit_steps(values, np.r_[likeliest, others])
    scores = fit_steps(values, others, with_it.spectrum).scores[low : high + 1]
    posterior = special.softmax(scores**2 / 2)
    # In this likelihood ratio each model has its own spectrum, so slow noise may explain the step.
    ratio = fit_steps(values, others).deviance - with_it.deviance
    return float(np.sqrt(max(ratio, 0))), int(low + np.searchsorted(np.cumsum(posterior), 0.5))
