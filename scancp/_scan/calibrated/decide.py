"""From series and detectors to a decision: seasons first, then the steps of each stretch."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray
from scancp._clock import Grid
from scancp._kinds import LEVELS
from scancp._scan.calibrated.findings import Findings, Kinded, Steps
from scancp._scan.calibrated.joint import search_jointly
from scancp._scan.calibrated.kinds import of_kinds
from scancp._scan.calibrated.ladder import WIDTHS
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.seasons import season_of
from scancp._scan.calibrated.significance import evidence_of, log_chance, shared
from scancp._scan.calibrated.single import search_series
from scancp._scan.calibrated.young import young_move
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.season.choose import Season
from scancp._scan.settings import Norm, ScanSettings

STRETCH = 8192  # samples that are judged together: about the longest series that the networks learned from
SEASON_TURNS, MOST_TURNS = 3, 12  # The extra turns are for a season that dwindles: it is the echo of steps.
LENIENT = np.log(0.2)  # the alpha at which a step is kept out of the season
SETTLED = 0.15  # of the series' usual move: a season that changes by less needs no new search


@dataclass(frozen=True, eq=False)
class Decision:
    """What the calibrated rule found, in the user's units.

    Attributes:
        changes: Those of the kinds that were asked for.
        outliers: A mask of each series' outliers.
        score: At each slot, the z-score for a change there.
        p_value: For each change, the chance of such evidence anywhere in series that do not change.
        limit: The z-score that a step must reach.
        seasons: Each series' season, or None.
        suspected: For each series, the move in its newest samples, if there is one.
    """

    changes: Kinded
    outliers: BoolArray
    score: FloatArray
    p_value: FloatArray
    limit: float
    seasons: Sequence[Season | None]
    suspected: Sequence[Steps]


@dataclass(frozen=True, eq=False)
class Search:
    """Every level shift of one series that some alpha would report, and the series' season."""

    findings: Findings
    season: Season | None

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, of unequal lengths, from which `from_arrays` makes it again."""
        steps = self.findings.steps
        arrays = {each.name: getattr(steps, each.name).ravel() for each in fields(steps)}
        arrays["outliers"] = np.flatnonzero(self.findings.outliers)
        arrays["score"] = self.findings.score
        if self.season:
            arrays["season"] = self.season.curve
            arrays["periods"] = np.array(self.season.periods, float)
            if self.season.loudness is not None:
                arrays["seasonal_noise"] = self.season.loudness
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "Search":
        places = (np.array(arrays[name], np.int64) for name in ("slot", "low", "high"))
        sizes = (np.array(arrays[name], float)[:, None] for name in ("shift", "error", "own_evidence"))
        steps = Steps(*places, np.array(arrays["evidence"], float), *sizes)  # type: ignore[call-arg, arg-type]
        outliers = np.zeros((len(arrays["score"]), 1), bool)
        outliers[np.asarray(arrays["outliers"], np.int64)] = True
        season = None
        if "season" in arrays:
            season = Season(arrays["season"], tuple(arrays["periods"].tolist()), arrays.get("seasonal_noise"))
        return cls(Findings(steps, outliers, np.array(arrays["score"], float)), season)


@one_blas_thread()
def search(grid: Grid, w: int, detector: FloatArray, settings: ScanSettings, workers: int = 1) -> Search:
    """Search the one series in `grid`, given its raw detector. Threads share a long one."""
    samples = _samples(grid, 0, w, settings)
    return Search(*_with_season(samples, detector_on_slots(detector, samples), grid, settings, workers))


@one_blas_thread()
def decide(grid: Grid, w: int, found: Search, settings: ScanSettings) -> Decision:
    """Keep the changes that pass alpha."""
    findings = replace(found.findings, score=found.findings.score.copy())
    return _decision(findings, [_samples(grid, 0, w, settings)], [found.season], grid, settings)


@one_blas_thread()
def decide_jointly(grid: Grid, w: int, joint: FloatArray, settings: ScanSettings, norm: Norm) -> Decision:
    """Find the steps that the series in `grid` share, given their joint detector."""
    columns = [_samples(grid, column, w, settings) for column in range(grid.values.shape[1])]
    limit, trials, flags = _limit(grid, settings), _trials(grid), _on_slots(joint, w)
    seasons = [_with_season(each, None, grid, settings)[1] if settings.period else None for each in columns]
    plain = [each.without(season) for each, season in zip(columns, seasons, strict=True)]

    def search(slots: slice) -> Findings:
        return search_jointly([each.stretch(slots) for each in plain], flags[slots], norm, limit, trials)

    return _decision(_in_stretches(search, plain[0]), columns, seasons, grid, settings)


def detector_on_slots(detector: FloatArray, samples: Samples) -> FloatArray:
    """One series' raw detector, as the verdict takes it."""
    with np.errstate(over="ignore", under="ignore"):
        return _on_slots(detector / samples.unit / samples.unit, samples.w)


def _on_slots(detector: FloatArray, w: int) -> FloatArray:
    """The detector at the slot that it speaks of. It does not reach the ends, where it is infinite."""
    return np.pad(detector, (w, w - 1), constant_values=np.inf)


def _samples(grid: Grid, column: int, w: int, settings: ScanSettings) -> Samples:
    return Samples.of(grid.values[:, column], grid.ticks, w, settings.segment_for(len(grid.slots)))


def _trials(grid: Grid) -> int:
    """The positions that are searched."""
    return int(np.count_nonzero(~np.isnan(grid.values).all(axis=1)))


def _limit(grid: Grid, settings: ScanSettings) -> float:
    return float(evidence_of(np.log(settings.alpha), _trials(grid)))


def _with_season(
    samples: Samples, detector: FloatArray | None, grid: Grid, settings: ScanSettings, workers: int = 1
) -> tuple[Findings, Season | None]:
    """A season is fitted around the steps, and the steps are found without the season, in turns."""
    findings, season, trials = Findings.none(len(samples.values), 1), None, _trials(grid)
    searched: list[tuple[Findings, Season | None]] = []
    for turn in range(MOST_TURNS):
        steps = findings.steps.take(findings.steps.evidence > evidence_of(LENIENT, trials))
        fitted = season_of(
            samples, grid, settings.period, steps.slot, steps.shift[:, 0], findings.outliers[:, 0]
        )
        if turn and _alike(fitted, season, samples):
            return findings, fitted
        if any(_alike(fitted, tried, samples) for _, tried in searched[:-1]):
            # The turns go round, so the season is an echo. The faintest does the least harm.
            return min(searched, key=lambda each: np.std(each[1].curve) if each[1] else 0)
        if turn >= SEASON_TURNS and season and fitted and np.std(fitted.curve) > np.std(season.curve) / 2:
            break
        season = fitted
        findings = _search(samples.without(season), detector, trials, workers)
        searched.append((findings, season))
        if not len(findings.steps.slot) and not findings.outliers.any():
            break
    return findings, season


def _alike(one: Season | None, other: Season | None, samples: Samples) -> bool:
    if one is None or other is None:
        return one is other
    move = np.abs(np.diff((samples.values - one.curve)[samples.present])).mean()
    return bool(np.std(one.curve - other.curve) < SETTLED * move)


def _search(samples: Samples, detector: FloatArray | None, trials: int, workers: int) -> Findings:
    def search(slots: slice) -> Findings:
        return search_series(samples.stretch(slots), None if detector is None else detector[slots], trials)

    return _in_stretches(search, samples, workers)


def _in_stretches(search: Callable[[slice], Findings], like: Samples, workers: int = 1) -> Findings:
    """Search a long series in overlapping stretches that start at fixed slots, and join what they find."""
    size, margin = len(like.values), int(2 * WIDTHS[-1] * like.w)
    sparsity = 2 ** int(np.log2(size / max(len(like.present), 1)) + 0.5)
    length, margin = max(STRETCH, 8 * margin) * sparsity, margin * sparsity
    edges = [*range(0, max(size - length // 2, 1), length), size]
    steps: list[Steps] = []
    outliers, scores = [], []
    slack = like.w // 2  # Two stretches may place a step on either side of their border.
    stretches = [slice(max(start - margin, 0), stop + margin) for start, stop in pairwise(edges)]
    searched = zip(pairwise(edges), stretches, _each(search, stretches, workers), strict=True)
    for (start, stop), stretch, found in searched:
        first = stretch.start
        moved = found.steps.moved(first)
        moved = moved.take((moved.slot >= start - slack) & (moved.slot < stop + slack))
        if steps and len(steps[-1].slot):
            seen = steps[-1].take(steps[-1].slot >= start - 2 * slack)
            reach = like.min_segment
            same = (moved.low[:, None] <= seen.high + reach) & (moved.high[:, None] >= seen.low - reach)
            moved = moved.take(same.sum(axis=1) == 0)
        steps.append(moved)
        outliers.append(found.outliers[start - first : stop - first])
        scores.append(found.score[start - first : stop - first])
    return Findings(Steps.join(steps), np.concatenate(outliers), np.concatenate(scores))


def _each(
    search: Callable[[slice], Findings], stretches: Sequence[slice], workers: int
) -> Iterator[Findings]:
    if min(workers, len(stretches)) == 1:
        yield from map(search, stretches)
        return
    with ThreadPoolExecutor(workers, "scancp-search") as pool:
        yield from pool.map(search, stretches)


def _decision(
    findings: Findings,
    columns: Sequence[Samples],
    seasons: Sequence[Season | None],
    grid: Grid,
    settings: ScanSettings,
) -> Decision:
    limit, score, trials, kinds = _limit(grid, settings), findings.score, _trials(grid), settings.kinds
    levels = findings.steps.with_evidence(shared(findings.steps.evidence, trials, len(kinds)))
    if "level" in kinds:
        score[levels.slot] = np.sqrt(levels.evidence)
    levels = levels.take(levels.evidence >= limit)
    caution = 1 + np.log(len(columns)) / 4  # Among many series, chance moves one further.
    suspected = [
        young_move(each.without(season), levels, column, caution).in_units([each.unit])
        if "level" in kinds
        else Steps.none(1)
        for column, (each, season) in enumerate(zip(columns, seasons, strict=True))
    ]
    steps = Kinded.levels(levels)
    if kinds != LEVELS:
        steps = of_kinds(columns[0].without(seasons[0]), levels, kinds, limit, trials)
        score[steps.slot] = np.sqrt(steps.evidence)
    # A step in a gap is reported at the first sample after it.
    if np.isnan([each.values[steps.slot] for each in columns]).all(axis=0).any():
        present = np.flatnonzero(np.any([~np.isnan(each.values) for each in columns], axis=0))
        slot = present[np.searchsorted(present, steps.slot)]
        steps = replace(steps, slot=slot, high=np.maximum(steps.high, slot))
    steps = steps.in_units([each.unit for each in columns])
    steps = steps.strongest(apart=settings.min_cp_distance, most=settings.max_changepoints)
    return Decision(
        changes=steps,
        outliers=findings.outliers,
        score=score,
        p_value=np.exp(log_chance(steps.evidence, trials)),
        limit=float(np.sqrt(limit)),
        seasons=[
            season and replace(season, curve=each.as_read(season.curve) * each.unit)
            for each, season in zip(columns, seasons, strict=True)
        ],
        suspected=suspected,
    )
