"""The kinds of series that the verdict learns from. None of them shifts: `shifts.py` adds that.

When the verdict fails on a real series, add the kind that it belongs to here, never the series.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from training.parts import (
    Rng,
    bursts,
    calendar,
    chance,
    coloured,
    fading,
    humps,
    loudness,
    shocks,
    span,
    spells,
    standard,
    trend,
    wandering,
    waves,
    white,
)


@dataclass(frozen=True)
class Background:
    """A series without a shift.

    Attributes:
        values: The series.
        harmless: The part of it that hides no shift, as what repeats does not.
        day: The period of its cycle.
        noise: The part that may grow or shrink at a shift.
        least: The least shift worth adding, in units of the series' usual move.
        redraw: Gives the series anew at other levels, where a shift is not simply added.
        vague: Whether the samples leave the place of a redrawn shift in doubt.
    """

    values: np.ndarray
    harmless: np.ndarray | float = 0.0
    day: float | None = None
    noise: np.ndarray | float = 0.0
    least: float = 0.6
    redraw: Callable[[np.ndarray], np.ndarray] | None = None
    vague: bool = False


def _spikes(rng: Rng, n: int, longest: int, share: float) -> np.ndarray:
    if not chance(rng, share):
        return np.zeros(n)
    rate = span(rng, 0.001, 0.05) + 0.5 / n
    return bursts(rng, n, rate, longest, rng.choice([0, 0.15, 0.5])) * span(rng, 4, 60)


def _day(rng: Rng, n: int) -> float:
    usual = [each for each in (7, 12, 24, 24, 48, 52, 96, 144, 288, 288, 365, 1440) if each < n / 3.2]
    return (
        float(rng.choice(usual)) if usual and chance(rng, 0.8) else span(rng, 4, max(min(n / 3.2, 500), 4.1))
    )


def steady(rng: Rng, n: int, longest: int) -> Background:
    """Benchmarks and calm sensors."""
    noise = white(rng, n) * loudness(rng, n)
    return Background(noise + _spikes(rng, n, longest, 0.3), noise=noise, least=0.35 if n > 500 else 0.6)


def sensor(rng: Rng, n: int, longest: int) -> Background:
    """Gaussian noise on a slow, smooth drift."""
    period = span(rng, 200, 3000)
    drift = waves(rng, n, period) * period * span(rng, 0.001, 0.015)
    noise = fading(rng.normal(size=n), span(rng, 0.5, 8) if chance(rng, 0.2) else 0.01)
    noise += np.cumsum(rng.normal(size=n)) * span(rng, 0.03, 0.4) * chance(rng, 0.15)
    return Background(drift + noise, harmless=drift, noise=noise)


def drifting(rng: Rng, n: int, longest: int) -> Background:
    """Any noise on any trend."""
    noise = coloured(rng, n) if chance(rng, 0.25) else white(rng, n) * loudness(rng, n)
    drift = trend(rng, n)
    return Background(drift + noise + _spikes(rng, n, longest, 0.25), harmless=drift * 0.8, noise=noise)


def roaming(rng: Rng, n: int, longest: int) -> Background:
    """Noise with a long memory, random walks, and smooth curves with little noise."""
    match rng.choice(5, p=[0.3, 0.2, 0.12, 0.18, 0.2]):
        case 0:
            y = coloured(rng, n)
        case 1:
            y = np.cumsum(rng.normal(size=n) * loudness(rng, n)) * span(rng, 0.03, 3) + white(rng, n)
        case 2:
            y = np.cumsum(fading(rng.normal(size=n), span(rng, 1, 30))) * span(rng, 0.01, 1) + white(rng, n)
        case 3:
            y = wandering(rng, n, span(rng, 1, 20))
        case _:  # Pulses and prices: jerks that are taken back.
            jerks = rng.standard_t(span(rng, 2, 5), n) * np.exp(rng.uniform(0, 0.7) * wandering(rng, n, 8))
            y = fading(fading(jerks, span(rng, 3, 30)), span(rng, 0.2, 2))
    scale = np.abs(np.diff(y)).mean()
    return Background(y + scale * (trend(rng, n) * chance(rng, 0.3) + _spikes(rng, n, longest, 0.15)))


def seasonal(rng: Rng, n: int, longest: int) -> Background:
    """Demand, traffic and weather."""
    day = _day(rng, n)
    shape, size = calendar(rng, n, day), span(rng, 2, 100)
    noise = white(rng, n) if chance(rng, 0.5) else coloured(rng, n)
    if chance(rng, 0.4):
        noise *= 1 + shape * span(rng, 0.5, 6)
    if chance(rng, 0.4):
        noise += (
            standard(fading(wandering(rng, n, day * span(rng, 0.1, 3)), span(rng, 0.3, 10)))
            * size
            * span(rng, 0.02, 0.3)
        )
    if chance(rng, 0.25):
        noise += rng.choice([-1, 1]) * humps(rng, n) * size * span(rng, 0.1, 1)
    y = size * shape + noise + trend(rng, n) * chance(rng, 0.4) + _spikes(rng, n, longest, 0.2)
    return Background(y, size * shape * rng.choice([0.5, 1]), day)


def sunlit(rng: Rng, n: int, longest: int) -> Background:
    """Solar power and shops: nothing at night, and by day whatever the weather allows."""
    day = _day(rng, n)
    sun = (rng.uniform(-0.2, 0.3) - np.cos(2 * np.pi * (np.arange(n) / day + rng.random()))).clip(0)
    sky = wandering(rng, n, day * span(rng, 0.1, 1)) + rng.uniform(0.2, 1) * wandering(
        rng, n, span(rng, 0.5, 4)
    )
    y = sun * (1 - 0.9 / (1 + np.exp(rng.uniform(0, 3) - span(rng, 1.5, 6) * sky)))
    y = y.clip(0, rng.uniform(0.7, 1.5)) + rng.choice([0, 0.002, 0.02]) * rng.normal(size=n)
    return Background(y, sun * 0.4, day)


def _intensity(rng: Rng, n: int) -> tuple[np.ndarray, float | None]:
    """A positive level whose influences multiply."""
    log, day = wandering(rng, n, span(rng, 1, 60)) * span(rng, 0.05, 0.8), None
    if chance(rng, 0.4):
        log = fading(log, smooth := span(rng, 0.5, 6)) * -np.expm1(-1 / smooth)
    log += waves(rng, n, span(rng, 100, 2000)) * rng.uniform(0, 0.5) * chance(rng, 0.5)
    if n > 40 and chance(rng, 0.6):
        day = _day(rng, n)
        log += (calendar(rng, n, day).clip(0, 1.5) - 0.5) * span(rng, 0.3, 2.5)
    return np.exp(log), day


def skewed(rng: Rng, n: int, longest: int) -> Background:
    """Pollution, epidemics and travel times."""
    level, day = _intensity(rng, n)
    y = level * np.exp(span(rng, 0.02, 0.5) * rng.normal(size=n))
    if chance(rng, 0.3):
        y *= 1 + humps(rng, n) * span(rng, 0.5, 8)
    if chance(rng, 0.15):  # Used up at times, and never above what the air can hold.
        y = (1.5 - y).clip(0.02)
    return Background(y + _spikes(rng, n, longest, 0.15) * 0.1, day=day)


def counts(rng: Rng, n: int, longest: int) -> Background:
    """Requests and mentions, with news that flares up and dies away."""
    level, day = _intensity(rng, n) if chance(rng, 0.75) else (np.ones(n), None)
    if chance(rng, 0.55):
        level *= 1 + shocks(rng, n, span(rng, 0.001, 0.02)) * span(rng, 1, 15)
    level *= 1 + np.abs(_spikes(rng, n, longest, 0.3))
    if chance(rng, 0.6):
        level *= rng.gamma(shape := span(rng, 1, 30), size=n) / shape
    level *= span(rng, 0.4, 200)
    y = rng.poisson(level) * 1.0
    redraw = (
        (lambda stairs: rng.poisson(level * np.exp(np.arcsinh(stairs / level.mean()))) * 1.0)
        if chance(rng, 0.4)
        else None
    )
    return Background(y, day=day, redraw=redraw)


def floods(rng: Rng, n: int, longest: int) -> Background:
    """Rivers, queues and page views: a fast rise, and a slow way back."""
    wet = np.exp(rng.uniform(0, 1.2) * waves(rng, n, span(rng, 100, 400)))
    y = shocks(rng, n, (span(rng, 0.005, 0.2) + 6 / n) * wet) + span(rng, 0.05, 1) * wet ** rng.uniform(0, 1)
    if chance(rng, 0.2):  # Behind a dam.
        y = np.arcsinh(y / np.quantile(y, rng.uniform(0.6, 0.95)))
    y *= np.exp(span(rng, 0.005, 0.4) * wandering(rng, n, span(rng, 0.3, 5)))
    return Background(np.log(y) if chance(rng, 0.25) else y)


def jobs(rng: Rng, n: int, longest: int) -> Background:
    """A flat floor under tall bursts of work, which come in busy spells or by the clock."""
    rate = span(rng, 0.003, 0.1) + 2 / n
    if n > 200 and chance(rng, 0.65):
        length = span(rng, 10, n / 6)
        rate = span(rng, 0.03, 0.4) * (
            spells(rng, n, length, length * span(rng, 0.5, 5)) + span(rng, 0.002, 0.2)
        )
    # Where bursts are the series' habit, some outlast the least segment.
    work = bursts(rng, n, rate, longest)
    if n * np.mean(rate) > 25 and chance(rng, 0.6):
        work = bursts(rng, n, rate, longest * rng.choice([2, 4])) * np.exp(
            span(rng, 0.05, 0.5) * rng.normal(size=n)
        )
    work += bursts(rng, n, rate, longest) * span(rng, 0.01, 0.4) * chance(rng, 0.5)
    day = _day(rng, n) if n > 100 and chance(rng, 0.25) else None
    if day:
        work += (np.arange(n) + rng.integers(1000)) % day < rng.integers(1, min(longest, 1 + day // 4) + 1)
    if chance(rng, 0.4):
        work = np.convolve(work, [rng.uniform(0, 0.5), 1, rng.uniform(0, 0.5)], "same")
    if chance(rng, 0.4):
        work = work.clip(0, 1) * (1 + 0.03 * rng.normal(size=n))
    floor = np.abs(white(rng, n)) * span(rng, 1e-4, 0.03) * chance(rng, 0.7)
    return Background(work + floor, day=day, least=0.3)


def latency(rng: Rng, n: int, longest: int) -> Background:
    """A sharp floor with spikes above it, and episodes of congestion."""
    noise = white(rng, n)
    floor = noise + wandering(rng, n, span(rng, 3, 300)) * span(rng, 0.05, 1.5)
    y = floor + _spikes(rng, n, longest, 0.7)
    y += bursts(rng, n, span(rng, 0.005, 0.2), 1) ** rng.uniform(1, 2) * span(rng, 3, 80)
    if chance(rng, 0.5):
        y += humps(rng, n) * span(rng, 3, 60) * (rng.random(n) < rng.uniform(0.3, 1.5))
    if n > 300 and chance(rng, 0.3):
        busy = spells(rng, n, length := span(rng, 10, n / 20), length * span(rng, 3, 12))
        y += busy * rng.exponential(size=n) * (rng.random(n) < rng.uniform(0.2, 0.8)) * span(rng, 3, 60)
    # The spikes hide no move of the floor.
    return Background(y, harmless=(y - floor) * rng.uniform(0.5, 1), noise=noise, least=1.2)


def modes(rng: Rng, n: int, longest: int) -> Background:
    """Timings that hop between a few values."""
    count = rng.integers(2, 4)
    which = rng.choice(count, n, p=rng.dirichlet(np.full(count, 4)))
    if n > 100 and chance(rng, 0.3):
        which = np.repeat(which, rng.geometric(1 / span(rng, 1, 4), n).clip(1, longest))[:n]
    y = np.cumsum(rng.uniform(0.3, 1, count))[which] * (1 + span(rng, 0.002, 0.06) * white(rng, n))
    redraw = (lambda stairs: y * np.exp(np.arcsinh(stairs / y.mean()))) if chance(rng, 0.6) else None
    return Background(y, least=0.15, redraw=redraw)


def rare(rng: Rng, n: int, longest: int) -> Background:
    """Errors: most samples are zero. A shift makes them commoner or rarer."""
    odds = np.full(n, rng.uniform(-4.5, -0.5) if chance(rng, 0.75) else -8.0)
    if n > 400 and chance(rng, 0.3):
        length = span(rng, 10, n / 20)
        odds += (spells(rng, n, length, length * span(rng, 1, 4)) - 0.5) * span(rng, 1, 5)
    sizes = 1.0 + rng.poisson(
        rng.choice([0, 0.5, 5, 50]) * np.exp(rng.uniform(0, 1) * chance(rng, 0.5) * rng.normal(size=n))
    )
    draws = rng.logistic(size=n)

    def redraw(stairs: np.ndarray) -> np.ndarray:
        ways = np.sign(np.diff(stairs, prepend=0)).cumsum()
        least = max(-1 - odds.mean(), 1.5) + 10 / np.sqrt(n)
        return (draws < odds + (ways - ways.min()) * least * span(rng, 1, 4) ** rng.random()) * sizes

    return Background((draws < odds) * sizes, redraw=redraw if chance(rng, 0.85) else None, vague=True)


def sawtooth(rng: Rng, n: int, longest: int) -> Background:
    """A heap or a disk that fills and is emptied, again and again."""
    tooth, uneven = span(rng, 4, max(n / 7, 4.1)), rng.uniform(0.05, 0.5)
    lengths = (tooth * rng.uniform(1 - uneven, 1 + uneven, int(2 * n / tooth) + 4)).astype(int) + 1
    ages = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    teeth = ages / (np.repeat(lengths, lengths) if chance(rng, 0.3) else tooth)
    y = teeth[rng.integers(lengths[0]) :][:n] ** span(rng, 0.7, 1.4) * span(rng, 8, 300)
    return Background(y + white(rng, n) + trend(rng, n) * chance(rng, 0.2))


def exact(rng: Rng, n: int, longest: int) -> Background:
    """Formulas and gauges with no noise, or with less than they round away."""
    y = trend(rng, n) * chance(rng, 0.7) + np.sin(np.arange(n) / span(rng, 2, 100)) * chance(rng, 0.2)
    if chance(rng, 0.4):
        y = y / max(np.abs(np.diff(y)).max(), 1e-9) * span(rng, 0.1, 1)
        return Background(np.round(y + span(rng, 0.1, 0.5) * rng.normal(size=n)), least=2.5)
    return Background(y + _spikes(rng, n, longest, 0.2), harmless=y * rng.uniform(0.5, 1))


Kind = Callable[[Rng, int, int], Background]
SHARES: dict[Kind, float] = {
    steady: 0.12,
    sensor: 0.10,
    drifting: 0.09,
    roaming: 0.08,
    seasonal: 0.10,
    sunlit: 0.025,
    skewed: 0.07,
    counts: 0.07,
    floods: 0.05,
    jobs: 0.06,
    latency: 0.1,
    modes: 0.035,
    rare: 0.055,
    sawtooth: 0.02,
    exact: 0.025,
}
