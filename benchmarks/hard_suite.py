"""Scenarios that the drift suite leaves out, in its form: bends, odd noises, seasons, gaps and length."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from benchmarks.drift_suite import SCENARIOS as DRIFT
from benchmarks.drift_suite import Rng, Scenario, flat, wander, white

Curve = Callable[[Rng, int], np.ndarray]


def bend(shape: Callable[[np.ndarray], np.ndarray]) -> Curve:
    """A trend that is flat but for `shape`, which gets the distance from a random point."""
    return lambda rng, n: shape(np.arange(n) - rng.uniform(0.3, 0.7) * n)


def cycle(shape: Callable[[np.ndarray], np.ndarray]) -> Scenario:
    """The drift suite's `sine`, with a cycle added."""
    base = DRIFT["sine"]
    return replace(base, trend=lambda rng, n: base.trend(rng, n) + shape(np.arange(n) + rng.integers(1000)))


def wave(period: float) -> Scenario:
    return cycle(lambda t: 3 * np.sin(2 * np.pi * t / period))


def autoregressive(*coefficients: float) -> Curve:
    return lambda rng, n: lfilter([1], [1, *np.negative(coefficients)], rng.normal(size=n + 500))[500:]


def skewed(rng: Rng, n: int) -> np.ndarray:
    return rng.exponential(size=n)


def rounded(rng: Rng, n: int) -> np.ndarray:
    return np.round(wander(rng, n) + 0.5 * white(rng, n))


def sparse_counts(rng: Rng, n: int) -> np.ndarray:
    return rng.poisson(0.1, n).astype(float)


def bursts(rng: Rng, n: int) -> np.ndarray:
    starts = (rng.random(n) < 0.002) * rng.choice([-12.0, 12.0], n)
    return white(rng, n) + np.convolve(starts, np.ones(6), "same")


def jumping_scale(rng: Rng, n: int) -> np.ndarray:
    return white(rng, n) * np.where(np.arange(n) < rng.uniform(0.3, 0.7) * n, 0.4, 1.5)


def gappy(rng: Rng, n: int) -> np.ndarray:
    return np.where(rng.random(n) < 0.1, np.nan, white(rng, n))


SCENARIOS = {
    "one_corner": Scenario(3000, bend(lambda x: 0.05 * np.maximum(x, 0)), white, 4, (3, 5)),
    "one_climb": Scenario(3000, bend(lambda x: 5 * np.tanh(x / 60)), white, 4, (3, 5)),
    "one_hump": Scenario(3000, bend(lambda x: 8 * np.exp(-((x / 80) ** 2))), white, 4, (3, 5)),
    "skewed": Scenario(3000, wander, skewed, 4, (3, 5)),
    "rounded": Scenario(3000, flat, rounded, 4, (2, 4)),
    "sparse_counts": Scenario(3000, flat, sparse_counts, 4, (1, 2)),
    "bursts": Scenario(3000, wander, bursts, 4, (3, 5)),
    "jumping_scale": Scenario(3000, wander, jumping_scale, 4, (5, 8)),
    "second_order_noise": Scenario(3000, wander, autoregressive(1.2, -0.5), 4, (8, 12)),
    "tenth_missing": Scenario(3000, wander, gappy, 4, (3, 5)),
    "cycle_of_7": wave(7),
    "cycle_of_24": wave(24),
    "cycle_of_144": wave(144),
    "working_week": cycle(lambda t: 6.0 * (t % 7 < 5)),
    "crowded": Scenario(3000, wander, white, 40, (3, 5), gap=30, edge=30),
    "short": Scenario(60, flat, white, 1, (4, 6), edge=15),
    "long": Scenario(50_000, wander, white, 40, (3, 5)),
}
