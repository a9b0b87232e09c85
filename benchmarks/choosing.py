"""Which method suits which data: every method, with its defaults, on several kinds of series."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import drift_suite as suite
from benchmarks.timing import Table, main
from scancp._methods import METHODS, Method

N, SEEDS = 2400, 10
CHANGES, FIRST, APART = 3, 600, 500  # room for Waypoint to warm up and retrain, so that no method is shut out
WIDTH = 10

Rng = np.random.Generator
Kind = Callable[[Rng, np.ndarray], np.ndarray]  # from each sample's segment number to the data


def steps(rng: Rng, segment: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.cumsum(rng.choice([-1, 1], CHANGES + 1) * rng.uniform(low, high, CHANGES + 1))[segment]


def stepped(trend: Callable, noise: Callable, low: float, high: float) -> Kind:
    return lambda rng, segment: trend(rng, N) + noise(rng, N) + steps(rng, segment, low, high)


def many_columns(rng: Rng, segment: np.ndarray) -> np.ndarray:
    return np.column_stack([steps(rng, segment, 0.3, 0.5) + suite.white(rng, N) for _ in range(WIDTH)])


def variance(rng: Rng, segment: np.ndarray) -> np.ndarray:
    return suite.white(rng, N) * np.where(segment % 2, 2.5, 1)


def rhythm(rng: Rng, segment: np.ndarray) -> np.ndarray:
    return 3 * np.sin(2 * np.pi * np.cumsum(1 / np.where(segment % 2, 8, 25))) + suite.white(rng, N)


KINDS: dict[str, Kind] = {
    "Smooth drift, steps of 3–5σ": stepped(suite.wander, suite.white, 3, 5),
    "Smooth drift with 20σ outliers, steps of 3–5σ": stepped(suite.wander, suite.spiky, 3, 5),
    "A cycle of 24 samples, steps of 3–5σ": stepped(suite.sine(3, 24), suite.white, 3, 5),
    "Random walk with AR(1) noise, steps of 6–9σ": stepped(suite.walk, suite.autocorrelated, 6, 9),
    "Flat, steps of 0.7–1σ": stepped(suite.flat, suite.white, 0.7, 1),
    f"Flat, {WIDTH} columns, joint steps of 0.3–0.5σ": many_columns,
    "Noise that grows 2.5 times, and back": variance,
    "A period that goes from 25 to 8, and back": rhythm,
}


def detect(method: Method, options: dict[str, str], X: np.ndarray) -> np.ndarray:
    """A method that cannot scan a table jointly gets the mean of its columns."""
    data = X if method.joint or X.ndim == 1 else X.mean(axis=1)
    return method.load()(**options).fit(data).predict_changepoints(data)


def score(detector: Callable[[np.ndarray], np.ndarray], kind: Kind) -> tuple[float, float]:
    """The mean F1 with changes, and the share of series without any that raise an alarm."""
    scores, alarms = [], []
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        truth = FIRST + APART * np.arange(CHANGES) + np.sort(rng.integers(0, APART, CHANGES))
        found = detector(kind(rng, np.searchsorted(truth, np.arange(N), side="right")))
        scores.append(suite.f1(found, truth.tolist()))
        alarms.append(len(detector(kind(rng, np.zeros(N, int)))) > 0)
    return float(np.mean(scores)), float(np.mean(alarms))


def measure() -> list[Table]:
    detectors = {method.estimator: partial(detect, method, {}) for method in METHODS.values()}
    detectors['MovingWindow, `"gaussian"`'] = partial(
        detect, METHODS["moving-window"], {"change_score": "gaussian"}
    )
    rows = [
        [label, *("{:.2f} / {:.0%}".format(*score(detector, kind)) for detector in detectors.values())]
        for label, kind in KINDS.items()
    ]
    method = (
        f"Each cell is F1 / false alarms, with default settings. F1 is the mean over {SEEDS} series of {N:,} "
        f"samples and {CHANGES} changes, within {suite.TOLERANCE} samples. False alarms are the share of "
        f"{SEEDS} series of the same kind, without a change, in which any is reported. "
        "DeCAFS and Waypoint get the mean of a table's columns."
    )
    return [Table("Choosing a method", method, ["Data", *detectors], rows)]


if __name__ == "__main__":
    main(measure)
