"""The steps of one series: search and noise estimate take turns until they agree."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, widen
from scancp._scan.calibrated.bends import are_bends
from scancp._scan.calibrated.faint import with_faint_steps
from scancp._scan.calibrated.findings import Findings, Steps, locate, score_curve
from scancp._scan.calibrated.gaps import across_gaps
from scancp._scan.calibrated.model import Model
from scancp._scan.calibrated.noise import refined_model, rough_model
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.search import grow, prune
from scancp._scan.calibrated.transitions import find_transitions, placed, without_transitions
from scancp._scan.settings import FULL_WINDOW

LEAST_SAMPLES = 9  # under which nothing can be told of the noise
MOST_TURNS = 5
SLOTS_PER_CHANGE = 1500  # a turn that changes no more than this leaves the noise estimate as it is
SUSPECT = 14.0  # evidence at which a step is kept out of the noise estimate, though it may never be reported
SUSPECT_SHARE = 0.7  # of the limit, where that is lower, as in short series
CROWD = 2  # suspects from which their density counts
LENIENCE = 2.0  # makes up for half of what a step loses by having a neighbour
LEAST_SUSPECT = 4.0
FLAG_LEVEL = 9.0  # the detector, over the noise's variance, above which the networks' own width is searched


def search_series(
    samples: Samples, detector: FloatArray | None, limit: float, expected: IntArray
) -> Findings:
    """The steps whose evidence passes `limit`.

    They are sought at the `expected` slots, and where `detector` is high or, without one, everywhere.
    """
    if len(samples.present) < LEAST_SAMPLES:
        return Findings.none(len(samples.values), 1)
    transitions = find_transitions(samples)
    model, suspects = fit_model(without_transitions(samples, transitions), detector, limit, expected)
    slots = prune(model, suspects, limit)
    verdicts = model.verdicts(slots, np.arange(len(slots)))
    evidence = verdicts.evidence
    likeliest, (slots, low, high) = slots, locate(model, slots, samples.min_segment + 1)
    if not np.array_equal(slots, likeliest):
        verdicts = model.verdicts(slots, np.arange(len(slots)))
    shift, error = verdicts.shift[:, None], verdicts.error[:, None]
    steps = Steps(slots, low, high, evidence, shift, error, evidence[:, None])
    steps = placed(steps, transitions)
    steps = Steps.join([steps, across_gaps(model, slots, samples.w, samples.min_segment)])
    steps = steps.take(steps.evidence >= limit)
    return Findings(steps, model.outliers[:, None], score_curve(model, steps))


def suspect_level(limit: float) -> float:
    return min(SUSPECT, SUSPECT_SHARE * limit)


def fit_model(
    samples: Samples, detector: FloatArray | None, limit: float, expected: IntArray
) -> tuple[Model, IntArray]:
    """The series' model and its suspected steps: those that pass `limit`, and some that come near."""
    suspect = suspect_level(limit)
    model = rough_model(samples)
    steps = expected[np.isin(expected, model.track.slot[1:])]
    bursts = np.zeros(model.size, bool)
    for turn in range(bool(len(steps)), MOST_TURNS):
        if turn:
            model = refined_model(samples, model, steps, bursts).climbed(steps)
        before, masked = steps, np.count_nonzero(bursts)
        steps = _suspects(model, steps, _flagged(samples, model, detector), suspect)
        steps = _tidy(model, steps, samples.min_segment, limit, bursts)
        if turn:
            steps = steps[~are_bends(model, steps, max(samples.w, FULL_WINDOW))]
        else:
            steps = with_faint_steps(model, steps, samples.min_segment, suspect)
        changed = len(np.setxor1d(steps, before)) + np.count_nonzero(bursts) - masked
        if turn and changed <= model.size // SLOTS_PER_CHANGE:
            break
    return model, steps


def _suspects(model: Model, steps: IntArray, allowed: BoolArray, level: float) -> IntArray:
    """Search once. Where steps prove common, the odds on one more are better, and so the level is lower.

    Otherwise each step that is dropped would raise the noise under its neighbours, until none was left.
    """
    steps = grow(model, steps, allowed, level)
    odds = 2 * np.log(len(model.track.y) / max(len(steps), 1)) - LENIENCE
    if len(steps) >= CROWD and odds < level:
        level = max(float(odds), LEAST_SUSPECT)
        steps = grow(model, steps, allowed, level)
    return prune(model, steps, level)


def _flagged(samples: Samples, model: Model, detector: FloatArray | None) -> BoolArray:
    """Where the large networks fit so much worse than the small ones that a step could be significant."""
    if detector is None:
        return np.ones(model.size, bool)
    ladder, track = model.ladder, model.track
    # A sharper test sees a smaller step, which raises the detector less.
    sharpness = min(ladder.errors[ladder.top] / ladder.error(samples.w), 1) / max(1 - model.phi, 1)
    quiet = np.zeros(model.size, bool)
    quiet[track.slot] = detector[track.slot] < FLAG_LEVEL * (sharpness / track.weight) ** 2
    return widen(~quiet, samples.w // 2)


def _tidy(model: Model, steps: IntArray, min_segment: int, limit: float, bursts: BoolArray) -> IntArray:
    """Leave no segment too short. One that goes and comes back is marked in `bursts`; a stair is one step."""
    slot = model.track.slot
    while len(steps):
        fences = np.r_[slot[0] - 1, steps, slot[-1] + 2]
        short = np.flatnonzero(np.diff(fences) <= min_segment)
        if not len(short):
            break
        verdicts = model.verdicts(steps, np.arange(len(steps)))
        drop, merged = np.zeros(len(steps), bool), np.zeros(len(steps), bool)
        for segment in short[np.argsort(np.diff(fences)[short], kind="stable")]:
            sides = np.arange(max(segment - 1, 0), min(segment + 1, len(steps)))
            if merged[sides].any():
                continue
            shifts = verdicts.shift[sides]
            if (len(sides) == 1 or shifts[0] * shifts[1] < 0) and verdicts.evidence[sides].min() > limit:
                bursts[max(fences[segment], 0) : fences[segment + 1]] = True
            merged[sides] = True
            drop[sides[np.abs(shifts).argmin()]] = True
        steps = steps[~drop]
    return steps
