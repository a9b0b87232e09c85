"""Ask the learned verdict about a joint change, by showing it the series that moved as one."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.significance import evidence_of, log_chance
from scancp._scan.calibrated.single import search_series
from scancp._scan.season.cycle import bridge_gaps

CONTEXT = 2000  # slots on each side of a change that the verdict is shown
BY_CHANCE = 1.5  # of each series' z-score is ignored, or the many that did not move would add up to a step


def confirmed(steps: Steps, columns: Sequence[Samples], trials: int) -> Steps:
    """`steps`, with no more evidence than the verdict gives each."""
    chances = [_log_chance(steps, k, columns, trials) for k in range(len(steps.slot))]
    return steps.with_evidence(np.minimum(steps.evidence, evidence_of(np.array(chances), trials)))


def _log_chance(steps: Steps, k: int, columns: Sequence[Samples], trials: int) -> float:
    step = steps.take(np.array([k]))
    scores = np.sqrt(step.own_evidence[0])
    says = np.maximum(scores - min(BY_CHANCE, scores.max() / 2), 0)
    if not says.any():
        return 0.0
    weights = np.sign(step.shift[0]) * says / np.where(says > 0, step.error[0], 1)
    first = max(int(step.slot[0]) - CONTEXT, 0)
    moved = [each.stretch(slice(first, step.slot[0] + CONTEXT)) for each in compress(columns, says)]
    found = search_series(_blended(moved, weights[says > 0]), None, trials, alone=True).steps.moved(first)
    reach = columns[0].min_segment
    same = (found.low <= step.high + reach) & (found.high >= step.low - reach)
    same &= np.abs(found.slot[:, None] - steps.slot).argmin(axis=1) == k  # One step vouches for one.
    # Each of the sets of series that might have been blended had its chance.
    choices = len(columns) * (says**4).sum() / (says**2).sum() ** 2
    return float(log_chance(found.evidence[same], trials).min(initial=0) + np.log(choices))


def _blended(columns: Sequence[Samples], weights: FloatArray) -> Samples:
    """The weighted sum, wherever the series with the most say has a sample."""
    if len(columns) == 1:
        return columns[0]
    lead = columns[int(np.abs(weights).argmax())]
    values = np.where(np.isnan(lead.values), np.nan, weights @ [bridge_gaps(each.values) for each in columns])
    return Samples.of(values, lead.ticks, lead.w, lead.min_segment)
