"""The parts that generated series are made of: noises, trends, cycles and passing events."""

import numpy as np
from scipy import ndimage
from scipy.signal import lfilter

Rng = np.random.Generator


class Unbroken(Rng):
    """Draws backgrounds whose trends have no corner, and whose noise never jumps in size."""


def span(rng: Rng, low: float, high: float) -> float:
    """A draw that is even on a log scale."""
    return float(low * (high / low) ** rng.random())


def chance(rng: Rng, share: float) -> bool:
    return bool(rng.random() < share)


def fading(values: np.ndarray, samples: float) -> np.ndarray:
    """Each value lingers for about `samples`."""
    return lfilter([1], [1, -np.exp(-1 / samples)], values)


def standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() + 1e-12)


def wandering(rng: Rng, n: int, memory: float) -> np.ndarray:
    """Stationary AR(1) noise of unit variance."""
    share = np.sqrt(-np.expm1(-2 / memory))
    return fading(np.r_[rng.normal(), share * rng.normal(size=n - 1)], memory)


def waves(rng: Rng, n: int, period: float) -> np.ndarray:
    """A smooth curve of about unit size, made of a few waves of about `period` and longer."""
    count = rng.integers(1, 6)
    angles = np.arange(n) / (period * 4 ** rng.random((count, 1))) + rng.random((count, 1))
    return np.sin(2 * np.pi * angles).sum(axis=0) * np.sqrt(2 / count)


def white(rng: Rng, n: int) -> np.ndarray:
    """Independent noise whose bulk has a deviation of about 1."""
    match rng.choice(6, p=[0.52, 0.16, 0.13, 0.09, 0.05, 0.05]):
        case 0:
            return rng.normal(size=n)
        case 1:
            return rng.standard_t(span(rng, 2, 8), n)
        case 2:
            width = rng.uniform(0.25, 1.2)
            return np.expm1(width * rng.normal(size=n)) / width
        case 3:
            shape = span(rng, 0.4, 4)
            return (rng.gamma(shape, size=n) - shape) / np.sqrt(shape)
        case 4:
            return rng.laplace(size=n) * 0.8
    return rng.uniform(-1.7, 1.7, n)


def volatility(rng: Rng, n: int) -> np.ndarray:
    """A noise's size: mostly even, or swelling, jumping or coming in gusts."""
    match rng.choice(4, p=[0.64, 0.14, 0.08, 0.14]):
        case 1:
            return np.exp(rng.uniform(0.2, 0.7) * waves(rng, n, span(rng, 60, 3 * n + 60)))
        case 2 if not isinstance(rng, Unbroken):
            return np.where(np.arange(n) < rng.integers(n), 1, span(rng, 0.2, 5))
        case 3:
            return np.exp(rng.uniform(0.2, 0.8) * wandering(rng, n, span(rng, 5, 200)))
    return np.ones(n)


def coloured(rng: Rng, n: int) -> np.ndarray:
    """Noise with a memory, from innovations of about unit size."""
    news = white(rng, n + 200).clip(-4.5, 4.5) * volatility(rng, n + 200)  # A wilder one would be a shift.
    match rng.choice(5, p=[0.45, 0.17, 0.15, 0.13, 0.1]):
        case 0:
            noise = lfilter([1], [1, -rng.uniform(-0.4, 0.93)], news)
        case 1:
            radius, angle = rng.uniform(0.5, 0.95), span(rng, 0.1, 1.5)
            noise = lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], news)
        case 2:
            noise = fading(fading(news, span(rng, 2, 40)), span(rng, 0.5, 8))
        case 3:
            noise = news + sum(wandering(rng, n + 200, each) for each in (4, 25, 150)) * span(rng, 0.15, 1.5)
        case _:
            noise = np.convolve(news, np.ones(rng.integers(2, 7)), "same")  # a rolling mean
    return noise[200:]


def trend(rng: Rng, n: int) -> np.ndarray:
    """Drift beside unit noise. It may bend, climb or have corners, but it never jumps."""
    t, y, smooth = np.arange(n), np.zeros(n), isinstance(rng, Unbroken)
    if chance(rng, 0.6):
        period = span(rng, 300, 3000) if chance(rng, 0.7) else span(rng, 30, 300)
        y += waves(rng, n, period) * period * span(rng, 0.001, 0.02 if chance(rng, 0.8) else 0.2)
    if chance(rng, 0.25):
        y += rng.choice([-1, 1]) * span(rng, 0.002, 1) * t * np.exp(rng.uniform(-1, 3) * (t / n - 1))
    if chance(rng, 0.15):
        y += np.polyval(rng.normal(size=4), 2 * t / n - 1) * span(rng, 2, 300)
    if chance(rng, 0.15) and not smooth:
        for corner in rng.integers(0, n, rng.integers(1, 4)):
            y += np.maximum(t - corner, 0) * rng.normal() * span(rng, 0.01, 1)
    if chance(rng, 0.15):
        x = (t - rng.integers(n)) / span(rng, 25, 200)
        shape = [np.tanh(x), np.exp(-(x**2)), x.clip(-1, 1)][rng.integers(3 - smooth)]
        y += shape * rng.choice([-1, 1]) * span(rng, 3, 100)
    return y


def spells(rng: Rng, n: int, length: float, pause: float) -> np.ndarray:
    """1 in spells of about `length` samples, which recur after about `pause`, and otherwise 0."""
    count = int(2 * n / (length + pause)) + 8
    lengths = np.ceil(rng.gamma(span(rng, 1, 4), size=(count, 2)))
    lengths = np.ceil(lengths / lengths.mean() * [pause, length] * rng.uniform(0.6, 1.4, (count, 2)))
    return np.resize(np.repeat(np.tile([0.0, 1.0], count), lengths.astype(int).ravel()), n)


def bursts(rng: Rng, n: int, rate: float | np.ndarray, longest: int, down: float = 0) -> np.ndarray:
    """Spikes and runs of at most `longest` samples, of about unit height. The share `down` are dips."""
    y, stop = np.zeros(n), 0
    mean, spread, rough = span(rng, 1, 8), rng.uniform(0, 1), rng.uniform(0, 0.4) * chance(rng, 0.5)
    for start in np.flatnonzero(rng.random(n) < rate).tolist():
        if start > stop:
            length = longest if chance(rng, 0.04) else min(rng.geometric(1 / mean), longest)
            stop = min(start + length, n)
            y[start:stop] = np.exp(spread * rng.normal() + rough * rng.normal(size=stop - start))
            y[start:stop] *= -1 if chance(rng, down) else 1
    return y


def shocks(rng: Rng, n: int, rate: float | np.ndarray) -> np.ndarray:
    """Events that rise fast and die away, as floods and news do. Their heights are about 1, and vary."""
    kicks = (rng.random(n) < rate) * np.exp(rng.uniform(0.4, 1.3) * rng.normal(size=n))
    fall, rise = span(rng, 1, min(30, 1 + n / 50)), span(rng, 0.1, 3)
    y = fading(kicks, fall) + fading(kicks, 4 * fall) * rng.uniform(0, 0.12)
    return fading(y, rise) * -np.expm1(-1 / rise)


def humps(rng: Rng, n: int) -> np.ndarray:
    """Rough passing episodes of about unit height, as of congestion."""
    y, width = np.zeros(n), span(rng, 6, min(80, 6 + n / 25))
    for start in rng.integers(0, n, 1 + rng.poisson(n / width / span(rng, 6, 60))):
        x = np.linspace(0, 1, int(width * span(rng, 0.4, 2)) + 2)[: n - start]
        y[start : start + len(x)] += np.sin(np.pi * x ** span(rng, 0.4, 2.5)).clip(0) * span(rng, 0.4, 2.5)
    return y * np.exp(rng.uniform(0.1, 0.7) * wandering(rng, n, span(rng, 0.3, 4)))


def day_shape(rng: Rng, phase: np.ndarray) -> np.ndarray:
    """The form of a day, between 0 and 1, at each phase."""
    x = np.arange(512) / 512
    match rng.choice(5, p=[0.35, 0.25, 0.2, 0.12, 0.08]):
        case 0:
            orders = np.arange(1, rng.integers(2, 7))[:, None]
            sizes = rng.uniform(0.3, 1, orders.shape) / orders ** rng.uniform(0.7, 2.5)
            shape = (sizes * np.sin(2 * np.pi * (orders * x + rng.random(orders.shape)))).sum(axis=0)
        case 1:
            peaks = rng.uniform(0.3, 0.75, (rng.integers(1, 4), 1))
            shape = np.exp(-(((x - peaks) / rng.uniform(0.03, 0.2, peaks.shape)) ** 2)).sum(axis=0)
        case 2:
            shape = (rng.uniform(-0.3, 0.4) - np.cos(2 * np.pi * x)).clip(0, rng.uniform(0.7, 2))
        case 3:
            shape = ndimage.gaussian_filter1d(
                1.0 * (np.abs(x - 0.5) < rng.uniform(0.1, 0.35)), span(rng, 0.3, 20)
            )
        case _:
            shape = fading(np.tile(1.0 * (np.abs(x - 0.4) < rng.uniform(0.02, 0.2)), 2), span(rng, 20, 150))[
                512:
            ]
    return ((shape - shape.min()) / np.ptp(shape))[(phase % 1 * 512).astype(int) % 512]


def calendar(rng: Rng, n: int, day: float) -> np.ndarray:
    """Days of about unit height, with weekends, days off, better and worse days, and a clock that slips."""
    time = np.arange(n) / day + rng.uniform(1, 8)
    if chance(rng, 0.3):
        time += waves(rng, n, 2 * day) * span(rng, 0.003, 0.05)
    if chance(rng, 0.15):
        time[rng.integers(n) :] += rng.choice([-1, 1]) / 24
    days, shape = time.astype(int), day_shape(rng, time)
    count = days.max() + 2
    if chance(rng, 0.45):
        weekend = np.arange(count) % 7 >= 5
        off = weekend | (rng.random(count) < rng.choice([0, 0.02, 0.05]))
        rest = rng.choice([0, rng.uniform(0.2, 0.9)]) * (day_shape(rng, time) if chance(rng, 0.3) else shape)
        blend = ndimage.uniform_filter1d(1.0 * off[days], 1 + int(day / 6))
        shape = shape + blend * (rest - shape)
    if chance(rng, 0.7):
        heights = np.exp(span(rng, 0.02, 0.5) * wandering(rng, count, span(rng, 0.3, 10)))
        heights[rng.random(count) < rng.choice([0, 0.04])] *= rng.uniform(0.1, 0.7)
        shape = shape * np.interp(time, np.arange(count) + 0.5, heights)
    return shape
