"""Draw a series as a user would hand it over: with its clock, its gaps and its rounding."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._scan.settings import ScanSettings
from training.kinds import DAY, SHARES, Background, Kind, rare, roaming, runners, steady
from training.parts import Rng, chance, span, spells
from training.shifts import Shifts, with_shifts


class Drawn(NamedTuple):
    """A generated series, its shifts by row, the period of its cycle if any, and the samples that it kept."""

    y: pd.Series
    shifts: Shifts
    day: float | None
    kept: np.ndarray


def any_kind(rng: Rng, n: int) -> Kind:
    if n < 150 and chance(rng, 0.45):  # Short series are mostly a benchmark's runs, or yearly figures.
        return rng.choice([steady, steady, steady, runners, roaming, rare])
    return list(SHARES)[rng.choice(len(SHARES), p=list(SHARES.values()))]


def any_length(rng: Rng) -> int:
    low, high = [(10, 100), (100, 600), (600, 3000), (3000, 13_000)][
        rng.choice(4, p=[0.25, 0.33, 0.32, 0.10])
    ]
    return int(span(rng, low, high))


def draw(rng: Rng, kind: Kind, n: int, *, shifts: bool, segment: int | None = None) -> Drawn:
    segment = segment or ScanSettings().segment_for(n)
    background = kind(rng, n, segment)
    y, made = background.values, Shifts(np.empty(0, int), np.empty(0), np.empty(0))
    if shifts:
        y, made = with_shifts(rng, background, segment)
    return recorded(rng, background, y, made, made.places, segment)


def recorded(
    rng: Rng, background: Background, y: np.ndarray, made: Shifts, places: np.ndarray, segment: int
) -> Drawn:
    """`y` as a logger would keep it. `places` are those of all its changes."""
    n = len(y)
    if chance(rng, 0.1) and (move := np.median(np.abs(np.diff(background.values)))):
        quantum = move * span(rng, 0.3, 2.5)
        y = np.round(y / quantum) * quantum
    if n > 300 and chance(rng, 0.02):  # A sensor that repeats its readings.
        y = pd.Series(y).where(np.arange(n) % int(span(rng, 2, min(18, n / 40))) == 0).ffill().to_numpy()
    kept = _kept(rng, n, places, segment)
    tick = _tick(rng, background)
    index = pd.to_datetime(np.arange(n) * tick, unit="s") if tick else pd.Index(np.arange(n, dtype=float))
    rows = np.searchsorted(np.flatnonzero(kept), made.places)
    return Drawn(
        pd.Series(y[kept], index[kept]), made._replace(places=rows), background.day, np.flatnonzero(kept)
    )


def _tick(rng: Rng, background: Background) -> int | None:
    """The seconds from one sample to the next, or None for a series without times."""
    day = background.day
    if background.tick:
        return background.tick
    if day and day % 1 == 0 and chance(rng, 0.7):
        return DAY if day in (7, 12, 52, 365) else int(DAY // day)
    return int(rng.choice([60, 300, 900, 3600, DAY])) if not day and chance(rng, 0.4) else None


def _kept(rng: Rng, n: int, places: np.ndarray, segment: int) -> np.ndarray:
    """The samples that were recorded. Every level keeps enough of them to count."""
    kept = np.ones(n, bool)
    match rng.choice(5, p=[0.78, 0.07, 0.08, 0.05, 0.02]) if n > 60 else 0:
        case 1:
            kept = rng.random(n) > span(rng, 0.01, 0.6)
        case 2:
            for start in rng.integers(0, n, rng.integers(1, 5)):
                length = int(span(rng, 4, n / 4))
                start = (
                    rng.choice(places) - rng.integers(length + 1)
                    if len(places) and chance(rng, 0.3)
                    else start
                )
                kept[max(start, 0) : start + length] = False
        case 3:
            length = span(rng, 2, n / 20)
            kept = spells(rng, n, length, length * span(rng, 1, 10)) == 0
        case 4:  # A logger that rests between sessions.
            session = int(span(rng, 4, max(n / 40, 5)))
            kept = np.arange(n) % int(session * span(rng, 1.5, 8)) < session
    room = np.diff(np.r_[0, np.searchsorted(np.flatnonzero(kept), places), kept.sum()])
    return kept if kept.all() or room.min() > max(segment, 15) else np.ones(n, bool)
