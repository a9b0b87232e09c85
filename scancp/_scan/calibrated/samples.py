"""One series as the search sees it: on its grid, in units of its own range."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.outliers import running_median

STUCK_RUN = 8  # equal readings in a row that say nothing of a noise that rarely repeats itself
LEAST_LIVELY = 25  # samples that must be left to show the noise, for the others to count as stuck
LATTICE_MOVES = 20  # smallest moves that show a series to be rounded or counted
UNDITHERED = 0.55  # share of exact zeros among second differences when noise is under a quarter quantum
ROUNDED_LEVELS = 4  # that a running median must visit for a series to be a rounded drift
WALL_SPACINGS = 10  # a gap is long if it passes both the window and this many of the usual spacings
SEASON_ERROR = 1e-3  # of a season's range: what its fit may leave of a cycle without noise
WILDEST = 1e60  # ranges from the centre at which values are clipped, so that fourth powers stay finite


@dataclass(frozen=True)
class Grain:
    """The least that a series' numbers can show.

    Attributes:
        floor: Deviations under this are the arithmetic's rounding.
        quantum: The spacing of the values, if they are counts or rounded. Otherwise 0.
        least_shift: Shifts up to this size are the work of rounding a drift.
    """

    floor: float
    quantum: float
    least_shift: float


@dataclass(frozen=True, eq=False)
class Samples:
    """A series, with what the search needs to know of it.

    Attributes:
        values: A value a slot, or NaN.
        unit: What 1 is in the user's units.
        ticks: Each slot's time.
        lively: False where the sensor was stuck.
        grain: Its rounding.
        w: The networks' small window.
        min_segment: Samples that a level must outlast.
    """

    values: FloatArray
    unit: float
    ticks: IntArray
    lively: BoolArray
    grain: Grain
    w: int
    min_segment: int

    @classmethod
    def of(cls, values: FloatArray, ticks: IntArray, w: int, min_segment: int) -> "Samples":
        """Standardise a series that has at least one sample."""
        present = ~np.isnan(values)
        given = values[present]
        low, centre, high = np.quantile(given[:: len(given) // 10_000 + 1], [0.25, 0.5, 0.75], method="lower")
        unit = float(high - low or np.ptp(given) or 1.0)
        with np.errstate(over="ignore"):
            scaled = np.clip((values - centre) / unit, -WILDEST, WILDEST)
        floor = 1e-10 + 2 * np.finfo(float).eps * abs(centre) / unit
        lively = np.ones(len(values), bool)
        lively[present] = _lively(given)
        return cls(scaled, unit, ticks, lively, _grain(scaled[present], floor), w, min_segment)

    def without(self, season: FloatArray) -> "Samples":
        """The series less its season. A stuck sensor shows none, so it stays as it is."""
        grain = replace(self.grain, floor=max(self.grain.floor, SEASON_ERROR * float(np.ptp(season))))
        return replace(self, values=self.values - season * self.lively, grain=grain)

    def stretch(self, slots: slice) -> "Samples":
        return replace(self, values=self.values[slots], ticks=self.ticks[slots], lively=self.lively[slots])

    @cached_property
    def present(self) -> IntArray:
        return np.flatnonzero(~np.isnan(self.values))

    @cached_property
    def long_gap(self) -> float:
        """Ticks between two samples beyond which no window reaches across."""
        return max(self.w + 1.0, WALL_SPACINGS * float(np.median(np.diff(self.ticks[self.present]))))


def _grain(values: FloatArray, floor: float) -> Grain:
    # Second differences show a lattice under any slope.
    bends = np.abs(np.diff(values, 2))
    moves = bends[bends > 8 * floor]
    if len(moves) < LATTICE_MOVES or np.count_nonzero(moves < 1.01 * moves.min()) < LATTICE_MOVES:
        return Grain(floor, 0.0, 0.0)
    quantum = float(moves.min())
    undithered = len(moves) < (1 - UNDITHERED) * len(bends)
    rounded = undithered and len(np.unique(running_median(values, 12))) >= ROUNDED_LEVELS
    return Grain(floor, quantum, 1.25 * quantum if rounded else 0.0)


def _lively(values: FloatArray) -> BoolArray:
    """False where a sensor is stuck. Series in which ties are the rule, such as sparse counts, never are."""
    tied = values[1:] == values[:-1]
    everywhere = np.ones(len(values), bool)
    if np.count_nonzero(tied) < STUCK_RUN - 1:
        return everywhere
    run = np.cumsum(np.r_[0, ~tied])
    moving: BoolArray = np.bincount(run)[run] < STUCK_RUN
    return moving if moving.sum() >= LEAST_LIVELY and tied[moving[1:]].mean() < 0.5 else everywhere
