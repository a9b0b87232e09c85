"""Add corners and changes of spread to a background."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from scancp._scan.calibrated.scales.kind import SIDE, beside_drift
from training.kinds import Background
from training.parts import Rng, chance, span
from training.shifts import Shifts, spaced

CLEARLY = 2.7  # times what the background often mimics, for a person to see a change
NONE = Shifts(np.empty(0, int), np.empty(0), np.empty(0))


def with_corners(rng: Rng, background: Background, segment: int) -> tuple[Background, Shifts]:
    """Leaks, ramps that level off, growth that turns, and zigzags. A corner may be a little rounded."""
    y, t = background.values, np.arange(len(background.values))
    places, room = _places(rng, len(y), segment)
    plain = y - background.harmless * bool(background.day)
    least = CLEARLY * np.array([_mimicked(plain, each, corner=True) for each in room])
    least = np.maximum(least, np.abs(np.diff(plain)).mean() / room / 2) + 1e-6
    usual = span(rng, 1, 3.5) if chance(rng, 0.6) else span(rng, 2, 15 if chance(rng, 0.8) else 300)
    sizes = least * np.maximum(usual * np.exp(0.4 * rng.normal(size=len(places))), 0.9)
    sizes *= rng.choice([-1, 1], len(places))
    for k in range(1, len(places)):
        if chance(rng, 0.4) and abs(sizes[:k].sum()) > least[k]:  # Flat again.
            sizes[k] = -sizes[:k].sum()
    rounding = (
        np.where(rng.random(len(places)) < 0.25, np.minimum(room / 25, 4) * rng.random(len(places)), 0) + 1e-3
    )
    hinges = np.logaddexp(0, (t - places[:, None]) / rounding[:, None]) * rounding[:, None]
    bent = (sizes @ hinges - chance(rng, 0.3) * sizes.sum() * t) + y
    return replace(background, values=bent, harmless=background.harmless + bent - y), _made(places, sizes)


def with_spreads(rng: Rng, background: Background, segment: int) -> tuple[Background, Shifts]:
    """The noise grows or shrinks, for good or for a while."""
    y, noise = background.values, background.noise
    if not np.any(noise):
        plain = y - background.harmless
        noise = plain - ndimage.gaussian_filter1d(plain, span(rng, 2, 30))
    moves = np.abs(np.diff(y))
    if np.mean(moves < 1e-9) > 0.5 or np.abs(np.diff(noise)).mean() < 0.3 * np.median(moves):
        return background, NONE
    places, room = _places(rng, len(y), max(segment, 6))
    moves = moves.clip(moves.mean() / 50, 5 * moves.mean())
    least = np.maximum([0.85 * CLEARLY * _mimicked(moves, each, corner=False) for each in room], np.log(1.5))
    if least.max() > np.log(25):
        return background, NONE
    sizes = (least + rng.exponential(0.45, len(places))) * rng.choice([-1, 1], len(places), p=[0.4, 0.6])
    for k in range(1, len(places)):
        if abs(sizes[:k].sum()) > least[k] and chance(rng, 0.6):
            sizes[k] = -sizes[:k].sum()
    logs = sizes @ (np.arange(len(y)) >= places[:, None])
    louder = np.expm1(logs - logs.min())  # Never less than it was, or the rest of the series would hide it.
    return replace(background, values=y + louder * noise, noise=(1 + louder) * noise), _made(places, sizes)


def _places(rng: Rng, n: int, segment: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the changes are, and the samples that each has on its shorter side."""
    count = 1 + rng.poisson(0.4 + min(n / 2000, 2) if chance(rng, 0.85) else min(n / span(rng, 30, 400), 15))
    apart = max(min(segment + 1, (n - 1) // 2), min(n // (5 * count), int(span(rng, 12, 200))))
    places = spaced(rng, rng.integers(0, n, count), n, apart)
    room = np.diff(np.r_[0, places, n])
    return places, np.minimum(room[:-1], room[1:])


def _mimicked(y: np.ndarray, room: int, *, corner: bool) -> float:
    """The size of change that the background often shows by itself, at the width that shows it least."""
    sizes = []
    for half in {max(room >> halved, min(room, 4)) for halved in range(5)}:
        width = max(half // SIDE, 1)
        blocks = y[: len(y) // width * width].reshape(-1, width).mean(axis=1)
        blocks, side = blocks if corner else np.log(blocks), min(half // width, SIDE)
        times = np.arange(-side, side) + 0.5
        shape = np.maximum(times, 0) * width if corner else 1.0 * (times > 0)
        noise = 1.65 * np.sqrt(np.mean(np.diff(blocks, 3) ** 2) / 20)
        # A corner shows beside a bend or, if it is large, as the one bend of a series that was straight.
        for degree, margin in ([(1, 2), (2, 1)] if side > 3 else [(1, 1.5)]) if corner else [(0, 1)]:
            tests, norms = beside_drift(times, degree, shape[None])
            often = np.quantile(np.abs(np.correlate(blocks, tests[0])), 0.9)
            sizes.append(margin * max(often, noise) / norms[0])
    return min(sizes)


def _made(places: np.ndarray, sizes: np.ndarray) -> Shifts:
    return Shifts(places, sizes, np.zeros(len(places)))
