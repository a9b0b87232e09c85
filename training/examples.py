"""Show generated series to the library as a scan would, and label what its networks would be shown."""

from typing import NamedTuple

import numpy as np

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

QUIET_SHARE = 0.35
MOST_OTHERS = 14  # candidates of a series that are no shift, and that the scout is shown


class Examples(NamedTuple):
    """Labelled candidates.

    Attributes:
        rows: The evidence, a row a candidate.
        label: Whether it is a shift.
        weight: How many candidates it stands for.
        views: For each that is a shift, the views of the positions near it.
        offset: For each that is a shift, the index of the true one among those.
    """

    rows: np.ndarray
    label: np.ndarray
    weight: np.ndarray
    views: np.ndarray
    offset: np.ndarray

    @classmethod
    def join(cls, parts: list["Examples"]) -> "Examples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def examples(seed: list[int], count: int, scouting: Network | None) -> Examples:
    """Those of `count` series: for the scout or, given one, for the judge."""
    rng, parts = np.random.default_rng(seed), []
    for _ in range(count):
        n, options = any_length(rng), {}
        if n > 200 and chance(rng, 0.08):
            options["min_segment"] = int(span(rng, 3, 32))
        drawn = draw(rng, any_kind(rng), n, shifts=not chance(rng, QUIET_SHARE), segment=options.get("min_segment"))
        if len(drawn.y) > 200 and chance(rng, 0.08):
            options["w"] = int(span(rng, 15, min(300, len(drawn.y) / 3)))
        if len(drawn.y) < 2 * options.get("min_segment", 0):
            continue
        evidence, truth = shown(rng, drawn, ScanSettings(solver="lstsq", **options))
        ways = np.sign(drawn.sizes)
        if scouting is None:
            parts.append(_for_scout(rng, evidence, truth, ways))
        elif len((leads := scout(evidence, scouting)).odds):
            hearing = Hearing(evidence, leads)
            label, offset = _labels(leads.candidates, truth, ways, 0)
            weight = _weights(label, len(truth))
            parts.append(_packed(hearing.rows(), label, weight, hearing.around()[label], offset[label]))
    return Examples.join(parts)


def shown(rng: Rng, drawn: Drawn, settings: ScanSettings) -> tuple[Evidence, np.ndarray]:
    """The evidence of a series, and where its shifts are among the samples that the library counts."""
    prepared = prepare(as_series(drawn.y), settings)
    grid, fit = prepared.grid, prepared.fit
    values, steps = grid.values[:, 0], grid.slots[drawn.places]
    samples = Samples.of(values, grid.ticks, fit.w, settings.segment_for(len(grid.slots)))
    detector = None
    if chance(rng, 0.9):  # The joint verdict has none.
        blocks = fit_blocks(split_blocks(values, fit.w, fit.block_size), fit, False)
        detector = detector_on_slots(raw_detector(join_blocks(values, fit, list(blocks))), samples)
    if chance(rng, 0.95 if drawn.day else 0.3):  # Seeking a season where there is none mostly wastes time.
        # A scan fits the season twice: knowing nothing, and then around the steps and spikes that it found.
        known, spikes = np.full(len(steps), informed := chance(rng, 0.75)), np.zeros(len(values), bool)
        if informed:
            away = np.abs(samples.values[samples.present] - samples.median)
            spikes[samples.present] = away > SPIKE * 1.3 * away.mean()
        shifts = _shifts(samples, steps, drawn)
        samples = samples.without(season_of(samples, grid, "auto", steps[known], shifts[known], spikes))
    return Evidence(samples, Contrasts.of(samples), detector), np.searchsorted(samples.present, steps)


def _shifts(samples: Samples, steps: np.ndarray, drawn: Drawn) -> np.ndarray:
    """The shifts in the library's units. Those that were not simply added are taken from the series."""
    if drawn.added:
        return drawn.sizes / samples.unit
    return np.diff([np.nanmean(part) for part in np.split(samples.values, steps)])


def _for_scout(rng: Rng, evidence: Evidence, truth: np.ndarray, ways: np.ndarray) -> Examples:
    candidates = find_candidates(evidence.contrasts)
    label, offset = _labels(candidates, truth, ways, 3)
    # Most candidates are plainly nothing, so the weak ones are thinned.
    strength = np.square(evidence.contrasts.curves[:, candidates.at].clip(-8, 8)).sum(axis=0) ** 2 + 1
    share = np.where(label, 1, (MOST_OTHERS * strength / (strength[~label].sum() + 1)).clip(0.04, 1))
    kept = np.flatnonzero(rng.random(len(label)) < share)
    views = evidence.around(candidates.take(np.flatnonzero(label)))
    weight = (_weights(label, len(truth)) / share)[kept]
    return _packed(evidence.of(candidates.take(kept)), label[kept], weight, views, offset[label])


def _weights(label: np.ndarray, shifts: int) -> np.ndarray:
    """A series crowded with shifts counts for no more than a few others."""
    return np.full(len(label), min(1, (5 / max(shifts, 1)) ** 0.5))


def _labels(candidates: Candidates, truth: np.ndarray, ways: np.ndarray, slack: int) -> tuple[np.ndarray, np.ndarray]:
    """A shift belongs to the nearest candidate that goes its way, and to any other within `slack`."""
    label, offset = np.zeros(len(candidates.at), bool), np.zeros(len(candidates.at), int)
    for place, way in zip(truth, ways, strict=True):
        away = np.where(candidates.way == way, np.abs(candidates.at - place), np.inf)
        own = (away <= max(away.min(initial=np.inf), slack)) & (away <= REACH)
        own &= ~label | (away < np.abs(offset - REACH))
        label[own], offset[own] = True, place - candidates.at[own] + REACH
    return label, offset


def _packed(rows: np.ndarray, label: np.ndarray, weight: np.ndarray, views: np.ndarray, offset: np.ndarray) -> Examples:
    return Examples(rows.astype(np.float16), label, weight.astype(np.float32), views.astype(np.float16), offset)
