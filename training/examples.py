"""Show generated series to the library as a scan would, and label what its networks would be shown."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._clock import Grid
from scancp._scan.calibrated.candidates import Candidates, find_candidates
from scancp._scan.calibrated.contrasts import Contrasts
from scancp._scan.calibrated.decide import detector_on_slots
from scancp._scan.calibrated.evidence import REACH, Evidence
from scancp._scan.calibrated.hearing import Hearing
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.outliers import SPIKE
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scout import scout
from scancp._scan.calibrated.seasons import season_of
from scancp._scan.detector import raw_detector
from scancp._scan.fit.blocks import fit_blocks, join_blocks, split_blocks
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import prepare
from scancp._signal import as_series
from training.parts import Rng, chance, span
from training.series import Drawn, any_kind, any_length, draw
from training.shifts import Shifts

QUIET_SHARE = 0.35
PLACED_SHARE = 0.25  # of the shifts whose position the scout learns: their views are large
MOST_OTHERS = 14  # candidates of a series that are no shift, and that the scout is shown


class Examples(NamedTuple):
    """Labelled candidates.

    Attributes:
        rows: The evidence, a row a candidate.
        label: Whether it is a shift.
        weight: How many candidates it stands for.
        placed: Whether it is a shift whose position and size are learned too.
        views: For each that is placed, the views of the positions near it.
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


def examples(seed: list[int], count: int, scouting: Network | None) -> tuple[list[Examples], list[Examples]]:
    """Those of `count` series: for the scout and, given one, for the judge."""
    rng, for_scout, for_judge = np.random.default_rng(seed), [], []
    for _ in range(count):
        drawn, settings = _any_scan(rng)
        evidence, truth = shown(rng, drawn, settings)
        for_scout.append(_for_scout(rng, evidence, truth))
        if scouting and len((leads := scout(evidence, scouting)).odds):
            for_judge.append(_for_judge(Hearing(evidence, leads), truth))
    return [Examples.join(for_scout)], [Examples.join(for_judge)] if for_judge else []


def _any_scan(rng: Rng) -> tuple[Drawn, ScanSettings]:
    n = any_length(rng)
    segment = int(span(rng, 3, 32)) if n > 300 and chance(rng, 0.08) else None
    drawn = draw(rng, any_kind(rng, n), n, shifts=not chance(rng, QUIET_SHARE), segment=segment)
    rows = len(drawn.y)
    w = int(span(rng, 15, min(300, rows / 3))) if rows > 200 and chance(rng, 0.08) else None
    return drawn, ScanSettings(solver="lstsq", w=w, min_segment=segment and min(segment, rows // 2))


def shown(rng: Rng, drawn: Drawn, settings: ScanSettings) -> tuple[Evidence, Shifts]:
    """The evidence of a series, and its shifts, placed among the samples that the library counts."""
    prepared = prepare(as_series(drawn.y), settings)
    grid, fit = prepared.grid, prepared.fit
    values, steps = grid.values[:, 0], grid.slots[drawn.shifts.places]
    samples = Samples.of(values, grid.ticks, fit.w, settings.segment_for(len(grid.slots)))
    shifts, detector = shifts_in(samples, steps, drawn), None
    if chance(rng, 0.9):  # The joint verdict has none.
        blocks = fit_blocks(split_blocks(values, fit.w), fit, False)
        detector = detector_on_slots(raw_detector(join_blocks(values, fit, list(blocks))), samples)
    samples = without_season(rng, samples, grid, drawn, steps, shifts)
    truth = drawn.shifts._replace(places=np.searchsorted(samples.present, steps), sizes=shifts)
    return Evidence(samples, Contrasts.of(samples), detector), truth


def without_season(
    rng: Rng, samples: Samples, grid: Grid, drawn: Drawn, steps: np.ndarray, shifts: np.ndarray
) -> Samples:
    """A scan fits the season twice: knowing nothing, and then around the steps and spikes that it found."""
    if not (drawn.day or chance(rng, 0.3)):  # Seeking a season where there is none mostly wastes time.
        return samples
    known, spikes = np.full(len(steps), informed := chance(rng, 0.75)), np.zeros(len(samples.values), bool)
    if informed:
        away = np.abs(samples.readings - samples.median)
        spikes[samples.present] = away > SPIKE * 1.3 * away.mean()
    return samples.without(season_of(samples, grid, "auto", steps[known], shifts[known], spikes))


def shifts_in(samples: Samples, steps: np.ndarray, drawn: Drawn) -> np.ndarray:
    """The shifts in the library's units. Those that were not simply added are taken from the series."""
    if drawn.shifts.added:
        return drawn.shifts.sizes / samples.unit
    means = np.diff([pd.Series(part).mean() for part in np.split(samples.values, steps)])
    return np.copysign(np.nan_to_num(np.abs(means)) + 1e-9, drawn.shifts.sizes)


def _for_scout(rng: Rng, evidence: Evidence, truth: Shifts) -> Examples:
    candidates = find_candidates(evidence.contrasts)
    label, offset, _ = _labels(candidates, truth, truth.doubts.clip(3, REACH))
    # Most candidates are plainly nothing, so the weak ones are thinned.
    strength = np.square(evidence.contrasts.curves[:, candidates.at].clip(-8, 8)).sum(axis=0) ** 2 + 1
    share = np.where(label, 1, (MOST_OTHERS * strength / (strength[~label].sum() + 1)).clip(0.04, 1))
    kept = np.flatnonzero(rng.random(len(label)) < share)
    placed = label & (rng.random(len(label)) < PLACED_SHARE)
    views, offset = evidence.around(candidates.take(np.flatnonzero(placed))), offset[placed[label]]
    weight = _weight(truth) / share[kept]
    return packed(
        evidence.of(candidates.take(kept)),
        label[kept],
        weight,
        placed[kept],
        views,
        offset,
        np.empty((len(offset), 0)),
    )


def _for_judge(hearing: Hearing, truth: Shifts) -> Examples:
    slack = np.full(len(truth.places), hearing.evidence.samples.min_segment // 2)
    label, offset, sizes = _labels(hearing.leads.candidates, truth, slack)
    weight = np.full(len(label), _weight(truth))
    misses = np.arcsinh((hearing.sizes.shift[label] - sizes[:, None]) / hearing.sizes.scale[label]).clip(
        -12, 12
    )
    return packed(hearing.rows(), label, weight, label, hearing.around()[label], offset, misses)


def _weight(truth: Shifts) -> float:
    """A series crowded with shifts counts for no more than a few others."""
    return min(1, (6 / max(len(truth.places), 1)) ** 0.5)


def _labels(candidates: Candidates, truth: Shifts, slack: np.ndarray) -> tuple[np.ndarray, ...]:
    """A shift belongs to the nearest candidate that goes its way, and to any other within its `slack`.

    Returns:
        Which candidates have a shift and, for those, its index among the offsets and its size.
    """
    apart, sizes = np.full((2, len(candidates.at)), np.inf)
    for place, size, doubt, near in zip(*truth[:3], slack, strict=True):
        away = np.where(candidates.way * size > 0, np.abs(candidates.at - place), np.inf)
        own = away <= min(max(away.min(initial=np.inf), near), REACH + min(doubt, REACH))
        own &= away < np.abs(apart)
        apart[own], sizes[own] = place - candidates.at[own], size
    label = np.isfinite(apart)
    return label, apart[label].clip(-REACH, REACH).astype(int) + REACH, sizes[label]


def packed(*fields: np.ndarray) -> Examples:
    return Examples(*(each.astype(np.float16) if each.dtype.kind == "f" else each for each in fields))
