"""The search of a whole series: its season and its steps in turns, stretch by stretch."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import FloatArray
from scancp._clock import Grid
from scancp._scan.calibrated.bandwidths import WIDTHS
from scancp._scan.calibrated.findings import Findings, Steps
from scancp._scan.calibrated.network import Networks
from scancp._scan.calibrated.proposal import LIKELY
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.seasons import alike, season_of
from scancp._scan.calibrated.selection import find_steps
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.season.choose import Season
from scancp._scan.settings import ScanSettings

STRETCH = 8192  # samples that are searched together: about the longest series that the networks learned from
SEASON_TURNS = 3
MOST_TURNS = 12  # The extra turns are for a season that dwindles, since it is the echo of steps.


@dataclass(frozen=True, eq=False)
class Search:
    """Every level shift of one series that some alpha would report, and the series' season."""

    findings: Findings
    season: Season | None

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, of unequal lengths, from which `from_arrays` makes it again."""
        arrays = {each.name: getattr(self.findings.steps, each.name) for each in fields(Steps)}
        arrays["outliers"] = np.flatnonzero(self.findings.outliers)
        arrays["score"] = self.findings.score
        if self.season:
            arrays["season"] = self.season.curve
            arrays["periods"] = np.array(self.season.periods, float)
            if self.season.seasonal_noise is not None:
                arrays["seasonal_noise"] = self.season.seasonal_noise
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Search":
        like = Steps.none()
        steps = Steps(
            *(np.array(arrays[each.name], getattr(like, each.name).dtype) for each in fields(Steps))
        )
        outliers = np.zeros(len(arrays["score"]), bool)
        outliers[np.asarray(arrays["outliers"], np.int64)] = True
        season = None
        if "season" in arrays:
            season = Season(arrays["season"], tuple(arrays["periods"].tolist()), arrays.get("seasonal_noise"))
        return cls(Findings(steps, outliers, np.array(arrays["score"], float)), season)


def samples_of(grid: Grid, w: int, settings: ScanSettings) -> Samples:
    """The one series in `grid`."""
    return Samples.of(grid.values[:, 0], grid.ticks, w, settings.segment_for(len(grid.slots)))


def detector_on_slots(detector: FloatArray, samples: Samples) -> FloatArray:
    """The raw detector in the samples' units, at the slot that it speaks of. At the ends it is infinite."""
    with np.errstate(over="ignore", under="ignore"):
        scaled = detector / samples.unit / samples.unit
    return np.pad(scaled, (samples.w, samples.w - 1), constant_values=np.inf)


@one_blas_thread()
def search(
    grid: Grid, w: int, detector: FloatArray, settings: ScanSettings, networks: Networks, workers: int = 1
) -> Search:
    """Search the one series in `grid`, given its raw detector. Threads share a long one.

    A season is fitted around the steps, and the steps are found without the season, in turns.
    """
    samples = samples_of(grid, w, settings).profiled(grid.tick_seconds)
    detector = detector_on_slots(detector, samples)
    likely = Steps.none()
    turns: list[Search] = []
    while len(turns) < MOST_TURNS:
        season = season_of(samples, grid, settings.period, likely.slot, likely.shift)
        if turns and alike(season, turns[-1].season, samples):
            return Search(turns[-1].findings, season)
        if any(alike(season, turn.season, samples) for turn in turns[:-1]):
            # The turns go round, so the season is an echo. The faintest does the least harm.
            return min(turns, key=lambda turn: _strength(turn.season))
        if len(turns) >= SEASON_TURNS and _strength(season) > _strength(turns[-1].season) / 2 > 0:
            break
        findings = _in_stretches(samples.without(season), detector, networks, workers)
        turns.append(Search(findings, season))
        likely = findings.steps.take(findings.steps.odds > LIKELY)
        if not len(likely):
            break
    return turns[-1]


def _strength(season: Season | None) -> float:
    return float(np.std(season.curve)) if season else 0.0


def _in_stretches(samples: Samples, detector: FloatArray, networks: Networks, workers: int) -> Findings:
    """Search a long series in overlapping stretches that start at fixed slots, and join what they find."""
    size = len(samples.values)
    sparsity = 2 ** int(np.log2(size / max(len(samples.present), 1)) + 0.5)
    margin = int(2 * WIDTHS[-1] * samples.w) * sparsity
    length = max(STRETCH * sparsity, 8 * margin)
    edges = [*range(0, max(size - length // 2, 1), length), size]
    stretches = [slice(max(start - margin, 0), stop + margin) for start, stop in pairwise(edges)]
    found = _each(
        lambda each: find_steps(samples.stretch(each), detector[each], networks), stretches, workers
    )

    steps: list[Steps] = []
    outliers = []
    scores = []
    slack = samples.w // 2  # Two stretches may place a step on either side of their border.
    for (start, stop), stretch, own in zip(pairwise(edges), stretches, found, strict=True):
        moved = own.steps.moved(stretch.start)
        moved = moved.take((moved.slot >= start - slack) & (moved.slot < stop + slack))
        if steps:
            seen = steps[-1].take(steps[-1].slot >= start - 2 * slack)
            reach = samples.min_segment
            same = (moved.low[:, None] <= seen.high + reach) & (moved.high[:, None] >= seen.low - reach)
            same &= (seen.odds > LIKELY) | (moved.odds[:, None] <= LIKELY)
            moved = moved.take(same.sum(axis=1) == 0)
        steps.append(moved)
        inner = slice(start - stretch.start, stop - stretch.start)
        outliers.append(own.outliers[inner])
        scores.append(own.score[inner])
    return Findings(Steps.join(steps), np.concatenate(outliers), np.concatenate(scores))


def _each(find: Callable[[slice], Findings], stretches: Sequence[slice], workers: int) -> Iterator[Findings]:
    if min(workers, len(stretches)) == 1:
        yield from map(find, stretches)
        return
    with ThreadPoolExecutor(workers, "scancp-search") as pool:
        yield from pool.map(find, stretches)
