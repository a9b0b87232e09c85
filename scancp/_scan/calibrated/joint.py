"""The steps that several series share. Each series keeps its own trend, noise and outliers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from scancp._arrays import BoolArray, FloatArray, IntArray, widen
from scancp._scan.calibrated.blend import confirmed
from scancp._scan.calibrated.findings import Findings, Steps, score_curve
from scancp._scan.calibrated.gaps import across_gaps
from scancp._scan.calibrated.model import Model
from scancp._scan.calibrated.norms import SquaresTail, joint_evidence
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scout import credible
from scancp._scan.calibrated.search import grow, near, prune, room_to_move
from scancp._scan.calibrated.single import hear
from scancp._scan.settings import LEAST_SAMPLES, Norm

MOVING_SHARE = 0.2  # prior share of the series that move at a change, for placing it
SUSPECT = 14.0  # evidence at which a step is allowed for in testing others, though it may not be reported
SUSPECT_SHARE = 0.7  # of the limit, where that is lower, as in short series
SCORE_ROWS = 1000  # slots at which the scores' correlation is measured


@dataclass(frozen=True, eq=False)
class Panel:
    """Several series as one `Witness`."""

    models: Sequence[Model]
    norm: Norm
    tails: Sequence[SquaresTail]

    @property
    def size(self) -> int:
        return self.models[0].size

    @property
    def reach(self) -> int:
        return max(model.reach for model in self.models)

    def scan(self, steps: IntArray, wanted: BoolArray) -> FloatArray:
        return joint_evidence((model.scan(steps, wanted) for model in self.models), self.norm, self.tails)

    def likelihood(self, steps: IntArray, which: IntArray, ranges: IntArray, *, careful: bool) -> FloatArray:
        each = (model.likelihood(steps, which, ranges, careful=careful) for model in self.models)
        odds = np.log(MOVING_SHARE / (1 - MOVING_SHARE))
        return np.asarray(sum(np.logaddexp(0, one + odds) - np.logaddexp(0, odds) for one in each))

    def evidence(self, steps: IntArray, which: IntArray) -> FloatArray:
        return joint_evidence((model.evidence(steps, which) for model in self.models), self.norm, self.tails)


def search_jointly(
    columns: Sequence[Samples], joint: FloatArray, norm: Norm, limit: float, trials: int
) -> Findings:
    """The changes whose joint evidence passes `limit`, sought where the `joint` detector is high.

    Their evidence is the lesser of that and the learned verdict's, in a series of `trials` samples.
    """
    size, w, min_segment = len(joint), columns[0].w, columns[0].min_segment
    outliers = np.zeros((size, len(columns)), bool)
    # A constant series has no say, and counting it would only raise the limit.
    live = [
        index
        for index, samples in enumerate(columns)
        if len(samples.present) >= LEAST_SAMPLES and np.ptp(samples.readings)
    ]
    if not live:
        return Findings.none(size, len(columns))
    nowhere = np.empty(0, np.int64)
    hearings = (hear(columns[index], None) for index in live)
    models, own = zip(*((each.model, each.likely) for each in hearings), strict=True)
    outliers[:, live] = np.column_stack([model.outliers for model in models])

    finite = joint[np.isfinite(joint)]
    flagged = widen(joint > (np.median(finite) if len(finite) else 0), w // 2) | near(
        np.concatenate(own), w, size
    )
    # The narrowest test shows how the noises correlate, and the top one how the trends do as well.
    noise = _tail([model.on_rung(0) for model in models], own)
    panel = Panel(models, norm, [noise])
    slots = _suspects(panel, nowhere, flagged, limit)
    known = [np.union1d(slots, steps) for steps in own]
    panel = replace(panel, models=[model.climbed(steps) for model, steps in zip(models, known, strict=True)])
    slots = _suspects(panel, slots, flagged, limit)
    panel = replace(panel, tails=[noise, _tail(panel.models, [slots] * len(live))])

    slots = _spaced(panel, prune(panel, slots, limit), min_segment)
    slots = prune(panel, slots, limit)
    which = np.arange(len(slots))
    evidence = panel.evidence(slots, which)
    slots, low, high = _locate(panel, slots, min_segment + 1)
    shift, error, own_evidence = np.zeros((3, len(slots), len(columns)))
    parts = []
    for index, model in zip(live, panel.models, strict=True):
        shift[:, index], error[:, index], own_evidence[:, index], _ = model.verdicts(slots, slots)
        parts.append(_as_joint(across_gaps(model, slots, w, min_segment), index, len(columns)))
    steps = Steps.join(
        [Steps(slots, low, high, evidence, shift, error, own_evidence), _merged(parts, panel, live)]
    )
    steps = confirmed(steps.take(steps.evidence >= limit), columns, trials)
    return Findings(steps, outliers, score_curve(panel, steps, trials))


def _suspects(panel: Panel, steps: IntArray, flagged: BoolArray, limit: float) -> IntArray:
    level = min(SUSPECT, SUSPECT_SHARE * limit)
    return prune(panel, grow(panel, steps, flagged, level), level)


def _locate(panel: Panel, steps: IntArray, apart: int) -> IntArray:
    """Three rows: the posterior median of each step's position, and the ends of its interval."""
    if not len(steps):
        return np.empty((3, 0), np.int64)
    which = np.arange(len(steps))
    ranges = room_to_move(panel, steps, which, apart)
    likelihood = panel.likelihood(steps, which, ranges, careful=True)
    likelihood[which, steps - ranges[:, 0]] += 1e-12  # Zero marks a slot that the step cannot take.
    return ranges[:, 0] + credible(special.softmax(np.where(likelihood > 0, likelihood, -np.inf), axis=1))


def _tail(models: Sequence[Model], steps: Sequence[IntArray]) -> SquaresTail:
    everywhere, stride = np.ones(models[0].size, bool), models[0].size // SCORE_ROWS + 1
    scores = [model.scores(known, everywhere)[::stride] for model, known in zip(models, steps, strict=True)]
    return SquaresTail.of(np.column_stack(scores).clip(-4, 4))


def _spaced(panel: Panel, slots: IntArray, min_segment: int) -> IntArray:
    """Of steps too near each other keep the strongest, and none too near an end."""
    slots = slots[(slots >= min_segment) & (slots <= panel.size - min_segment)]
    empty = np.empty((len(slots), 0))
    steps = Steps(slots, slots, slots, panel.evidence(slots, np.arange(len(slots))), empty, empty, empty)
    return steps.strongest(apart=min_segment + 1).slot


def _as_joint(steps: Steps, column: int, width: int) -> Steps:
    only = np.arange(width) == column
    return replace(
        steps, shift=steps.shift * only, error=steps.error * only, own_evidence=steps.own_evidence * only
    )


def _merged(parts: Sequence[Steps], panel: Panel, live: Sequence[int]) -> Steps:
    """One step for each slot at which some series ends a long gap."""
    steps = Steps.join(parts)
    if not len(steps.slot):
        return steps
    firsts = np.unique(steps.slot, return_index=True)[1]
    shift, error, own = (
        np.add.reduceat(each, firsts) for each in (steps.shift, steps.error, steps.own_evidence)
    )
    evidence = joint_evidence(own.T[list(live)], "max", panel.tails)
    return replace(steps.take(firsts), evidence=evidence, shift=shift, error=error, own_evidence=own)
