"""Decide which cycles a series has: those named, those of its clock, and those in its spectrum."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.season.amplitude import step_gains
from scancp._scan.season.cycle import Cycle, bridge_gaps, fit_cycle
from scancp._scan.season.daylight import moved_ticks
from scancp._scan.season.noise import seasonal_noise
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
        seasonal_noise: The noise's relative deviation at every slot, if it follows one of them.
        stable_curve: The same cycles in the variance-stabilised series, if there is one.
    """

    curve: FloatArray
    periods: tuple[float, ...]
    seasonal_noise: FloatArray | None = None
    stable_curve: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Observed:
    """A series, with the steps and outliers that a search found in it. Some may belong to a cycle."""

    values: FloatArray
    ticks: IntArray
    steps: IntArray
    shifts: FloatArray
    outliers: BoolArray
    _fits: dict[tuple[float, bytes], Cycle] = field(init=False, default_factory=dict)

    def cycle(self, values: FloatArray, period: float, at_most: float = np.inf) -> Cycle:
        """`fit_cycle` on this clock. The search for periods asks for many a fit twice."""
        key = period, hashlib.sha1(values.tobytes(), usedforsecurity=False).digest()
        cycle = self._fits.get(key) or fit_cycle(values, self.ticks, period, at_most)
        if cycle.p_value <= at_most:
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


def on_its_own_clock(observed: Observed, wall_ticks: IntArray | None, clock: tuple[float, ...]) -> Observed:
    """People's days follow daylight saving, and the sun's do not. The sharper cycle shows which these are."""
    cleaned = observed.cleaned(clock)
    if wall_ticks is None:
        wall_ticks = moved_ticks(cleaned, observed.ticks, clock[0], clock[-1])
    if wall_ticks is None:
        return observed
    moved = replace(observed, ticks=wall_ticks)
    wall = moved.cycle(cleaned, clock[-1], FALSE_CYCLE)
    follows = wall.p_value < FALSE_CYCLE and wall.curve.var() > observed.cycle(cleaned, clock[-1]).curve.var()
    return moved if follows else observed


def named_season(observed: Observed, periods: tuple[float, ...]) -> Season:
    """Fit the cycles that the user named."""
    return _with_noise(observed, periods)


def find_season(observed: Observed, clock: tuple[float, ...], least_size: float) -> Season:
    """Find the cycles of a series.

    Args:
        observed: The series.
        clock: Periods that are seasons whatever their shape.
        least_size: A cycle must swing by more than this.
    """
    return _with_noise(observed, _find_periods(observed, clock, least_size))


def _find_periods(observed: Observed, clock: tuple[float, ...], least_size: float) -> tuple[float, ...]:
    rest, periods = observed.cleaned(clock), []
    for period in clock:
        cycle = observed.cycle(rest, period, FALSE_CYCLE)
        if _is_real(cycle, least_size):
            periods.append(period)
            rest -= cycle.curve

    # Spikes stay in the spectrum, which clips them, since a cycle may consist of nothing else.
    spikes = observed.outliers & np.isnan(rest)
    if spikes.any():
        heights = observed.values[spikes] - bridge_gaps(np.where(spikes, np.nan, observed.values))[spikes]
        rest[spikes] = bridge_gaps(rest)[spikes] + heights
    found: list[float] = []
    tried = {*periods, *_staircase_lines(observed)}
    for _ in range(MOST_TRIES):
        line = find_period(bridge_gaps(rest), tried)
        if line is None:
            break
        tried.add(line)
        line = _common_period([*found, line]) or line
        found = [each for each in found if len(found) < 2 or not _divides(each, line)]
        line, shape = _follow_up(observed, (*periods, *found), line, least_size)
        tried.add(line)
        if shape is not None:
            if _is_staircase(shape, observed):
                break  # Other cycles are sought again once its steps are out of the way.
            found.append(line)
        stray = spikes & np.isnan(observed.cleaned((line,)))
        rest -= observed.cycle(np.where(stray, np.nan, rest), line).curve
    return (*periods, *found)


def _staircase_lines(observed: Observed) -> list[float]:
    """The lines of evenly spaced shifts. Once some of these are taken out, the rest would pass for cycles."""
    line = find_period(bridge_gaps(observed.values), ()) if len(observed.steps) > LEAST_CYCLES else None
    if line and _is_staircase(observed.cycle(observed.values, line).shape, observed):
        return [line / harmonic for harmonic in range(1, int(line / 2))]
    return []


def _follow_up(
    observed: Observed, known: tuple[float, ...], line: float, least_size: float
) -> tuple[float, FloatArray | None]:
    """The period behind a line of the spectrum, and its shape, if it is a cycle beside those `known`."""
    others = fit_together(observed, known).curve
    cycle = observed.cycle(observed.cleaned((*known, line)) - others, line)
    if (part := _faster_part(cycle.shape)) > 1:
        line /= part
        cycle = observed.cycle(observed.cleaned((*known, line)) - others, line)
    return line, cycle.shape if _is_real(cycle, least_size) else None


def _is_real(cycle: Cycle, least_size: float) -> bool:
    return bool(cycle.p_value < FALSE_CYCLE and np.ptp(cycle.curve) > least_size)


def _with_noise(observed: Observed, periods: tuple[float, ...]) -> Season:
    season = fit_together(observed, periods)
    if not periods:
        return season
    season = _with_steps_in_amplitude(observed, season)
    return replace(
        season, seasonal_noise=seasonal_noise(observed.values - season.curve, observed.ticks, season.periods)
    )


def _with_steps_in_amplitude(observed: Observed, season: Season) -> Season:
    """A shift that multiplies a series scales its cycle too. Allow for that if the fit is then better."""
    if not len(observed.steps):
        return season
    cleaned = observed.cleaned(season.periods)
    gains = step_gains(cleaned, observed.steps, season.periods)
    if gains is None:
        return season
    evened = replace(observed, values=(cleaned - np.nanmean(cleaned)) / gains, shifts=0 * observed.shifts)
    curve = fit_together(evened, season.periods).curve * gains
    lag = max(int(season.periods[0] / 4), 1)
    rests = np.array([cleaned - curve, cleaned - season.curve])
    scaled, even = np.nansum(np.abs(rests[:, lag:] - rests[:, :-lag]), axis=1)
    return replace(season, curve=curve) if scaled < even else season


def fit_together(observed: Observed, periods: tuple[float, ...]) -> Season:
    """Fit cycles of known periods, each beside the others (backfitting)."""
    periods = tuple(sorted(set(periods)))
    curves = np.zeros((len(periods), len(observed.values)))
    if periods:
        cleaned = observed.cleaned(periods)
        for index in list(range(len(periods))) * min(len(periods), 2):
            curves[index] = 0
            curves[index] = observed.cycle(cleaned - curves.sum(axis=0), periods[index]).curve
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


def _is_staircase(shape: FloatArray, observed: Observed) -> bool:
    """Whether a shape is made of flat levels that all last. Those are evenly spaced shifts, and no season."""
    reach = int(np.clip(len(shape) // 30, 1, EDGE_REACH))
    moves = np.abs(np.roll(shape, 1 - reach) - np.roll(shape, reach))
    steep = moves > max(6 * np.median(moves), np.ptp(shape) / 3)
    starts = np.flatnonzero(steep & (moves == ndimage.maximum_filter1d(moves, 4 * reach + 1, mode="wrap")))
    starts = starts[np.diff(starts, append=starts[:1] + len(shape)) > 2 * reach]  # One of any that tie.
    if not len(starts) or np.diff(starts, append=starts[0] + len(shape)).min() < LASTING:
        return False
    # Stairs that only climb pass for a sawtooth on a trend, so the trend is also tried put back.
    values = bridge_gaps(observed.values)
    climb = np.median(values[len(shape) :] - values[: -len(shape)]) * np.arange(len(shape)) / len(shape)
    rolled, cuts = np.roll(shape, -starts[0]), starts[1:] - starts[0]
    within = min(
        sum(len(each) * each.var() for each in np.split(one, cuts)) for one in (rolled, rolled + climb)
    )
    return bool(within < (1 - STAIR_SHARE) * len(shape) * shape.var())
