"""The network's shape, its starting hidden layer, and the few curves that its output layer may fit.

On positions x in [-1, 1], a network is

    level + slope * x + sum(out * activation(gain * x + bias))

and its weights are kept in that order: level, slope, every `out`, every `gain`, every `bias`.
The shortcut `slope * x` makes a straight trend of any steepness cost the hidden units nothing.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.fit.settings import Activation, Network

GAIN = 1.5  # of the hidden units at the start: gentle, so that a network cannot imitate a step
BENDS = 2  # directions of the hidden layer that are fitted. More would begin to absorb steps.
RANK = 2 + BENDS

# Both activations are `middle + reach * tanh(reach * z)`. These are (middle, reach).
SHAPES: dict[Activation, tuple[float, float]] = {"Act_Logistic": (0.5, 0.5), "Act_TanH": (0.0, 1.0)}


class Basis(NamedTuple):
    """What the output layer fits over the starting hidden layer.

    Attributes:
        curves: A row each for the constant, the line and the bends: orthogonal, with mean square 1.
        to_output: Turns the curves' coefficients into the weights level, slope and out.
        hidden: The starting gains, then the starting biases.
    """

    curves: FloatArray
    to_output: FloatArray
    hidden: FloatArray


def positions(length: int) -> FloatArray:
    """The standardised x of a window's samples."""
    return np.linspace(-1.0, 1.0, length)


def features(network: Network, hidden: FloatArray) -> FloatArray:
    """What the output layer sees, a row a sample: 1, x and the hidden units' activations."""
    x = positions(network.length)[:, None]
    middle, reach = SHAPES[network.activation]
    gain, bias = np.split(hidden, 2)
    return np.hstack([np.ones_like(x), x, middle + reach * np.tanh(reach * (gain * x + bias))])


@lru_cache(maxsize=16)
def starting_basis(network: Network) -> Basis:
    """The line, and the leading directions in which the hidden units depart from a line."""
    hidden = GAIN * np.concatenate([np.ones(network.units), -positions(network.units)])
    seen = features(network, hidden)
    line, units = seen[:, :2], seen[:, 2:]
    squares = np.mean(line**2, axis=0)
    straight = line.T @ units / network.length / squares[:, None]
    _, sizes, directions = np.linalg.svd(units - line @ straight, full_matrices=False)
    bends = (directions[:BENDS] / sizes[:BENDS, None]).T * np.sqrt(network.length)

    to_output = np.zeros((2 + network.units, RANK))  # A lone unit has one bend, and leaves a zero column.
    to_output[:2, :2] = np.diag(squares**-0.5)
    to_output[:, 2 : 2 + bends.shape[1]] = np.vstack([-straight @ bends, bends])
    return Basis(np.ascontiguousarray((seen @ to_output).T), to_output, hidden)
