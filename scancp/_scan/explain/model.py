"""How a series follows its covariates, as plain arrays that can be stored and applied to later rows.

Each covariate is delayed, and bent by a row of softplus units. Those curves and the products of pairs pass
through a bank of first-order lags, and add up: a Hammerstein model. A hidden layer may add to that.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from scancp._arrays import BoolArray, FloatArray, IntArray

LAGS = (0, 1, 2, 5, 12, 30)  # time constants, in samples. Mixing two gives any that lies between them.
KNOTS = 12  # softplus units for each covariate
SOFTNESS = 0.35  # of a unit's bend, in distances to its neighbours
LONGEST_DELAY = 200  # samples
MEMORY = LONGEST_DELAY + 8 * max(LAGS)  # earlier rows that decide what a row is given
GLITCH = 3.0  # ranges beyond its usual values at which a covariate is clipped


def lagged(values: FloatArray, time_constant: float) -> FloatArray:
    """The response of a first-order lag to each column. It starts at rest."""
    if not time_constant:
        return values
    keep = np.exp(-1 / time_constant)
    return np.asarray(lfilter([1 - keep], [1, -keep], values - values[0], axis=0) + values[0])


@dataclass(frozen=True, eq=False)
class Terms:
    """The model's inputs. Each field has an entry or a row for each covariate.

    Attributes:
        delay: The samples by which the series follows it.
        low: The bottom of its usual range.
        high: The top.
        knots: Where its units bend, on a scale from -1 at `low` to 1 at `high`.
    """

    delay: IntArray
    low: FloatArray
    high: FloatArray
    knots: FloatArray

    @classmethod
    def of(cls, values: FloatArray, delay: IntArray) -> "Terms":
        """Knots halfway between even spacing and the quantiles, so that both bulk and tails have some."""
        low, high = np.quantile(values, [0.002, 0.998], axis=0)
        flat = low == high
        low[flat] = values.min(axis=0)[flat]
        high[flat] = values.max(axis=0)[flat]
        shares = np.linspace(0, 1, KNOTS + 2)[1:-1]
        quantiles = _scaled(np.quantile(values, shares, axis=0), low, high).T
        return cls(delay, low, high, (quantiles + 2 * shares - 1) / 2)

    def take(self, which: IntArray) -> "Terms":
        return Terms(self.delay[which], self.low[which], self.high[which], self.knots[which])

    def delayed(self, columns: NDArray[Any]) -> NDArray[Any]:
        """Each column as it was its delay earlier."""
        rows = np.maximum(np.arange(len(columns))[:, None] - self.delay, 0)
        return np.take_along_axis(columns, rows, axis=0)

    def inputs(self, values: FloatArray) -> FloatArray:
        """The covariates, delayed and scaled."""
        return _scaled(self.delayed(values), self.low, self.high)

    def curves(self, inputs: FloatArray, *, products: bool) -> Iterator[tuple[tuple[int, ...], FloatArray]]:
        """Groups of columns, with the covariates that each is made of: lines, bends, and products."""
        for covariate, (column, knots) in enumerate(zip(inputs.T, self.knots, strict=True)):
            width = SOFTNESS * np.gradient(knots)
            yield (covariate,), column[:, None]
            yield (covariate,), width * np.logaddexp(0, (column[:, None] - knots) / width)
        for one, other in combinations(range(inputs.shape[1]), 2) if products else ():
            yield (one, other), (inputs[:, one] * inputs[:, other])[:, None]


@dataclass(frozen=True, eq=False)
class CovariateModel:
    """A fitted dependence on some covariates. With none, it explains nothing.

    Attributes:
        names: The covariates that were credited, in the order of the columns that it takes.
        terms: Their delays, ranges and knots.
        weights: A row for each of `LAGS`, and a column for each column of the terms' curves.
        hidden: The hidden layer's weights: a row for each lag of each covariate, then the biases, then the
            output weights. It has no columns in a model that was solved in closed form.
        offset: The median of all that over the rows that were fitted.
        multiplies: Whether the covariates scale the series, where otherwise they add to it.
    """

    names: tuple[str, ...]
    terms: Terms
    weights: FloatArray
    hidden: FloatArray
    offset: float
    multiplies: bool

    def effect(self, covariates: FloatArray) -> FloatArray:
        """What the covariates add to the series, or to its logarithm. They have no missing value."""
        total = np.full(len(covariates), -self.offset)
        if not self.names:
            return total
        inputs, first = self.terms.inputs(covariates), 0
        mixed = np.zeros((len(covariates), len(LAGS)))
        for _, columns in self.terms.curves(inputs, products=True):
            mixed += columns @ self.weights[:, first : first + columns.shape[1]].T
            first += columns.shape[1]
        for column, time_constant in zip(mixed.T, LAGS, strict=True):
            total += lagged(column, time_constant)
        if self.hidden.size:
            total += hidden_output(network_inputs(inputs), self.hidden)
        return total

    def net(self, values: FloatArray, covariates: FloatArray) -> FloatArray:
        """The series as it would be at the covariates' usual values.

        `covariates` has a column for each of `names`. It may begin earlier than `values`, and should by
        `MEMORY` rows, where there are any. Their last rows are the same.
        """
        effect = self.effect(covariates)[len(covariates) - len(values) :]
        return np.asarray(values * np.exp(-effect) if self.multiplies else values - effect)

    def outside(self, covariates: FloatArray, margin: float = 0.1) -> BoolArray:
        """The rows at which a covariate is beyond the range that was fitted, by this share of the range."""
        return np.asarray((np.abs(self.terms.inputs(covariates)) > 1 + 2 * margin).any(axis=1))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, from which `from_arrays` makes it again."""
        return {each.name: getattr(self.terms, each.name).ravel() for each in fields(Terms)} | {
            "names": np.array(self.names, np.str_),
            "weights": self.weights.ravel(),
            "hidden": self.hidden.ravel(),
            "offset": np.array([self.offset]),
            "multiplies": np.array([self.multiplies]),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "CovariateModel":
        names = tuple(map(str, arrays["names"]))
        knots = arrays["knots"].reshape(len(names), KNOTS)
        return cls(
            names=names,
            terms=Terms(arrays["delay"].astype(np.int64), arrays["low"], arrays["high"], knots),
            weights=arrays["weights"].reshape(len(LAGS), -1),
            hidden=arrays["hidden"].reshape(len(LAGS) * len(names) + 2, -1),
            offset=float(arrays["offset"][0]),
            multiplies=bool(arrays["multiplies"][0]),
        )


def network_inputs(inputs: FloatArray) -> FloatArray:
    """Every lag of every covariate."""
    return np.hstack([lagged(inputs, time_constant) for time_constant in LAGS])


def hidden_output(features: FloatArray, hidden: FloatArray) -> FloatArray:
    """What the hidden layer makes of the `network_inputs`."""
    return np.asarray(np.tanh(features @ hidden[:-2] + hidden[-2]) @ hidden[-1])


def _scaled(values: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    span = np.where(high > low, high - low, 1.0)
    return np.asarray(2 * ((values - low) / span).clip(-GLITCH, 1 + GLITCH) - 1)
