"""A run of windows made ready for training: how each is standardised, and the weights it starts from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import SINGLE_BITS, BoolArray, FloatArray, to_bits
from scancp._scan.fit.basis import features, starting_basis
from scancp._scan.fit.ridge import solve_windows
from scancp._scan.fit.settings import Network

Singles = NDArray[np.float32]

HUBER_LIMIT = 1.345  # in residual deviations: 95% as efficient as least squares on Gaussian noise
LEAST_SCALE = 1e-7  # share of a window's slope. On a straight line, all that is left is rounding error.


@dataclass(frozen=True, eq=False)
class WindowBatch:
    """Every window within a stretch of samples. All arrays but `values` have a row for each window.

    A network is trained on `(y - level - slope * x) / scale`. That is worked out in double precision, and
    is of order 1 whatever the series' units, offset and steps, so the rest is safe in single precision.

    Attributes:
        network: What each window gets.
        values: The samples.
        frames: Each window's level, slope and 1 / scale, and the residual beyond which its loss is linear.
        scale: Each window's scale.
        exact: Where the ridge fit leaves nothing, as in a constant or empty window.
        start: The weights before training.
    """

    network: Network
    values: FloatArray
    frames: FloatArray
    scale: FloatArray
    exact: BoolArray
    start: Singles

    def in_units(self, rss: Singles) -> FloatArray:
        """Standardised residual sums of squares, in the series' units and still to single precision."""
        return np.where(self.exact, 0.0, to_bits(rss * self.scale**2, SINGLE_BITS))

    def curve(self, window: int, weights: Singles) -> FloatArray:
        """The curve that one window's weights draw, in the series' units."""
        output, hidden = np.split(weights.astype(np.float64), [2 + self.network.units])
        seen = features(self.network, hidden)
        curve: FloatArray = seen[:, :2] @ self.frames[window, :2] + self.scale[window] * (seen @ output)
        return curve


def prepare(values: FloatArray, network: Network) -> WindowBatch:
    """Standardise every window within `values`, and give it its starting weights."""
    basis, ridge = starting_basis(network), solve_windows(values, network)
    level, line, first, second = ridge.coefficients.T
    seen = np.r_[0, np.cumsum(~np.isnan(values))]
    variance = ridge.rss / np.maximum(seen[network.length :] - seen[: -network.length], 1)
    scale = np.sqrt(variance + first**2 + second**2 + (LEAST_SCALE * line) ** 2)
    shrink = np.divide(1.0, scale, out=np.zeros_like(scale), where=scale > 0)

    outputs = 2 + network.units
    start = np.empty((len(scale), outputs + 2 * network.units), np.float32)
    if network.start == "warm":
        # Not a matrix product, whose rounding could depend on how many windows there are.
        to_first, to_second = basis.to_output[:, 2:3], basis.to_output[:, 3:4]
        start[:, :outputs] = (to_first * (first * shrink) + to_second * (second * shrink)).T
        start[:, outputs:] = basis.hidden
        deviation = np.sqrt(variance) * shrink
    else:
        start[:] = np.random.default_rng(0).uniform(-1.0, 1.0, start.shape[1])
        deviation = np.ones_like(scale)

    limit = HUBER_LIMIT * deviation if network.loss == "huber" else np.full_like(scale, np.inf)
    frames = np.column_stack([level, line * basis.to_output[1, 1], shrink, limit])
    return WindowBatch(network, values.copy(), frames, scale, ridge.rss == 0, start)
