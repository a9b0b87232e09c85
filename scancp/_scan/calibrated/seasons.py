"""The season of a series, fitted around the steps and outliers that are known so far."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._clock import Grid
from scancp._scan.calibrated.samples import Samples
from scancp._scan.season.choose import (
    Season,
    Sighting,
    clock_periods,
    find_season,
    named_season,
    on_its_own_clock,
)
from scancp._scan.settings import Period


def season_of(
    samples: Samples, grid: Grid, period: Period, steps: IntArray, shifts: FloatArray, outliers: BoolArray
) -> Season | None:
    if not period:
        return None
    values = np.where(samples.lively, samples.values, np.nan)
    sighting = Sighting(values, samples.ticks, steps, shifts, outliers)
    if clock := clock_periods(grid.tick_seconds, len(values)):
        sighting = on_its_own_clock(sighting, grid.wall_ticks, clock)
    if isinstance(period, tuple):
        return named_season(sighting, period)
    season = find_season(sighting, clock, max(100 * samples.grain.floor, samples.grain.least_shift))
    return season if season.periods else None
