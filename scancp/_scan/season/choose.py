"""Decide which cycles a series has: those named, those of its clock, and those in its spectrum."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.season.cycle import Cycle, bridge_gaps, fit_cycle
from scancp._scan.season.daylight import moved_ticks
from scancp._scan.season.loudness import loudness
from scancp._scan.season.spectrum import LEAST_CYCLES, LONGEST_PERIOD, find_period
from scancp._scan.settings import LASTING

DAY, WEEK = 86_400, 604_800  # seconds
FALSE_CYCLE = 1e-4  # chance of naming a cycle in noise
MOST_TRIES = 5  # lines of the spectrum that are followed up
STAIR_SHARE = 0.8  # of a shape's variance that flat levels must explain for it to be a staircase
EDGE_REACH = 5  # samples to each side over which the edge of such a level may be blurred
RECURRING = 0.4  # share of the cycles in which a step or a spike must come back to be part of the cycle


@dataclass(frozen=True, eq=False)
class Season:
    """A series' cycles.

    Attributes:
        curve: Their sum at every slot.
        periods: Their periods, in samples.
        loudness: The noise's relative deviation at every slot, if it follows one of them.
    """

    curve: FloatArray
    periods: tuple[float, ...]
    loudness: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Sighting:
    """A series, with the steps and outliers that a search found in it. Some may belong to a cycle."""

    values: FloatArray
    ticks: IntArray
    steps: IntArray
    shifts: FloatArray
    outliers: BoolArray
    _fits: dict[tuple[float, bytes], Cycle] = field(init=False, default_factory=dict)

    def cycle(self, values: FloatArray, period: float, worth: float = np.inf) -> Cycle:
        """`fit_cycle` on this clock. The search for periods asks for many a fit twice."""
        key = period, hashlib.sha1(values.tobytes(), usedforsecurity=False).digest()
        cycle = self._fits.get(key) or fit_cycle(values, self.ticks, period, worth)
        if cycle.chance <= worth:
            self._fits[key] = cycle
        return cycle

    def cleaned(self, periods: tuple[float, ...]) -> FloatArray:
        """The series without its steps and outliers, but for those that recur with one of `periods`."""
        spikes = np.flatnonzero(self.outliers)
        if not len(spikes) and not len(self.steps):
            return self.values.copy()
        kept_spikes, kept_steps = np.zeros(len(spikes), bool), np.zeros(len(self.steps), bool)
        for period in periods:
            kept_spikes |= self._recur(spikes, period, 0.5)
            for same_way in (self.shifts > 0, self.shifts < 0):
                kept_steps[same_way] |= self._recur(self.steps[same_way], period, min(period / 20, 2))
        lengths = np.diff(np.r_[0, self.steps[~kept_steps], len(self.values)])
        cleaned: FloatArray = self.values - np.repeat(
            np.cumsum(np.r_[0.0, self.shifts[~kept_steps]]), lengths
        )
        cleaned[spikes[~kept_spikes]] = np.nan
        return cleaned

    def _recur(self, slots: IntArray, period: float, slack: float) -> BoolArray:
        if not len(slots):
            return np.zeros(0, bool)
        phase = self.ticks[slots] % period
        ring = (np.sort(phase) + np.array([[-period], [0], [period]])).ravel()
        alike = np.searchsorted(ring, phase + slack, "right") - np.searchsorted(ring, phase - slack)
        cycles = np.count_nonzero(np.diff(np.floor(self.ticks[~np.isnan(self.values)] / period))) + 1
        recur: BoolArray = alike >= max(RECURRING * cycles, 2 + (cycles > LEAST_CYCLES))
        return recur


def clock_periods(tick_seconds: float | None, n: int) -> tuple[float, ...]:
    """A day and a week, in samples, where the series holds enough of them."""
    if tick_seconds is None:
        return ()
    periods = (span / tick_seconds for span in (DAY, WEEK))
    snapped = (float(round(each)) if abs(each - round(each)) < 1e-3 * each else each for each in periods)
    return tuple(each for each in snapped if 2 <= each <= n / LEAST_CYCLES)


def on_its_own_clock(sighting: Sighting, wall_ticks: IntArray | None, clock: tuple[float, ...]) -> Sighting:
    """People's days follow daylight saving, and the sun's do not. The sharper cycle shows which these are."""
    cleaned = sighting.cleaned(clock)
    if wall_ticks is None:
        wall_ticks = moved_ticks(cleaned, sighting.ticks, clock[0], clock[-1])
    if wall_ticks is None:
        return sighting
    moved = replace(sighting, ticks=wall_ticks)
    wall = moved.cycle(cleaned, clock[-1], FALSE_CYCLE)
    follows = wall.chance < FALSE_CYCLE and wall.curve.var() > sighting.cycle(cleaned, clock[-1]).curve.var()
    return moved if follows else sighting


def named_season(sighting: Sighting, periods: tuple[float, ...]) -> Season:
    """Fit the cycles that the user named."""
    return _with_loudness(sighting, periods)


def find_season(sighting: Sighting, clock: tuple[float, ...], least_size: float) -> Season:
    """Find the cycles of a series.

    Args:
        sighting: The series.
        clock: Periods that are seasons whatever their shape.
        least_size: A cycle must swing by more than this.
    """
    return _with_loudness(sighting, _find_periods(sighting, clock, least_size))


def _find_periods(sighting: Sighting, clock: tuple[float, ...], least_size: float) -> tuple[float, ...]:
    rest, periods = sighting.cleaned(clock), []
    for period in clock:
        cycle = sighting.cycle(rest, period, FALSE_CYCLE)
        if _is_real(cycle, least_size):
            periods.append(period)
            rest -= cycle.curve

    # Spikes stay in the spectrum, which clips them, since a cycle may consist of nothing else.
    spikes = sighting.outliers & np.isnan(rest)
    if spikes.any():
        heights = sighting.values[spikes] - bridge_gaps(np.where(spikes, np.nan, sighting.values))[spikes]
        rest[spikes] = bridge_gaps(rest)[spikes] + heights
    found: list[float] = []
    tried = {*periods, *_staircase_lines(sighting)}
    for _ in range(MOST_TRIES):
        line = find_period(bridge_gaps(rest), tried)
        if line is None:
            break
        tried.add(line)
        line = _common_period([*found, line]) or line
        found = [each for each in found if len(found) < 2 or not _divides(each, line)]
        line, shape = _follow_up(sighting, (*periods, *found), line, least_size)
        tried.add(line)
        if shape is not None:
            if _is_staircase(shape, sighting):
                break  # Other cycles are sought again once its steps are out of the way.
            found.append(line)
        stray = spikes & np.isnan(sighting.cleaned((line,)))
        rest -= sighting.cycle(np.where(stray, np.nan, rest), line).curve
    return (*periods, *found)


def _staircase_lines(sighting: Sighting) -> list[float]:
    """The lines of evenly spaced shifts. Once some of these are taken out, the rest would pass for cycles."""
    line = find_period(bridge_gaps(sighting.values), ()) if len(sighting.steps) > LEAST_CYCLES else None
    if line and _is_staircase(sighting.cycle(sighting.values, line).shape, sighting):
        return [line / harmonic for harmonic in range(1, int(line / 2))]
    return []


def _follow_up(
    sighting: Sighting, known: tuple[float, ...], line: float, least_size: float
) -> tuple[float, FloatArray | None]:
    """The period behind a line of the spectrum, and its shape, if it is a cycle beside those `known`."""
    others = _fit_together(sighting, known).curve
    cycle = sighting.cycle(sighting.cleaned((*known, line)) - others, line)
    if (part := _faster_part(cycle.shape)) > 1:
        line /= part
        cycle = sighting.cycle(sighting.cleaned((*known, line)) - others, line)
    return line, cycle.shape if _is_real(cycle, least_size) else None


def _is_real(cycle: Cycle, least_size: float) -> bool:
    return bool(cycle.chance < FALSE_CYCLE and np.ptp(cycle.curve) > least_size)


def _with_loudness(sighting: Sighting, periods: tuple[float, ...]) -> Season:
    season = _fit_together(sighting, periods)
    if not periods:
        return season
    return replace(season, loudness=loudness(sighting.values - season.curve, sighting.ticks, season.periods))


def _fit_together(sighting: Sighting, periods: tuple[float, ...]) -> Season:
    periods = tuple(sorted(set(periods)))
    curves = np.zeros((len(periods), len(sighting.values)))
    if periods:
        cleaned = sighting.cleaned(periods)
        for index in list(range(len(periods))) * min(len(periods), 2):
            curves[index] = 0
            curves[index] = sighting.cycle(cleaned - curves.sum(axis=0), periods[index]).curve
    return Season(curves.sum(axis=0), periods)


def _faster_part(shape: FloatArray) -> int:
    """How many times a faster cycle fits in `shape`, if it makes most of the movement, as days may."""
    power = np.abs(np.fft.rfft(np.diff(shape, append=shape[0]))) ** 2
    power = np.maximum(power - 3 * np.median(power), 0)
    part = int(power.argmax())
    return part if part > 2 and power[part::part].sum() > 0.75 * power.sum() else 1


def _divides(part: float, whole: float) -> bool:
    return abs(whole / part - round(whole / part)) < 0.02


def _common_period(lines: list[float]) -> float | None:
    """The period of which three or more `lines` are all harmonics, if there is one."""
    if len(lines) < 3:
        return None
    for period in np.arange(max(lines), LONGEST_PERIOD, max(lines)).tolist():
        for each in (float(round(period)), period):
            if all(_divides(line, each) for line in lines):
                return float(each)
    return None


def _is_staircase(shape: FloatArray, sighting: Sighting) -> bool:
    """Whether a shape is made of flat levels that all last. Those are evenly spaced shifts, and no season."""
    reach = int(np.clip(len(shape) // 30, 1, EDGE_REACH))
    moves = np.abs(np.roll(shape, 1 - reach) - np.roll(shape, reach))
    steep = moves > max(6 * np.median(moves), np.ptp(shape) / 3)
    starts = np.flatnonzero(steep & (moves == ndimage.maximum_filter1d(moves, 4 * reach + 1, mode="wrap")))
    starts = starts[np.diff(starts, append=starts[:1] + len(shape)) > 2 * reach]  # One of any that tie.
    if not len(starts) or np.diff(starts, append=starts[0] + len(shape)).min() < LASTING:
        return False
    # Stairs that only climb pass for a sawtooth on a trend, so the trend is also tried put back.
    values = bridge_gaps(sighting.values)
    climb = np.median(values[len(shape) :] - values[: -len(shape)]) * np.arange(len(shape)) / len(shape)
    rolled, cuts = np.roll(shape, -starts[0]), starts[1:] - starts[0]
    within = min(
        sum(len(each) * each.var() for each in np.split(one, cuts)) for one in (rolled, rolled + climb)
    )
    return bool(within < (1 - STAIR_SHARE) * len(shape) * shape.var())
