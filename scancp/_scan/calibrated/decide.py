"""From series and detectors to a decision: seasons first, then the steps of each stretch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import special

from scancp._arrays import FloatArray, IntArray
from scancp._clock import Grid
from scancp._scan.calibrated.findings import Findings, Steps
from scancp._scan.calibrated.joint import search_jointly
from scancp._scan.calibrated.ladder import WIDTHS
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.single import search_series
from scancp._scan.season.choose import (
    Season,
    Sighting,
    clock_periods,
    find_season,
    named_season,
    on_its_own_clock,
)
from scancp._scan.settings import Norm, ScanSettings

STRETCH = 65_536  # slots that share a noise model and a ladder, and that are in memory at once
SEASON_TURNS = 4
MANY_CYCLES = 20  # a season takes a share of each step in every turn, which is slight with this many
FEW_CYCLES = 8  # under which two or three steps can pass for a season
PLAIN_STEP = 25.0  # evidence for a step in the shape of a cycle


@dataclass(frozen=True, eq=False)
class Decision:
    """What the calibrated rule found, in the user's units.

    Attributes:
        findings: The steps, outliers and scores.
        p_value: For each step, the chance of such evidence anywhere in series that do not change.
        limit: The z-score that a step must reach.
        seasons: Each series' season, or None.
    """

    findings: Findings
    p_value: FloatArray
    limit: float
    seasons: Sequence[Season | None]


def decide(grid: Grid, w: int, detector: FloatArray, settings: ScanSettings) -> Decision:
    """Find the steps of the one series in `grid`, given its raw detector."""
    samples, limit = _samples(grid, 0, w, settings), _limit(grid, settings)
    flags = _on_slots(detector, w)
    with np.errstate(over="ignore", under="ignore"):
        flags = flags / samples.unit / samples.unit
    findings, season = _with_season(samples, flags, grid, settings, limit)
    return _decision(findings, [samples], [season], grid, settings)


def decide_jointly(grid: Grid, w: int, joint: FloatArray, settings: ScanSettings, norm: Norm) -> Decision:
    """Find the steps that the series in `grid` share, given their joint detector."""
    columns = [_samples(grid, column, w, settings) for column in range(grid.values.shape[1])]
    limit, flags = _limit(grid, settings), _on_slots(joint, w)
    seasons = [
        _with_season(each, None, grid, settings, limit)[1] if settings.period else None for each in columns
    ]
    plain = [
        each.without(season.curve, season.loudness) if season else each
        for each, season in zip(columns, seasons, strict=True)
    ]
    findings = _in_stretches(
        lambda slots: search_jointly([each.stretch(slots) for each in plain], flags[slots], norm, limit),
        plain[0],
    )
    return _decision(findings, columns, seasons, grid, settings)


def _samples(grid: Grid, column: int, w: int, settings: ScanSettings) -> Samples:
    return Samples.of(grid.values[:, column], grid.ticks, w, settings.segment_for(len(grid.slots)))


def _trials(grid: Grid) -> int:
    """The positions that are searched. Neighbours' scores correlate, so a union bound over them is safe."""
    return int(np.count_nonzero(~np.isnan(grid.values).all(axis=1)))


def _limit(grid: Grid, settings: ScanSettings) -> float:
    return float(special.ndtri(settings.alpha / 2 / _trials(grid)) ** 2)


def _on_slots(detector: FloatArray, w: int) -> FloatArray:
    """The detector at the slot that it speaks of. It does not reach the ends, which are always searched."""
    return np.pad(detector, (w, w - 1), constant_values=np.inf)


def _with_season(
    samples: Samples, flags: FloatArray | None, grid: Grid, settings: ScanSettings, limit: float
) -> tuple[Findings, Season | None]:
    """The steps and the season of one series."""
    nothing = Findings.none(len(samples.values), 1)
    if not settings.period:
        return _search(samples, flags, limit, nothing.steps.slot), None
    in_turns = partial(_in_turns, samples, flags, grid, settings, limit)
    findings, season = in_turns(nothing)
    if season and len(findings.steps.slot) > 1 and len(samples.values) < FEW_CYCLES * max(season.periods):
        # Steps that came by chance at like phases make a season, which echoes them in the other cycles.
        rival = in_turns(_search(samples, flags, limit, nothing.steps.slot))
        if len(rival[0].steps.slot) <= len(findings.steps.slot):
            return rival
    return findings, season


def _in_turns(
    samples: Samples,
    flags: FloatArray | None,
    grid: Grid,
    settings: ScanSettings,
    limit: float,
    findings: Findings,
) -> tuple[Findings, Season | None]:
    """A season is fitted around the steps, and the steps are found without the season, in turns."""
    periods, expected = None, np.empty(0, np.int64)
    for _ in range(SEASON_TURNS):
        season, before = _season(samples, findings, grid, settings), findings
        settled = season.periods == periods and not len(np.setdiff1d(season.shifts, expected))
        if settled and not periods:
            break
        periods, expected = season.periods, np.union1d(expected, season.shifts)
        if periods:  # The networks were fitted with the season in, so their detector is no guide.
            findings = _search(samples.without(season.curve, season.loudness), None, limit, expected)
        else:
            findings = _search(samples, flags, limit, expected)
        if findings.is_like(before) or (settled and len(samples.values) >= MANY_CYCLES * max(periods)):
            break
    return findings, season if periods else None


def _season(samples: Samples, findings: Findings, grid: Grid, settings: ScanSettings) -> Season:
    values, steps = np.where(samples.lively, samples.values, np.nan), findings.steps
    sighting = Sighting(values, samples.ticks, steps.slot, steps.shift[:, 0], findings.outliers[:, 0])
    clock = clock_periods(grid.tick_seconds, len(values))
    if clock and grid.wall_ticks is not None:
        sighting = on_its_own_clock(sighting, grid.wall_ticks, clock[0])
    if isinstance(settings.period, tuple):
        return named_season(sighting, settings.period)
    least_size = max(100 * samples.grain.floor, samples.grain.least_shift)
    return find_season(sighting, clock, least_size, partial(_plain_steps, samples))


def _plain_steps(like: Samples, values: FloatArray) -> IntArray:
    samples = Samples.of(values, np.arange(len(values)), like.w, like.min_segment)
    return search_series(samples, None, PLAIN_STEP, np.empty(0, np.int64)).steps.slot


def _search(samples: Samples, flags: FloatArray | None, limit: float, expected: IntArray) -> Findings:
    def search(slots: slice) -> Findings:
        own = expected[(expected > slots.start) & (expected < slots.stop)] - slots.start
        return search_series(samples.stretch(slots), None if flags is None else flags[slots], limit, own)

    return _in_stretches(search, samples)


def _in_stretches(search: Callable[[slice], Findings], like: Samples) -> Findings:
    """Search a long series in overlapping stretches that start at fixed slots, and join what they find."""
    size, margin = len(like.values), int(2 * WIDTHS[-1] * like.w)
    length = max(STRETCH, 16 * margin)
    edges = [*range(0, max(size - length // 2, 1), length), size]
    steps: list[Steps] = []
    outliers, scores = [], []
    slack = like.w // 2  # Two stretches may place a step on either side of their border.
    for start, stop in pairwise(edges):
        first = max(start - margin, 0)
        found = search(slice(first, stop + margin))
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


def _decision(
    findings: Findings,
    columns: Sequence[Samples],
    seasons: Sequence[Season | None],
    grid: Grid,
    settings: ScanSettings,
) -> Decision:
    units, steps = np.array([each.unit for each in columns]), findings.steps
    # A step in a gap is reported at the first sample after it.
    if np.isnan([each.values[steps.slot] for each in columns]).all(axis=0).any():
        present = np.flatnonzero(np.any([~np.isnan(each.values) for each in columns], axis=0))
        slot = present[np.searchsorted(present, steps.slot)]
        steps = replace(steps, slot=slot, high=np.maximum(steps.high, slot))
    steps = replace(steps, shift=steps.shift * units, error=steps.error * units)
    steps = steps.strongest(apart=settings.min_cp_distance or 1, most=settings.max_changepoints)
    return Decision(
        findings=replace(findings, steps=steps),
        p_value=np.minimum(2 * _trials(grid) * special.ndtr(-np.sqrt(steps.evidence)), 1),
        limit=float(np.sqrt(_limit(grid, settings))),
        seasons=[
            season and replace(season, curve=each.as_read(season.curve) * each.unit)
            for each, season in zip(columns, seasons, strict=True)
        ],
    )
