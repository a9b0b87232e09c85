"""One series as the search sees it: on its grid, in units of its own range."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, median_of, quantiles_of
from scancp._scan.calibrated.running import running_median
from scancp._scan.calibrated.stabilise import Stabiliser, fit_stabiliser
from scancp._scan.season.choose import Season
from scancp._scan.settings import LASTING

STUCK_RUN = 8  # equal readings in a row that say nothing of a noise that rarely repeats itself
COMMON_TIES = 0.15  # share of ties among the other readings from which runs come about by chance
LEAST_UNSTUCK = 25  # samples that must be left to show the noise, for the others to count as stuck
HELD_SHARE = 0.3  # of the readings that must be repeated for the repeats to be taken as filled in
COMMON_RETURNS = 0.25  # share of the moves that undo the last, from which ties are the work of rounding
LATTICE_MOVES = 20  # smallest moves that show a series to be rounded or counted
OFF_LATTICE = 0.05  # share of the moves that may be smaller still, as at steps of odd sizes
UNDITHERED = 0.55  # share of exact zeros among second differences when noise is under a quarter quantum
ROUNDED_LEVELS = 4  # that a running median must visit for a series to be a rounded drift
WALL_SPACINGS = 10  # a gap is long if it passes both the window and this many of the usual spacings
SEASON_ERROR = 1e-3  # of a season's usual swing: what its fit may leave of a cycle without noise
WILDEST = 1e60  # ranges from the centre at which values are clipped, so that fourth powers stay finite


@dataclass(frozen=True)
class Quantisation:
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
        values: A value a slot, or NaN where there is no reading of its own.
        unit: What 1 is in the user's units.
        zero: What the user's 0 is among the values.
        ticks: Each slot's time.
        unstuck: False where the sensor was stuck.
        quantisation: How finely its values are resolved.
        w: The networks' small window.
        min_segment: Samples that a level must outlast.
        season: What was taken out of the values, if anything.
        periods: Those of its cycles, shortest first.
        seasonal_noise: The noise's relative deviation at each slot, if it follows one of them.
        tick_seconds: The length of a tick, if the clock tells the time.
        stabiliser: The transform that evens out the noise, if that follows the level.
        stable_season: The season of the transformed series.
    """

    values: FloatArray
    unit: float
    zero: float
    ticks: IntArray
    unstuck: BoolArray
    quantisation: Quantisation
    w: int
    min_segment: int
    season: FloatArray | None = None
    periods: tuple[float, ...] = ()
    seasonal_noise: FloatArray | None = None
    tick_seconds: float | None = None
    stabiliser: Stabiliser | None = None
    stable_season: FloatArray | None = None

    @classmethod
    def of(cls, values: FloatArray, ticks: IntArray, w: int, min_segment: int) -> "Samples":
        """Standardise a series that has at least one sample."""
        present = ~np.isnan(values)
        repeats = _repeats(values[present])
        if repeats.any():
            present[present] = ~repeats
            values = np.where(present, values, np.nan)
        given = values[present]
        low, centre, high = np.quantile(given[:: len(given) // 10_000 + 1], [0.25, 0.5, 0.75], method="lower")
        unit = float(high - low or np.ptp(given) or 1.0)
        with np.errstate(over="ignore"):
            scaled = np.clip((values - centre) / unit, -WILDEST, WILDEST)
        floor = 1e-10 + 2 * np.finfo(float).eps * abs(centre) / unit
        unstuck = np.ones(len(values), bool)
        unstuck[present] = _unstuck(given)
        return cls(
            scaled,
            unit,
            -centre / unit,
            ticks,
            unstuck,
            _quantisation(scaled[present], floor),
            w,
            min_segment,
        )

    def profiled(self, tick_seconds: float | None) -> "Samples":
        """The series, with what the features need to know of the whole of it."""
        readings = self.values[self.unstuck & ~np.isnan(self.values)]
        stabiliser = fit_stabiliser(readings, self.quantisation.floor + self.quantisation.quantum)
        return replace(self, tick_seconds=tick_seconds, stabiliser=stabiliser)

    def without(self, season: Season | None) -> "Samples":
        """The series less its season."""
        if season is None:
            return self
        swing, curve = (
            float(np.ptp(quantiles_of(season.curve[:100_000], [0.1, 0.9]))),
            self.as_read(season.curve),
        )
        return replace(
            self,
            values=self.values - curve,
            quantisation=replace(self.quantisation, floor=max(self.quantisation.floor, SEASON_ERROR * swing)),
            season=curve,
            periods=season.periods,
            seasonal_noise=season.seasonal_noise,
            stable_season=None if season.stable_curve is None else self.as_read(season.stable_curve),
        )

    @cached_property
    def as_given(self) -> FloatArray:
        """The readings with their season. Rounding gives back the ties that taking it out has broken."""
        return self.readings if self.season is None else (self.readings + self.season[self.present]).round(10)

    def as_read(self, season: FloatArray) -> FloatArray:
        """The season as the sensor shows it: standing still wherever the sensor was stuck."""
        if self.unstuck.all():
            return season
        return season[np.maximum.accumulate(np.arange(len(season)) * self.unstuck)]

    def stretch(self, slots: slice) -> "Samples":
        names = "values", "ticks", "unstuck", "season", "seasonal_noise", "stable_season"
        parts = {name: getattr(self, name) for name in names}
        return replace(self, **{name: part[slots] for name, part in parts.items() if part is not None})

    @cached_property
    def present(self) -> IntArray:
        return np.flatnonzero(~np.isnan(self.values))

    @cached_property
    def readings(self) -> FloatArray:
        """The values that are present."""
        return self.values[self.present]

    @cached_property
    def median(self) -> FloatArray:
        """The running median of the present samples, which passes over any burst."""
        return running_median(self.readings, self.min_segment)

    @cached_property
    def long_gap(self) -> float:
        """Ticks between two samples beyond which no window reaches across."""
        return max(self.w + 1.0, WALL_SPACINGS * float(median_of(np.diff(self.ticks[self.present]))))


def _quantisation(values: FloatArray, floor: float) -> Quantisation:
    # Second differences show a lattice under any slope.
    bends = np.abs(np.diff(values, 2))
    moves = bends[bends > 8 * floor]
    if len(moves) < LATTICE_MOVES:
        return Quantisation(floor, 0.0, 0.0)
    smallest = int(OFF_LATTICE * len(moves))
    quantum = float(np.partition(moves, smallest)[smallest])
    if np.count_nonzero(np.abs(moves / quantum - 1) < 1e-3) < max(LATTICE_MOVES, smallest):
        return Quantisation(floor, 0.0, 0.0)
    undithered = len(moves) < (1 - UNDITHERED) * len(bends)
    return Quantisation(
        floor, quantum, 1.25 * quantum if undithered and _is_rounded_drift(values, quantum) else 0.0
    )


def _is_rounded_drift(values: FloatArray, quantum: float) -> bool:
    """Whether the level creeps by single quanta. A staircase whose every tread lasts is taken at its word."""
    if np.diff(np.flatnonzero(np.diff(values))).min(initial=LASTING) >= LASTING:
        return False
    levels = np.unique(running_median(values, LASTING // 2))
    return bool(np.count_nonzero(np.abs(np.diff(levels) / quantum - 1) < 1e-3) >= ROUNDED_LEVELS - 1)


def _repeats(values: FloatArray) -> BoolArray:
    """True where a slow sensor's last reading was written again, as by a forward fill. That is no sample.

    Counts and rounded values tie too, but they also keep coming back to the value before the last.
    """
    tied: BoolArray = np.r_[False, values[1:] == values[:-1]]
    if tied.mean() > HELD_SHARE:
        readings, lengths = values[~tied], np.diff(np.flatnonzero(~tied))
        if (
            len(readings) >= LEAST_UNSTUCK
            and np.mean(lengths > 1) > HELD_SHARE
            and median_of(lengths) < LASTING
            and np.mean(readings[2:] == readings[:-2]) < COMMON_RETURNS
        ):
            return tied
    return np.zeros(len(values), bool)


def _unstuck(values: FloatArray) -> BoolArray:
    """False where a sensor is stuck. Series in which ties are common, such as sparse counts, never are."""
    tied = values[1:] == values[:-1]
    everywhere = np.ones(len(values), bool)
    if np.count_nonzero(tied) < STUCK_RUN - 1:
        return everywhere
    run = np.cumsum(np.r_[0, ~tied])
    moving: BoolArray = np.bincount(run)[run] < STUCK_RUN
    return moving if moving.sum() >= LEAST_UNSTUCK and tied[moving[1:]].mean() < COMMON_TIES else everywhere
