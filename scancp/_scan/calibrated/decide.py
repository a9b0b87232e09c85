"""From a search to a decision: the changes that pass alpha, the provisional one, and the nearest miss."""

from dataclasses import dataclass, replace

import numpy as np

from scancp._arrays import BoolArray, FloatArray
from scancp._clock import Grid
from scancp._kinds import LEVELS
from scancp._scan.calibrated.findings import Detections, Steps
from scancp._scan.calibrated.kinds import of_kinds
from scancp._scan.calibrated.proposal import strongest_apart
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.search import Search, samples_of
from scancp._scan.calibrated.significance import calibration, step_up, z_score_of
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.season.choose import Season
from scancp._scan.settings import ScanSettings

PROVISIONAL_RATE = 0.01  # of the series without a change that have a provisional one
PROVISIONAL_AGE = 2  # times `min_segment`, beyond which a move is either confirmed or nothing


@dataclass(frozen=True, eq=False)
class Decision:
    """What the calibrated rule found, in the user's units.

    Attributes:
        changes: Those of the kinds that were asked for.
        provisional: The move in the newest samples that is too young to confirm, if there is one.
        nearest_miss: The strongest level shift that did not pass alpha, if there is any.
        outliers: A mask of the outliers.
        score: At each slot, the z-score for a change there.
        limit: The z-score that a change must reach.
        season: The series' season, or None.
    """

    changes: Detections
    provisional: Detections
    nearest_miss: Detections
    outliers: BoolArray
    score: FloatArray
    limit: float
    season: Season | None


@one_blas_thread()
def decide(grid: Grid, w: int, found: Search, settings: ScanSettings) -> Decision:
    """Keep the changes that pass alpha. A larger alpha only adds level shifts."""
    samples = samples_of(grid, w, settings)
    n = int(np.count_nonzero(~np.isnan(grid.values)))
    log_alpha = np.log(settings.alpha)
    steps = found.findings.steps
    old = steps.take(ages(steps, samples) >= samples.min_segment)
    log_p = calibration("confirmed").log_p(step_up(old.odds, old.statistic), old.statistic, n)
    levels = Detections.levels(old, log_p).among_searches(len(settings.kinds))
    passed = levels.take(levels.log_p <= log_alpha)
    changes = passed
    if settings.kinds != LEVELS:
        changes = of_kinds(samples.without(found.season), passed, settings.kinds, log_alpha, n)
    if "level" not in settings.kinds:
        steps = Steps.none()
        levels = Detections.levels(steps, np.empty(0))
    missed = levels.take(levels.log_p > log_alpha)
    if not len(levels) and "level" in settings.kinds:
        missed = _peak(found.findings.score, samples)

    # The regression alone gives no p-value, so away from the candidates its score stays under any limit.
    ceiling = z_score_of(0, n)
    score = ceiling * np.tanh(found.findings.score / ceiling)
    for each in (levels, changes):
        score[each.slot] = z_score_of(each.log_p, n)
    season = found.season
    return Decision(
        changes=_strongest(_on_samples(changes, samples), settings).in_units(samples.unit),
        provisional=_provisional(steps, passed, samples, n).in_units(samples.unit),
        nearest_miss=missed.take(np.argsort(missed.log_p, kind="stable")[:1]).in_units(samples.unit),
        outliers=found.findings.outliers,
        score=score,
        limit=float(z_score_of(log_alpha, n)),
        season=season and Season(samples.as_read(season.curve) * samples.unit, season.periods),
    )


def ages(steps: Steps, samples: Samples) -> FloatArray:
    """The samples from each step to the end."""
    return np.asarray(len(samples.present) - np.searchsorted(samples.present, steps.slot), float)


def _provisional(steps: Steps, confirmed: Detections, samples: Samples, n: int) -> Detections:
    young = ages(steps, samples) <= PROVISIONAL_AGE * samples.min_segment
    steps = steps.take(young & (steps.slot > confirmed.slot.max(initial=0)))
    log_p = calibration("provisional").log_share(steps.odds, min(n, 1000))
    best = np.argsort(log_p, kind="stable")[:1]
    return Detections.levels(steps, log_p).take(best[log_p[best] <= np.log(PROVISIONAL_RATE)])


def _peak(score: FloatArray, samples: Samples) -> Detections:
    """Where the regression's score is highest. The networks rejected it, so its p-value is 1."""
    slots = samples.present[samples.min_segment : len(samples.present) - samples.min_segment + 1]
    slots = slots[score[slots] > 0]
    slot = slots[[score[slots].argmax()] if len(slots) else []]
    unknown = np.full(len(slot), np.nan)
    steps = Steps(slot, slot, slot, unknown, unknown, score[slot] ** 2, unknown)
    return Detections.levels(steps, np.zeros(len(slot)))


def _on_samples(changes: Detections, samples: Samples) -> Detections:
    """A change in a gap is reported at the first sample after it."""
    slot = samples.present[np.searchsorted(samples.present, changes.slot)]
    return replace(changes, slot=slot, high=np.maximum(changes.high, slot))


def _strongest(changes: Detections, settings: ScanSettings) -> Detections:
    """Apply `min_cp_distance` and `max_changepoints`.

    The odds cannot tell one certain change from another, so the regression's statistic counts too.
    """
    strength = changes.statistic - 2 * changes.log_p
    kept = np.flatnonzero(strongest_apart(changes.slot, strength, (settings.min_cp_distance or 1) - 1))
    kept = kept[np.argsort(-strength[kept], kind="stable")][: settings.max_changepoints]
    return changes.take(np.sort(kept))
