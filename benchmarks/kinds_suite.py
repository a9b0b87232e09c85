"""Corners, changes of spread and steps in one series, under the drift suite's backgrounds and noises."""

from collections.abc import Iterable

import numpy as np

from benchmarks.drift_suite import Scenario

TOLERANCE = {"level": 5, "slope": 30, "spread": 30}  # samples between a true and a reported change
CORNER = (0.15, 0.3)  # deviations of the noise a sample, so 15 to 30 of them after 100 samples
SPREAD = (2.5, 4)  # times that the noise grows or shrinks

Change = tuple[str, int]


def draw(scenario: Scenario, seed: int) -> tuple[np.ndarray, list[Change]]:
    """A series and its changes: a corner and a change of spread, and where there is room, two more."""
    rng, n = np.random.default_rng([seed, scenario.n, scenario.shifts, 2]), scenario.n
    kinds = rng.permutation(["slope", "spread", "slope", "level"][: 4 if n >= 2000 else 2]).tolist()
    places = (n * (np.arange(len(kinds)) + rng.uniform(0.75, 1.25, len(kinds))) / (len(kinds) + 1)).astype(
        int
    )
    y, noise, t = scenario.trend(rng, n), scenario.noise(rng, n), np.arange(n)
    deviation, way = np.std(noise), rng.choice([-1, 1])
    for kind, place in zip(kinds, places, strict=True):
        if kind == "slope":
            way = -way
            y += way * rng.uniform(*CORNER) * deviation * np.maximum(t - place, 0)
        elif kind == "spread":  # The louder side keeps the scenario's noise, for which its steps are sized.
            noise[(t < place) == (rng.random() < 0.5)] /= rng.uniform(*SPREAD)
        else:
            y[place:] += rng.choice([-1, 1]) * rng.uniform(*scenario.sizes)
    return (y + noise) * scenario.scale + scenario.offset, list(zip(kinds, places.tolist(), strict=True))


def f1(found: Iterable[Change], truth: list[Change]) -> float:
    """F1, with each true change matched to at most one reported change of its kind."""
    unused = list(found)
    reported = len(unused)
    for kind, place in truth:
        near = [each for each in unused if each[0] == kind and abs(each[1] - place) <= TOLERANCE[kind]]
        if near:
            unused.remove(near[0])
    return 2 * (reported - len(unused)) / (reported + len(truth)) if reported + len(truth) else 1.0
