"""The kinds of series that the networks learn from. None of them shifts: `shifts.py` adds that.

When the detector fails on a real series, add the kind that it belongs to here, never the series.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from training.parts import (
    Rng,
    bursts,
    calendar,
    chance,
    coloured,
    day_shape,
    fading,
    humps,
    shocks,
    span,
    spells,
    standard,
    trend,
    volatility,
    wandering,
    waves,
    white,
)

DAY = 86_400  # seconds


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
        zero: The value that a shift which multiplies the series leaves as it is, if the kind has one.
        tick: The seconds from one sample to the next, if the series follows the clock.
    """

    values: np.ndarray
    harmless: np.ndarray | float = 0.0
    day: float | None = None
    noise: np.ndarray | float = 0.0
    least: float = 0.6
    redraw: Callable[[np.ndarray], np.ndarray] | None = None
    vague: bool = False
    zero: float | None = None
    tick: int | None = None


def _spikes(rng: Rng, n: int, longest: int, share: float) -> np.ndarray:
    if not chance(rng, share):
        return np.zeros(n)
    rate = span(rng, 0.001, 0.05) + 0.5 / n
    return bursts(rng, n, rate, longest, rng.choice([0, 0.15, 0.5])) * span(rng, 4, 60)


def _day(rng: Rng, n: int) -> float:
    if 450 < n < 4600 and chance(rng, 0.1):  # Too few days for a season to be fitted.
        return 1440.0 if n > 2000 else 288.0
    usual = [each for each in (7, 12, 24, 24, 48, 52, 96, 144, 288, 288, 365, 1440) if each < n / 3.2]
    return (
        float(rng.choice(usual)) if usual and chance(rng, 0.8) else span(rng, 4, max(min(n / 3.2, 500), 4.1))
    )


def _jolts(rng: Rng, y: np.ndarray) -> np.ndarray:
    """Abrupt moves that fade, no larger than what `y` often does by itself within ten samples."""
    n = len(y)
    lag = min(10, n // 4)
    kicks = (rng.random(n) < span(rng, 0.001, 0.02)) * rng.uniform(-1, 1, n)
    kicks *= np.quantile(np.abs(y[lag:] - y[:-lag]), 0.88) * span(rng, 0.3, 1.1)
    return fading(kicks, span(rng, 4, 100))


def steady(rng: Rng, n: int, longest: int) -> Background:
    """Benchmarks and calm sensors."""
    noise = white(rng, n) * volatility(rng, n)
    return Background(
        noise + _spikes(rng, n, longest, 0.3), noise=noise, least=rng.choice([0.22, 0.35]) if n > 200 else 0.5
    )


def sensor(rng: Rng, n: int, longest: int) -> Background:
    """Gaussian noise on a slow, smooth drift."""
    period = span(rng, 200, 3000)
    drift = waves(rng, n, period) * period * span(rng, 0.001, 0.015)
    noise = fading(rng.normal(size=n), span(rng, 0.5, 8) if chance(rng, 0.2) else 0.01)
    noise += np.cumsum(rng.normal(size=n)) * span(rng, 0.03, 0.4) * chance(rng, 0.15)
    return Background(drift + noise, harmless=drift, noise=noise)


def drifting(rng: Rng, n: int, longest: int) -> Background:
    """Any noise on any trend."""
    noise = coloured(rng, n) if chance(rng, 0.25) else white(rng, n) * volatility(rng, n)
    drift = trend(rng, n)
    return Background(drift + noise + _spikes(rng, n, longest, 0.25), harmless=drift * 0.8, noise=noise)


def bending(rng: Rng, n: int, longest: int) -> Background:
    """Plain noise on a trend with a few climbs, humps or corners, or on steady growth. None is a step."""
    t = np.arange(n)
    drift = (
        waves(rng, n, period := span(rng, 400, 2000)) * period * span(rng, 0.002, 0.012) * chance(rng, 0.3)
    )
    if chance(rng, 0.25):
        rate = rng.uniform(1, 4) / n
        drift += (
            rng.choice([-1, 1])
            * span(rng, 0.03, 0.6)
            / rate
            * np.exp(rate * (t[:: rng.choice([1, 1, -1])] - n))
        )
    else:
        for _ in range(1 + rng.poisson(n / 800)):
            x = (t - rng.integers(n)) / span(rng, 25, 150)
            shape = [np.tanh(x), np.tanh(x), 2 * np.exp(-(x**2)), x.clip(-1, 1), np.maximum(x, 0) / 2][
                rng.integers(5)
            ]
            drift += rng.choice([-1, 1]) * span(rng, 1.5, 20) * shape
    noise = rng.normal(size=n) if chance(rng, 0.7) else white(rng, n)
    return Background(drift + noise, harmless=drift, noise=noise)


def roaming(rng: Rng, n: int, longest: int) -> Background:
    """Noise with a long memory, random walks, and smooth curves with little noise."""
    match rng.choice(5, p=[0.3, 0.2, 0.12, 0.18, 0.2]):
        case 0:
            y = coloured(rng, n)
        case 1:
            y = np.cumsum(rng.normal(size=n) * volatility(rng, n)) * span(rng, 0.03, 3) + white(rng, n)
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
    if chance(rng, 0.25):
        y += _jolts(rng, y - size * shape / 2)
    return Background(
        y, size * shape * rng.choice([0.5, 1]), day, zero=y.min() - np.ptp(y) * span(rng, 0.02, 2)
    )


def probes(rng: Rng, n: int, longest: int) -> Background:
    """Sensors in water or air: a smooth day with little noise, and rain, fouling or a knock now and then."""
    day = _day(rng, n) if n < 400 else float(rng.choice([48, 96, 96, 144]))
    cycle = ndimage.gaussian_filter1d(calendar(rng, n, day), day * span(rng, 0.02, 0.1))
    cycle *= span(rng, 0.05, 1) if chance(rng, 0.3) else 1
    weather = ndimage.gaussian_filter1d(wandering(rng, n, day * span(rng, 0.5, 10)), span(rng, 2, 30))
    y = cycle + weather * span(rng, 0.08, 1.5)
    ripple = wandering(rng, n, span(rng, 0.3, 12)) * np.exp(rng.uniform(0, 0.9) * wandering(rng, n, day / 3))
    y += ripple * span(rng, 0.001, 0.04)
    harmless = cycle * rng.uniform(0, 0.7)
    y += _jolts(rng, y - harmless) * chance(rng, 0.85)
    if chance(rng, 0.5):
        storms = ndimage.gaussian_filter1d(shocks(rng, n, span(rng, 0.0003, 0.004)), span(rng, 0.5, 5))
        y += rng.choice([-1, 1]) * storms * span(rng, 0.05, 0.8)
    if chance(rng, 0.3):
        quantum = span(rng, 0.005, 0.06)
        y = np.round(y / quantum) * quantum
    return Background(y + _spikes(rng, n, longest, 0.3) * 0.02, harmless, day, least=0.7)


def scheduled(rng: Rng, n: int, longest: int) -> Background:
    """A level that is held for a while each day, week or month, and is seen at least twice."""
    ticks = [tick for tick in (60, 300, 900, 3600, 14_400, 86_400) if n * tick > 2.1 * DAY]
    if n < 200:
        return steady(rng, n, longest)
    tick = int(rng.choice(ticks[:4]))
    days = np.arange(n) * tick / DAY
    periods = [each for each in (1, 7, 30.4) if 2.1 * each < days[-1] and each * DAY / tick > 45]
    if not periods:
        return steady(rng, n, longest)
    period = periods[-1] if chance(rng, 0.75) else rng.choice(periods)
    starts = period * (rng.uniform(0.02, 0.6) + np.arange(days[-1] // period + 1))
    if period > 7:
        starts = np.round(starts + rng.uniform(-0.7, 0.7, len(starts)))
    starts += period * rng.choice([0, 0.002]) * rng.normal(size=len(starts))
    lengths = period * span(rng, 0.012, 0.3) * rng.uniform(1 - rng.choice([0, 0.2, 0.5]), 1, len(starts))
    heights = rng.choice([-0.4, 1, 1, 1]) * np.exp(span(rng, 0.01, 0.2) * rng.normal(size=len(starts)))
    held = heights @ ((days >= starts[:, None]) & (days < (starts + lengths)[:, None]))
    day = DAY / tick
    cycle = day_shape(rng, days) * span(rng, 2, 30) * (day > 2 and chance(rng, 0.55))
    noise = white(rng, n) if chance(rng, 0.75) else coloured(rng, n)
    if chance(rng, 0.5):
        usual = cycle + held * span(rng, 4, 80)
        return Background(usual + noise, usual, day if day > 2 else None, noise, tick=tick)
    floor = span(rng, 8, 60)
    usual = (floor + cycle) * (1 + held * span(rng, 0.3, 2))
    return Background(usual * (1 + noise / floor), usual, day if day > 2 else None, zero=0.0, tick=tick)


def meters(rng: Rng, n: int, longest: int) -> Background:
    """A household's power or water: a low base, and appliances that come on mostly at some hours."""
    day = _day(rng, n)
    awake = calendar(rng, n, day) ** rng.uniform(0.5, 2) + span(rng, 0.02, 1)
    base = np.exp(span(rng, 0.08, 0.6) * wandering(rng, n, span(rng, 0.3, 8))) * (
        1 + awake * span(rng, 0.1, 3)
    )
    rate = awake / awake.mean() * span(rng, 0.02, 0.25)
    use = fading((rng.random(n) < rate) * rng.exponential(size=n), span(rng, 0.1, 3))
    return Background(base + use * span(rng, 3, 25), day=day, zero=0.0)


def runners(rng: Rng, n: int, longest: int) -> Background:
    """Benchmarks on shared machines: a few kinds of runner, each with its own speed and noise."""
    count = rng.integers(1, 5)
    which = rng.choice(count, n, p=rng.dirichlet(np.full(count, span(rng, 0.4, 3))))
    scatter = span(rng, 0.004, 0.1)
    speeds = scatter * span(rng, 1, 15) * rng.normal(size=count)
    noise = scatter * np.exp(0.4 * rng.normal(size=count))[which] * white(rng, n) * volatility(rng, n)
    noise += scatter * wandering(rng, n, span(rng, 2, 100)) * span(rng, 0.05, 0.5) * chance(rng, 0.4)
    logs = speeds[which].clip(-0.7, 0.7) + (noise + scatter * np.abs(_spikes(rng, n, longest, 0.25))).clip(
        -1, 2
    )
    return Background(np.exp(logs), least=0.25, zero=0.0)


def sunlit(rng: Rng, n: int, longest: int) -> Background:
    """Solar power and shops: nothing at night, and by day whatever the weather allows."""
    day = _day(rng, n)
    sun = (rng.uniform(-0.2, 0.3) - np.cos(2 * np.pi * (np.arange(n) / day + rng.random()))).clip(0)
    sky = wandering(rng, n, day * span(rng, 0.1, 1)) + rng.uniform(0.2, 1) * wandering(
        rng, n, span(rng, 0.5, 4)
    )
    y = sun * (1 - 0.9 / (1 + np.exp(rng.uniform(0, 3) - span(rng, 1.5, 6) * sky)))
    y = y.clip(0, rng.uniform(0.7, 1.5)) + rng.choice([0, 0.002, 0.02]) * rng.normal(size=n)
    return Background(y, sun * 0.4, day, zero=0.0)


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
    return Background(y + _spikes(rng, n, longest, 0.15) * 0.1, day=day, zero=0.0)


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
    return Background(y, day=day, redraw=redraw, zero=0.0)


def floods(rng: Rng, n: int, longest: int) -> Background:
    """Rivers, queues and page views: a fast rise, and a slow way back."""
    wet = np.exp(rng.uniform(0, 1.2) * waves(rng, n, span(rng, 100, 400)))
    y = shocks(rng, n, (span(rng, 0.005, 0.2) + 6 / n) * wet) + span(rng, 0.05, 1) * wet ** rng.uniform(0, 1)
    if chance(rng, 0.2):  # Behind a dam.
        y = np.arcsinh(y / np.quantile(y, rng.uniform(0.6, 0.95)))
    y *= np.exp(span(rng, 0.005, 0.4) * wandering(rng, n, span(rng, 0.3, 5)))
    return Background(np.log(y)) if chance(rng, 0.25) else Background(y, zero=0.0)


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
    return Background(work + floor, day=day, least=0.3, zero=-5 * float(floor.mean()))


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
    steady: 0.11,
    runners: 0.045,
    sensor: 0.085,
    drifting: 0.07,
    roaming: 0.07,
    seasonal: 0.085,
    probes: 0.055,
    scheduled: 0.03,
    sunlit: 0.018,
    meters: 0.022,
    skewed: 0.08,
    counts: 0.065,
    floods: 0.045,
    jobs: 0.042,
    latency: 0.075,
    modes: 0.025,
    rare: 0.04,
    sawtooth: 0.018,
    exact: 0.02,
}
# Where people expect even a faint shift to be found. The classifier sees more of these.
CALM_SHARES: dict[Kind, float] = {
    steady: 0.2,
    runners: 0.16,
    sensor: 0.1,
    bending: 0.24,
    rare: 0.15,
    counts: 0.08,
    meters: 0.07,
}
