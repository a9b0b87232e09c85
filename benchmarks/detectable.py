"""Check `detectable_shift` against planted shifts: python -m benchmarks.detectable [--calibrate]

With --calibrate it measures `MULTIPLE` in scancp/_scan/detectable.py instead, on other seeds. New weights
need that.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import scancp
from benchmarks.field_suite import MARGIN
from benchmarks.timing import Table, main, on_all_cores
from scancp._scan.detectable import MULTIPLE, POWER, WITHIN
from training.series import any_kind, draw

TRIALS = 60
FACTORS = (0.5, 0.75, 1)
SHORTEST, LONGEST = 200, 3000
HALVINGS = 5  # of the range from an eighth of the estimate to eight times it


def normal(rng, n):
    return rng.normal(size=n)


def drifting(rng, n):
    return normal(rng, n) + 5 * np.sin(np.arange(n) / rng.uniform(100, 400) + rng.uniform(0, 7))


def seasonal(rng, n):
    return drifting(rng, n) + 5 * np.sin(2 * np.pi * np.arange(n) / 24)


def correlated(rng, n):
    return lfilter([1], [1, -0.7], normal(rng, n))


def heavy_tailed(rng, n):
    return rng.standard_t(3, n)


def any_generated(rng, n):
    return draw(rng, any_kind(rng, n), n, shifts=False).y


CASES = {
    "Normal noise": (normal, 0.01),
    "Normal noise, `alpha=1e-5`": (normal, 1e-5),
    "Drift": (drifting, 0.01),
    "Drift and a cycle": (seasonal, 0.01),
    "AR(1) noise, 0.7": (correlated, 0.01),
    "Student's t, 3 degrees": (heavy_tailed, 0.01),
    "The kinds that the detector is trained on": (any_generated, 0.01),
}


class Trial:
    """A quiet series, and what a scan of all but its last `WITHIN` samples says that it could find."""

    def __init__(self, kind, alpha, *seed):
        rng = np.random.default_rng(seed)
        self.y = pd.Series(kind(rng, int(SHORTEST * (LONGEST / SHORTEST) ** rng.random())))
        self.alpha = alpha
        self.at = max(len(self.y) - WITHIN, len(self.y) // 2)
        self.shift = rng.choice([-1, 1]) * self._scan(self.y.iloc[: self.at]).detectable_shift.iloc[0]

    def finds(self, factor):
        """Whether a shift of this many times the estimate is found."""
        planted = self.y + factor * self.shift * (np.arange(len(self.y)) >= self.at)
        return bool((np.abs(self._scan(planted).changepoints - self.at) <= MARGIN).any())

    def _scan(self, y):
        return scancp.scan_cp(y, alpha=self.alpha, solver="lstsq")


def found_at_each_factor(kind, alpha, seed):
    trial = Trial(kind, alpha, 0, seed)
    return [trial.finds(factor) for factor in FACTORS]


def least_factor(kind, seed):
    """The least multiple of the estimate that is found in one series, by bisection."""
    trial = Trial(kind, 0.01, 1, seed)
    low, high = -3.0, 3.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if trial.finds(2**middle) else (middle, high)
    return 2 ** ((low + high) / 2)


def calibrate():
    """Half the series are of the plain kinds, and half of those in training."""
    plain = [normal, drifting, seasonal, correlated, heavy_tailed]
    kinds = (plain + [any_generated] * len(plain)) * 30
    factors = on_all_cores(least_factor, [(kind, seed) for seed, kind in enumerate(kinds)])
    print(f"MULTIPLE = {MULTIPLE * np.quantile(factors, POWER):.2g}")


def measure():
    rows = []
    for number, (name, case) in enumerate(CASES.items()):
        seeds = range(number * TRIALS, (number + 1) * TRIALS)
        found = on_all_cores(found_at_each_factor, [(*case, seed) for seed in seeds])
        rows.append([name, *(f"{share:.0%}" for share in np.mean(found, axis=0))])
    method = (
        f"{TRIALS} generated series of each kind, of {SHORTEST} to {LONGEST:,} samples. A multiple of "
        f"`detectable_shift` is added to the {WITHIN} samples that follow. It counts as found if `scan_cp` "
        f"places it within {MARGIN} samples. The aim is {POWER:.0%} at the estimate. Chance moves such a "
        "share by about 5 points."
    )
    return [Table("Planted shifts", method, ["Series", "Half of it", "Three quarters", "The estimate"], rows)]


if __name__ == "__main__":
    calibrate() if sys.argv[1:] == ["--calibrate"] else main(measure)
