"""The trained networks, run with NumPy alone. `python -m training` writes their weights."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.calibrated.contrasts import Table
from scancp._scan.calibrated.significance import log_chance

WEIGHTS = Path(__file__).with_name("weights.npz")
SIMULATED = 5e-4  # the least chance that generated series can vouch for: below it, a regression speaks


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron that reads a candidate's evidence: is a shift there, and exactly where?"""

    weights: Mapping[str, Table]

    @classmethod
    def named(cls, name: str, arrays: Mapping[str, Table]) -> Self:
        own = (key for key in arrays if key.startswith(f"{name}."))
        return cls({key.removeprefix(f"{name}."): arrays[key].astype(np.float32) for key in own})

    def read(self, evidence: Table) -> Table:
        """The last hidden layer, a row a candidate."""
        first = np.maximum(self._layer("first", evidence), 0)
        second = np.maximum(self._layer("second", first), 0)
        return second + np.maximum(self._layer("third", second), 0)

    def odds(self, hidden: Table) -> FloatArray:
        """The log odds that each candidate is a lasting shift."""
        return self._layer("odds", hidden)[:, 0].astype(float)

    def errors(self, hidden: Table) -> FloatArray:
        """The log of the error to expect in each measure of a shift's size, over that measure's scale."""
        return self._layer("errors", hidden).astype(float)

    def position(self, hidden: Table, views: Table) -> FloatArray:
        """The log posterior of each offset, up to a constant. `hidden` says how far to trust each view."""
        mixed = np.maximum(self._layer("mix", views) + self._layer("context", hidden)[:, None], 0)
        trust = self._layer("trust", hidden)[:, None]
        plain = trust[:, :, mixed.shape[2] :]
        plain[:] = np.logaddexp(0, plain - 2)  # A view may be ignored, but not turned against what it shows.
        return np.asarray((np.concatenate([mixed, views], axis=2) * trust).sum(axis=2), float)

    def _layer(self, name: str, values: Table) -> Table:
        flat = values.reshape(-1, values.shape[-1]) @ self.weights[f"{name}.weight"].T
        flat += self.weights[f"{name}.bias"]
        return flat.reshape(*values.shape[:-1], flat.shape[1])


@dataclass(frozen=True, eq=False)
class Calibration:
    """How many candidates of a series without a shift reach given odds, as counted on generated ones.

    Attributes:
        lengths: The lengths of series for which they were counted.
        odds: The log odds at which they were counted, in order.
        counts: The log of the mean count: a row a length, a column for each of `odds`.
    """

    lengths: FloatArray
    odds: FloatArray
    counts: FloatArray

    @classmethod
    def named(cls, name: str, arrays: Mapping[str, FloatArray]) -> Self:
        return cls(*(arrays[f"{name}.{each.name}"] for each in fields(cls)))

    def log_chances(self, odds: FloatArray, evidence: FloatArray, n: int, margin: float = 1) -> FloatArray:
        """What a network's odds and a regression's evidence agree on, or the odds alone, times `margin`.

        Where the odds are as good as can be shown, the regression goes on by itself.
        """
        learned, tested = self.false_alarms(odds, n), log_chance(evidence, n)
        certain = self.false_alarms(odds, min(n, int(self.lengths[-1]))) <= np.log(SIMULATED)
        agreed = np.where(certain, tested, np.maximum(learned, tested))
        return np.asarray(np.minimum(agreed, np.maximum(learned + np.log(margin), np.log(SIMULATED))))

    def false_alarms(self, odds: FloatArray, n: int) -> FloatArray:
        """The log of the number to expect in `n` samples. Beyond the table it falls as the odds rise."""
        place = np.interp(np.log(n), np.log(self.lengths), np.arange(len(self.lengths)))
        counts = np.maximum(1 - np.abs(np.arange(len(self.lengths)) - place), 0) @ self.counts
        longer = np.log(max(n / self.lengths[-1], 1))
        return np.asarray(np.interp(odds, self.odds, counts) - np.maximum(odds - self.odds[-1], 0) + longer)


@dataclass(frozen=True, eq=False)
class Trained:
    """The scout sees every candidate. The judge sees those that it passes, with the regression's test."""

    scout: Network
    judge: Network
    calibration: Calibration


@cache
def trained() -> Trained:
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        table = Calibration.named("calibration", arrays)
        return Trained(Network.named("scout", arrays), Network.named("judge", arrays), table)
