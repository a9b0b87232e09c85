"""Show generated series to the library as a scan would, and label what its networks would be shown."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._clock import Grid
from scancp._scan.calibrated.candidates import Candidates, find_candidates
from scancp._scan.calibrated.contrasts import Contrasts
from scancp._scan.calibrated.features import Features
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.positions import REACH, position_features
from scancp._scan.calibrated.review import Review
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.search import detector_on_slots, samples_of
from scancp._scan.calibrated.seasons import alike, season_of
from scancp._scan.detector import raw_detector
from scancp._scan.fit.blocks import fit_windows
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import prepare
from scancp._signal import as_series
from training.kinds import CALM_SHARES
from training.parts import Rng, chance, span
from training.series import Drawn, any_kind, any_length, draw
from training.shifts import Shifts

QUIET_SHARE = 0.3
CALM_QUIET_SHARE = 0.15
PLACED_SHARE = 0.2  # of the shifts whose position the proposal network learns: those features are large
MOST_OTHERS = 12  # candidates of a series that are no shift, and that the proposal network is shown
MOST_OF_A_LABEL = 20  # examples that one series gives of shifts, and of proposals that are none
SECOND_TURN_SHARE = 0.65  # of the series whose season is fitted again, around the steps that were found


class Examples(NamedTuple):
    """Labelled candidates.

    Attributes:
        rows: The features, a row a candidate.
        label: Whether it is a shift.
        weight: How many candidates it stands for.
        placed: Whether it is a shift whose position and size are learned too.
        views: For each that is placed, the features of the positions near it.
        offset: For each that is placed, the index of the true one among those.
        misses: For each that is placed, the arcsinh of each measure's error in its size, over its scale.
    """

    rows: np.ndarray
    label: np.ndarray
    weight: np.ndarray
    placed: np.ndarray
    views: np.ndarray
    offset: np.ndarray
    misses: np.ndarray

    @classmethod
    def join(cls, parts: list["Examples"]) -> "Examples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def examples(seed: list[int], count: int, proposing: Network | None) -> tuple[list[Examples], list[Examples]]:
    """Those of `count` series of any kind: for the proposal network and, given one, for the classifier."""
    rng = np.random.default_rng(seed)
    candidates = []
    proposals = []
    for _ in range(count):
        features, review, truth = _shown(rng, *any_scan(rng), proposing)
        candidates.append(_of_candidates(rng, features, truth))
        if review and len(review.slots):
            proposals.append(_of_proposals(rng, review, truth))
    return [Examples.join(candidates)], [Examples.join(proposals)] if proposals else []


def calm_examples(seed: list[int], count: int, proposing: Network) -> list[Examples]:
    """Those of `count` series of the calm kinds, for the classifier."""
    rng = np.random.default_rng(seed)
    proposals = []
    for _ in range(count):
        _, review, truth = _shown(rng, *any_scan(rng, calm=True), proposing)
        if review and len(review.slots):
            proposals.append(_of_proposals(rng, review, truth))
    return [Examples.join(proposals)] if proposals else []


def any_scan(rng: Rng, *, calm: bool = False) -> tuple[Drawn, ScanSettings]:
    """A series, and the settings that it is scanned with."""
    n = any_length(rng)
    segment = None
    if n > 50 and chance(rng, 0.13):
        segment = int(span(rng, 3, 7) if n < 300 or chance(rng, 0.4) else span(rng, 7, 32))
    kind = rng.choice(list(CALM_SHARES), p=list(CALM_SHARES.values())) if calm else any_kind(rng, n)
    shifts = not chance(rng, CALM_QUIET_SHARE if calm else QUIET_SHARE)
    drawn = draw(rng, kind, n, shifts=shifts, segment=segment)
    rows = len(drawn.y)
    w = int(span(rng, 15, min(300, rows / 3))) if rows > 200 and chance(rng, 0.06) else None
    return drawn, ScanSettings(solver="lstsq", w=w, min_segment=segment and min(segment, rows // 2))


def _shown(
    rng: Rng, drawn: Drawn, settings: ScanSettings, proposing: Network | None
) -> tuple[Features, Review | None, Shifts]:
    """One of the turns of a search, and the shifts, placed among the samples that the library counts."""
    prepared = prepare(as_series(drawn.y), settings)
    grid = prepared.grid
    samples = samples_of(grid, prepared.fit.w, settings).profiled(grid.tick_seconds)
    steps = grid.slots[drawn.shifts.places]
    shifts = shifts_in(samples, steps, drawn)
    truth = drawn.shifts._replace(places=np.searchsorted(samples.present, steps), sizes=shifts)
    detector = None
    if chance(rng, 0.9):  # So that the networks can do without it, as they must near the ends.
        detector = detector_on_slots(raw_detector(fit_windows(grid.values[:, 0], prepared.fit)), samples)

    def features_of(plain: Samples) -> Features:
        return Features(plain, Contrasts.of(plain), detector)

    if proposing is None:
        return features_of(without_season(rng, samples, grid, drawn, steps, shifts)), None, truth
    period = "auto" if _seeks_a_season(rng, drawn) else None
    season = season_of(samples, grid, period, steps[:0], shifts[:0])
    review = Review.of(features_of(samples.without(season)), proposing)
    if review.given.any() and (season or drawn.day) and chance(rng, SECOND_TURN_SHARE):
        found = review.segments.shifts() * review.features.contrasts.unit
        again = season_of(samples, grid, period, review.slots[review.given], found)
        if not alike(again, season, samples):
            review = Review.of(features_of(samples.without(again)), proposing)
    return review.features, review, truth


def without_season(
    rng: Rng, samples: Samples, grid: Grid, drawn: Drawn, steps: np.ndarray, shifts: np.ndarray
) -> Samples:
    """With no network to find the steps, the season is fitted knowing all of them, or none."""
    if not _seeks_a_season(rng, drawn):
        return samples
    known = np.full(len(steps), chance(rng, 0.6))
    return samples.without(season_of(samples, grid, "auto", steps[known], shifts[known]))


def _seeks_a_season(rng: Rng, drawn: Drawn) -> bool:
    """Seeking a season where there is none mostly wastes time."""
    return bool(drawn.day) or chance(rng, 0.3)


def shifts_in(samples: Samples, steps: np.ndarray, drawn: Drawn) -> np.ndarray:
    """The shifts in the library's units. Those whose size is not known are taken from the series."""
    if drawn.shifts.added:
        return drawn.shifts.sizes / samples.unit
    means = np.diff([pd.Series(part).mean() for part in np.split(samples.values, steps)])
    return np.copysign(np.nan_to_num(np.abs(means)) + 1e-9, drawn.shifts.sizes)


def _of_candidates(rng: Rng, features: Features, truth: Shifts) -> Examples:
    candidates = find_candidates(features.contrasts)
    label, offset, _ = _labels(candidates, truth, truth.doubts.clip(3, REACH))
    # Most candidates are plainly nothing, so the weak ones are thinned.
    strength = np.square(features.contrasts.curves[:, candidates.at].clip(-8, 8)).sum(axis=0) ** 2 + 1
    others = (MOST_OTHERS * strength / (strength[~label].sum() + 1)).clip(0.03, 1)
    share = np.where(label, _share(label), others)
    kept = np.flatnonzero(rng.random(len(label)) < share)
    placed = kept[label[kept] & (rng.random(len(kept)) < PLACED_SHARE)]
    views = position_features(features, candidates.take(placed))
    rows = features.of(candidates.take(kept))
    weight = _weight(truth) / share[kept]
    no_sizes = np.empty((len(placed), 0))
    return packed(rows, label[kept], weight, np.isin(kept, placed), views, offset[placed], no_sizes)


def _of_proposals(rng: Rng, review: Review, truth: Shifts) -> Examples:
    slack = np.full(len(truth.places), review.features.samples.min_segment // 2)
    label, offset, sizes = _labels(review.proposals.candidates, truth, slack)
    share = np.where(label, _share(label), _share(~label))
    kept = rng.random(len(label)) < share
    placed = kept & label & (rng.random(len(label)) < 4 / max(label.sum(), 1) / share)
    misses = np.arcsinh((review.sizes.shift[placed] - sizes[placed, None]) / review.sizes.scale[placed])
    weight = _weight(truth) / share[kept]
    views = review.position_features()[placed]
    return packed(
        review.rows()[kept], label[kept], weight, placed[kept], views, offset[placed], misses.clip(-12, 12)
    )


def _share(marked: np.ndarray) -> float:
    return min(1, MOST_OF_A_LABEL / max(np.count_nonzero(marked), 1))


def _weight(truth: Shifts) -> float:
    """A series crowded with shifts counts for no more than a few others."""
    return min(1, (6 / max(len(truth.places), 1)) ** 0.5)


def _labels(candidates: Candidates, truth: Shifts, slack: np.ndarray) -> tuple[np.ndarray, ...]:
    """A shift belongs to the nearest candidate that goes its way, and to any other within its `slack`.

    Returns:
        For each candidate: whether it has a shift and, if so, its index among the offsets and its size.
    """
    apart, sizes = np.full((2, len(candidates.at)), np.inf)
    for place, size, doubt, near in zip(*truth[:3], slack, strict=True):
        away = np.where(candidates.sign * size > 0, np.abs(candidates.at - place), np.inf)
        own = away <= min(max(away.min(initial=np.inf), near), REACH + min(doubt, REACH // 2))
        own &= away < np.abs(apart)
        apart[own] = place - candidates.at[own]
        sizes[own] = size
    return np.isfinite(apart), apart.clip(-REACH, REACH).astype(int) + REACH, sizes


def packed(*fields: np.ndarray) -> Examples:
    return Examples(*(each.astype(np.float16) if each.dtype.kind == "f" else each for each in fields))
