"""Decide which cycles a series has: those named, those of its clock, and those in its spectrum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.season.cycle import bridge_gaps, fit_cycle
from scancp._scan.season.spectrum import LEAST_CYCLES, find_period

DAY, WEEK = 86_400, 604_800  # seconds
FALSE_CYCLE = 1e-4  # chance of naming a cycle in noise
MOST_TRIES = 5  # lines of the spectrum that are followed up
LASTING = 20  # samples: levels that all last this long are changes, however evenly they are spaced
RECURRING = 0.4  # share of the cycles in which a step or a spike must come back to be part of the cycle


@dataclass(frozen=True, eq=False)
class Season:
    """The sum of a series' cycles at every slot, and their periods in samples."""

    curve: FloatArray
    periods: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Sighting:
    """A series, with the steps and outliers that a search found in it. Some may belong to a cycle."""

    values: FloatArray
    ticks: IntArray
    steps: IntArray
    shifts: FloatArray
    outliers: BoolArray

    def cleaned(self, periods: tuple[float, ...]) -> FloatArray:
        """The series without its steps and outliers, but for those that recur with one of `periods`."""
        spikes = np.flatnonzero(self.outliers)
        kept_spikes, kept_steps = np.zeros(len(spikes), bool), np.zeros(len(self.steps), bool)
        for period in periods:
            kept_spikes |= self._recur(spikes, period, 0.5)
            for same_way in (self.shifts > 0, self.shifts < 0):
                kept_steps[same_way] |= self._recur(self.steps[same_way], period, min(period / 20, 2))
        jumps = np.zeros(len(self.values))
        jumps[self.steps[~kept_steps]] = self.shifts[~kept_steps]
        cleaned = self.values - np.cumsum(jumps)
        cleaned[spikes[~kept_spikes]] = np.nan
        return cleaned

    def _recur(self, slots: IntArray, period: float, slack: float) -> BoolArray:
        phase = self.ticks[slots] % period
        ring = np.sort(np.r_[phase - period, phase, phase + period])
        alike = np.searchsorted(ring, phase + slack, "right") - np.searchsorted(ring, phase - slack)
        recur: BoolArray = alike >= max(RECURRING * np.count_nonzero(~np.isnan(self.values)) / period, 2)
        return recur


def clock_periods(tick_seconds: float | None, n: int) -> tuple[float, ...]:
    """A day and a week, in samples, where the series holds enough of them."""
    if tick_seconds is None:
        return ()
    periods = (span / tick_seconds for span in (DAY, WEEK))
    snapped = (float(round(each)) if abs(each - round(each)) < 1e-3 * each else each for each in periods)
    return tuple(each for each in snapped if 2 <= each <= n / LEAST_CYCLES)


def named_season(sighting: Sighting, periods: tuple[float, ...]) -> Season:
    """Fit the cycles that the user named."""
    return _fit_together(sighting, tuple(sorted(set(periods))))


def find_season(
    sighting: Sighting,
    clock: tuple[float, ...],
    least_size: float,
    steps_in: Callable[[FloatArray], IntArray],
) -> Season:
    """Find the cycles of a series.

    Args:
        sighting: The series.
        clock: Periods that are seasons whatever their shape.
        least_size: A cycle must swing by more than this.
        steps_in: Finds the steps of a plain series. It is asked about the shape of each other cycle.
    """
    ticks, periods = sighting.ticks, []
    rest = sighting.cleaned(clock)
    for period in clock:
        cycle = fit_cycle(rest, ticks, period)
        if cycle.chance < FALSE_CYCLE and np.ptp(cycle.curve) > least_size:
            periods.append(period)
            rest = rest - cycle.curve

    # Spikes stay in the spectrum, which clips them, since a cycle may consist of nothing else.
    spikes = sighting.outliers & np.isnan(rest)
    if spikes.any():
        rest[spikes] = (
            bridge_gaps(rest) + sighting.values - bridge_gaps(np.where(spikes, np.nan, sighting.values))
        )[spikes]
    removed, tried = np.zeros(len(rest)), set(periods)
    for _ in range(MOST_TRIES):
        line = find_period(bridge_gaps(rest))
        if line is None or line in tried:
            break
        others = _fit_together(sighting, tuple(periods)).curve + removed
        cycle = fit_cycle(sighting.cleaned((*periods, line)) - others, ticks, line)
        if (part := _faster_part(cycle.shape)) > 1:
            line /= part
            cycle = fit_cycle(sighting.cleaned((*periods, line)) - others, ticks, line)
        tried.add(line)
        leftover = fit_cycle(
            np.where(spikes & np.isnan(sighting.cleaned((line,))), np.nan, rest), ticks, line
        ).curve
        rest = rest - leftover
        if cycle.chance >= FALSE_CYCLE or np.ptp(cycle.curve) <= least_size:
            continue
        if _is_shifts(cycle.shape, steps_in):
            removed += leftover
        else:
            periods.append(line)
    return _fit_together(sighting, tuple(sorted(periods)))


def _fit_together(sighting: Sighting, periods: tuple[float, ...]) -> Season:
    curves = np.zeros((len(periods), len(sighting.values)))
    if periods:
        cleaned = sighting.cleaned(periods)
        for index in list(range(len(periods))) * min(len(periods), 2):
            curves[index] = 0
            curves[index] = fit_cycle(cleaned - curves.sum(axis=0), sighting.ticks, periods[index]).curve
    return Season(curves.sum(axis=0), periods)


def _faster_part(shape: FloatArray) -> int:
    """How many times a faster cycle fits in `shape`, if one makes most of its movement, as days do a week's."""
    power = np.abs(np.fft.rfft(np.diff(shape, append=shape[0]))) ** 2
    power = np.maximum(power - 3 * np.median(power), 0)
    part = int(power.argmax())
    return part if part > 2 and power[part::part].sum() > 0.75 * power.sum() else 1


def _is_shifts(shape: FloatArray, steps_in: Callable[[FloatArray], IntArray]) -> bool:
    period = len(shape)
    if period < LASTING:
        return False
    margin = -(-200 // period) * period
    steps = steps_in(np.resize(shape, 2 * margin + period)) - margin
    steps = steps[(steps >= 0) & (steps < period)]
    return bool(len(steps)) and bool(np.diff(steps, append=steps[0] + period).min() >= LASTING)
