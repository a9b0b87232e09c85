"""Gradient descent for many networks at once, which never leaves one worse than it was.

A warm network fits its bends by large output weights that nearly cancel. One rate for all weights, or
Adam's equal steps, would either wreck that balance or move nothing. So each layer's step is scaled by the
curvature of the loss in that layer, and a window whose loss rose goes back and halves its pace.
"""

import numpy as np

from scancp._arrays import BoolArray, kernel
from scancp._scan.fit.basis import SHAPES, starting_basis
from scancp._scan.fit.batch import Singles, WindowBatch
from scancp._scan.fit.fused import Evaluation

# The pace is 1 - exp(-rate / RATE_UNIT) of a full step: most of one at the manual's rate, and never more.
RATE_UNIT = 0.0005
HIDDEN_SHARE = 0.5  # of the hidden layer's full step, since the output layer chases the same error


class Descent:
    """The state of the descent for one batch of windows.

    Attributes:
        weights: Each window's best weights so far.
        loss: Their loss.
        rss: Their standardised residual sum of squares.
    """

    def __init__(self, batch: WindowBatch) -> None:
        network, count = batch.network, len(batch.start)
        self.weights = batch.start.copy()
        self.loss = np.full(count, np.inf, np.float32)
        self.rss = np.zeros(count, np.float32)
        self._pace = np.full(count, -np.expm1(-network.rate / RATE_UNIT), np.float32)

        middle, reach = SHAPES[network.activation]
        if network.start == "warm":  # Newton's step, within the curves that the ridge fit may use
            directions = starting_basis(network).to_output.T
        else:  # plain descent, at about the most that the output layer can bear
            directions = np.eye(2 + network.units) / np.sqrt(1 + network.units * (middle**2 + reach**2))
        self._directions = np.ascontiguousarray(directions, np.float32)
        self._steepness = np.float32(2 * reach**4)  # bounds a hidden unit's curvature, for an `out` of 1

    def keep_best(self, weights: Singles, found: Evaluation) -> None:
        """Remember the `weights` of each window that they served better than any before."""
        better = found.loss <= self.loss
        np.copyto(self.weights, weights, where=better[:, None])
        np.copyto(self.loss, found.loss, where=better)
        np.copyto(self.rss, found.rss, where=better)

    def step(self, weights: Singles, found: Evaluation) -> None:
        """Move `weights`, at which `found` was evaluated, in place."""
        self.keep_best(weights, found)
        rose = found.loss != self.loss
        _step(weights, found.gradient, self.weights, rose, self._pace, self._directions, self._steepness)


@kernel
def _step(
    weights: Singles,
    gradient: Singles,
    best: Singles,
    rose: BoolArray,
    pace: Singles,
    directions: Singles,
    steepness: np.float32,
) -> None:
    outputs, half = directions.shape[1], np.float32(0.5)
    for k in range(len(weights)):
        if rose[k]:
            pace[k] *= half
            for i in range(weights.shape[1]):
                weights[k, i] = half * (weights[k, i] + best[k, i])
            continue

        curvature = np.float32(1)
        for i in range(2, outputs):
            curvature += steepness * weights[k, i] * weights[k, i]
        hidden_pace = np.float32(HIDDEN_SHARE) * pace[k] / curvature
        for i in range(outputs, weights.shape[1]):
            weights[k, i] -= hidden_pace * gradient[k, i]
        for d in range(len(directions)):
            along = np.float32(0)
            for i in range(outputs):
                along += directions[d, i] * gradient[k, i]
            along *= pace[k]
            for i in range(outputs):
                weights[k, i] -= along * directions[d, i]
