"""Add lasting shifts to a background."""

from typing import NamedTuple

import numpy as np

from training.kinds import Background
from training.parts import Rng, chance, span, wandering

YOUNG_SHARE = 0.13  # of the series that end soon after their last shift


class Shifts(NamedTuple):
    """For each shift: the first sample after it, its size, and by how many samples its place is in doubt.

    Sizes are exact only where shifts were `added`, as against changing a rate or a scale.
    """

    places: np.ndarray
    sizes: np.ndarray
    doubts: np.ndarray
    added: bool = True


def with_shifts(
    rng: Rng, background: Background, segment: int, *, plain: bool = False
) -> tuple[np.ndarray, Shifts]:
    """The series and its shifts. `plain` shifts are all added, leave the noise alone, and are not young."""
    n = len(background.values)
    regular = n > 150 and background.day is None and chance(rng, 0.09)
    places = spaced(rng, _regular_places(rng, n) if regular else _places(rng, n, segment), n, segment)
    if not plain and not background.vague and chance(rng, YOUNG_SHARE):
        young = n - int(span(rng, 2, max(min(5 * segment, n // 2), 3)))
        older = places[places < young - segment] if regular or chance(rng, 0.5) else places[:0]
        places = np.append(older, young)
    multiplies = chance(rng, 0.2 if background.zero is None else 0.6)
    if multiplies and not (plain or regular or background.redraw):
        multiplied = _multiplied(rng, background, places)
        if multiplied:
            return multiplied
    sizes = _sizes(rng, background, places)
    if regular and chance(rng, 0.8):  # Up and down, or a staircase.
        size = np.quantile(np.abs(sizes), 0.8) * np.sign(sizes[0])
        sizes = size * rng.choice([-1, -1, -1, 1]) ** np.arange(len(sizes))
    if background.redraw and background.vague:  # A rate cannot rise for ever.
        sizes = sizes[0] * (-1.0) ** np.arange(len(sizes))
    louder = not plain and (not regular or chance(rng, 0.3))
    stairs, loud, t = np.zeros(n), np.ones(n), np.arange(n)
    room, unit = np.diff(np.r_[0, places, n]), _usual_move(background)
    manners = rng.dirichlet([2, 0.2, 0.1, 0.2])  # A series has its habits.
    for k, (place, size) in enumerate(zip(places.tolist(), sizes.tolist(), strict=True)):
        free = min(room[k], room[k + 1])
        abrupt = background.redraw or free < 2 * segment or abs(size) < 1.5 * unit
        stairs += size * (t >= place if abrupt else _rise(rng, manners, t - place, segment, abs(size) / unit))
        if chance(rng, 0.15) and louder and abs(size) > 2 * unit:
            loud[place:] = span(rng, 1 / 3, 1 + min(abs(size) / unit / 2, 5))
    doubts = 8 * (unit / sizes) ** 2
    if background.redraw:
        return background.redraw(stairs), Shifts(places, sizes, doubts + 30 * background.vague, added=False)
    if chance(rng, 0.15) and louder:  # The higher the level, the louder.
        stairs += (stairs - stairs.min()) * span(rng, 0.02, 0.2) * wandering(rng, n, span(rng, 0.2, 2))
    return background.values + stairs + (loud - 1) * background.noise, Shifts(places, sizes, doubts)


def _multiplied(rng: Rng, background: Background, places: np.ndarray) -> tuple[np.ndarray, Shifts] | None:
    """Shifts that multiply the level, the cycle and the noise. None if no likely factor would show."""
    y = background.values
    n = len(y)
    zero = background.zero
    if zero is None:
        zero = y.min() - (np.ptp(np.quantile(y, [0.05, 0.95])) or 1) * span(rng, 0.03, 30)
    positive = np.maximum(y - zero, 0)
    if not positive.any():
        return None
    logs = np.log(positive + 0.02 * np.median(positive) + 0.002 * positive.mean())
    harmless = 0.0
    if background.day and 3 * background.day < n:
        phase = (np.arange(n) % background.day).astype(int)
        harmless = (np.bincount(phase, logs) / np.bincount(phase).clip(1))[phase]
    in_logs = Background(logs, harmless, least=min(background.least, 0.4))
    least = _least_sizes(in_logs, places)
    if least.max() > np.log(6):
        return None
    factors = np.abs(_sizes(rng, in_logs, places)).clip(max=np.log(8))
    round_ones = rng.random(len(places)) < rng.choice([0.1, 0.5, 0.9])
    factors[round_ones] = np.maximum(rng.uniform(np.log(1.25), np.log(5), len(places)), least)[round_ones]
    gains = [0.0]
    for k, factor in enumerate(factors.tolist()):
        if k and abs(gains[-1]) > least[k] and chance(rng, 0.2):
            gains.append(0.0)
        else:
            gains.append(
                gains[-1] + factor * (-np.sign(gains[-1]) if abs(gains[-1]) > 2 else rng.choice([-1, 1]))
            )
    half = int(max(background.day or 0, 30))
    levels = np.array([np.mean(y[max(place - half, 0) : place + half] - zero) for place in places])
    sizes = np.diff(np.exp(gains)) * np.maximum(levels, 1e-9)
    doubts = 8 * (_usual_move(in_logs) / np.diff(gains)) ** 2
    return (y - zero) * np.repeat(np.exp(gains), np.diff(np.r_[0, places, n])), Shifts(places, sizes, doubts)


def _places(rng: Rng, n: int, segment: int) -> np.ndarray:
    match rng.choice(4, p=[0.64, 0.11, 0.13, 0.12] if n > 100 else [0.87, 0.05, 0.03, 0.05]):
        case 0:
            places = rng.integers(0, n, 1 + rng.poisson(0.55 + min(n / 1200, 2)))
        case 3:  # One soon after another.
            gaps = segment + 1 + rng.geometric(1 / span(rng, 5, 100), rng.integers(1, 4))
            places = rng.integers(0, n) + np.r_[0, gaps].cumsum() - gaps.sum() // 2
        case 1:
            places = rng.integers(0, n, 2 + rng.poisson(min(n / span(rng, 25, 400), 40)))
        case _:  # Plateaus.
            starts = rng.integers(0, n, 1 + rng.poisson(n / 1500))
            places = np.r_[starts, starts + segment + 1 + rng.geometric(1 / span(rng, 3, 150), len(starts))]
    return places


def _regular_places(rng: Rng, n: int) -> np.ndarray:
    gap = int(span(rng, 20, max(n / 5, 21)))
    places = np.arange(rng.integers(gap), n, gap)
    if gap > 30 and chance(rng, 0.3):
        places += (gap * rng.uniform(-0.3, 0.3, len(places))).astype(int)
    elif gap > 60 and chance(rng, 0.3):
        places = np.r_[places, places + rng.integers(20, gap // 2) + rng.integers(-3, 4, len(places))]
    return places


def spaced(rng: Rng, places: np.ndarray, n: int, segment: int) -> np.ndarray:
    """Those of `places` that leave every level long enough, or else any one."""
    kept = [0]
    for place in np.sort(places).tolist():
        if kept[-1] + segment + (len(kept) > 1) <= place <= n - segment:
            kept.append(place)
    return np.array(kept[1:] or [rng.integers(segment, n - segment + 1)])


def _usual_move(background: Background) -> float:
    """How far the series often moves by itself within a few samples."""
    y = background.values - background.harmless
    lag = int(np.clip(len(y) // 10, 1, 10))
    return float(max(np.quantile(np.abs(y[lag:] - y[:-lag]), 0.88), np.std(y[lag:] - y[:-lag]) / 5)) or 1.0


def _least_sizes(background: Background, places: np.ndarray) -> np.ndarray:
    """The smallest shifts that a person would see: the less room one has, the larger it is."""
    room = np.diff(np.r_[0, places, len(background.values)])
    room = np.minimum(room[:-1], room[1:])
    least = background.least
    return _usual_move(background) * np.maximum(least, 4 / np.sqrt(room) * np.clip(least / 0.6, 0.55, 1))


def _sizes(rng: Rng, background: Background, places: np.ndarray) -> np.ndarray:
    """The shifts of one series are mostly alike in size, but may differ a hundredfold."""

    def multiple() -> float:
        return span(rng, 1, 3) if chance(rng, 0.62) else span(rng, 2, 20 if chance(rng, 0.8) else 3000)

    least = _least_sizes(background, places)
    if chance(rng, 0.3):
        usual = np.array([multiple() for _ in places])
    else:
        usual = multiple() * np.exp(rng.uniform(0.1, 0.7) * rng.normal(size=len(places)))
    sizes = least * np.maximum(usual, 1)
    sizes *= rng.choice([-1, 1], len(places))
    returning = rng.choice([0.1, 0.5, 1], p=[0.45, 0.3, 0.25])
    if chance(rng, 0.3):
        sizes[::2] = np.abs(sizes[::2]) * np.sign(sizes[0])
    for k in range(1, len(places), 2):
        if chance(rng, returning):
            sizes[k - 1] = np.sign(sizes[k - 1]) * max(abs(sizes[k - 1]), least[k])
            sizes[k] = -sizes[k - 1]
    return sizes


def _rise(rng: Rng, manners: np.ndarray, t: np.ndarray, segment: int, size: float) -> np.ndarray:
    """A way from 0 to 1 that is half done at `t = 0`: at once, over a few samples, or with an overshoot."""
    slowest = min(2 * segment, 2 + 2.5 * size)
    match rng.choice(4, p=manners):
        case 1:
            return np.clip((t + 0.5) / rng.uniform(2, slowest) + 0.5, 0, 1)
        case 2:
            return -np.expm1(-((t + 0.5) / rng.uniform(0.4, slowest / 5) + np.log(2)).clip(0))
        case 3:
            return (t >= 0) * (1 + span(rng, 0.4, 4) * (t < rng.integers(1, segment + 1)))
    return 1.0 * (t >= 0)
