"""The season of a series, fitted around its spikes and the steps that are known so far."""

from dataclasses import replace

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, median_of
from scancp._clock import Grid
from scancp._scan.calibrated.samples import Samples
from scancp._scan.season.choose import (
    Observed,
    Season,
    clock_periods,
    find_season,
    fit_together,
    named_season,
    on_its_own_clock,
)
from scancp._scan.settings import Period

SPIKE = 6.0  # mean distances from the running median at which a sample is kept out of the season
NEARBY = 3  # samples on each side of a step that show its level: more would take in the cycle
SETTLED = 0.15  # of the series' usual move: a season that changes by less needs no new search


def season_of(
    samples: Samples, grid: Grid, period: Period, steps: IntArray, shifts: FloatArray
) -> Season | None:
    """Find or fit the season, given steps of the sizes `shifts` at the slots `steps`."""
    if not period:
        return None
    values = np.where(samples.unstuck, samples.values, np.nan)
    observed = Observed(values, samples.ticks, steps, shifts, _spikes(samples))
    if clock := clock_periods(grid.tick_seconds, len(values)):
        observed = on_its_own_clock(observed, grid.wall_ticks, clock)
    if isinstance(period, tuple):
        season = named_season(observed, period)
    else:
        season = find_season(
            observed, clock, max(100 * samples.quantisation.floor, samples.quantisation.least_shift)
        )
    if not season.periods:
        return None
    if samples.stabiliser is None:
        return season
    stable = samples.stabiliser(values)
    observed = replace(observed, values=stable, shifts=_jumps(stable, steps))
    return replace(season, stable_curve=fit_together(observed, season.periods).curve)


def alike(one: Season | None, other: Season | None, samples: Samples) -> bool:
    """Whether a search under one season would find what it finds under the other."""
    if one is None or other is None:
        return one is other
    move = np.abs(np.diff((samples.values - one.curve)[samples.present])).mean()
    return bool(np.std(one.curve - other.curve) < SETTLED * move)


def _spikes(samples: Samples) -> BoolArray:
    away = np.abs(samples.readings - samples.median)
    spikes = np.zeros(len(samples.values), bool)
    spikes[samples.present] = away > SPIKE * away.mean() + samples.quantisation.floor
    return spikes


def _jumps(values: FloatArray, steps: IntArray) -> FloatArray:
    """The sizes of the steps, roughly. The moving average that a cycle is fitted beside absorbs the rest."""
    present = np.flatnonzero(~np.isnan(values))
    at = np.searchsorted(present, steps)[:, None]
    near = np.arange(NEARBY)
    before, after = (
        median_of(values[present.take(side, mode="clip")]) for side in (at - 1 - near, at + near)
    )
    return np.asarray(after - before)
