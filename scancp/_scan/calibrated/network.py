"""The trained networks, run with NumPy alone. `python -m training` writes their weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.calibrated.contrasts import Table

WEIGHTS = Path(__file__).with_name("weights.npz")


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron that reads a candidate's features: is a shift there, and exactly where?"""

    weights: Mapping[str, Table]

    @classmethod
    def named(cls, name: str, arrays: Mapping[str, Table]) -> Self:
        own = (key for key in arrays if key.startswith(f"{name}."))
        return cls({key.removeprefix(f"{name}."): arrays[key].astype(np.float32) for key in own})

    def read(self, features: Table) -> Table:
        """The last hidden layer, a row a candidate."""
        first = np.maximum(self._layer("first", features), 0)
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


class Networks(NamedTuple):
    """The proposal network sees every candidate. The classifier sees the proposals, with their tests."""

    proposal: Network
    classifier: Network


@cache
def trained() -> Networks:
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        return Networks(*(Network.named(name, arrays) for name in Networks._fields))
