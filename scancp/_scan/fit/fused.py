"""Loss and gradient of many networks on a CPU, by hand, while each window stays in the fastest cache."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, vector_kernel
from scancp._scan.fit.basis import SHAPES, positions
from scancp._scan.fit.batch import Singles, WindowBatch

LANES = 8  # singles in a vector register. Windows are padded to a multiple, so that no loop ends in scalars.
SATURATED = np.float32(4.97)  # where the rational tanh reaches 1

_single = np.float32


class Evaluation(NamedTuple):
    """A row for each window: its loss for each sample, its standardised RSS, and the loss's gradient."""

    loss: Singles
    rss: Singles
    gradient: Singles


def evaluate(batch: WindowBatch, weights: Singles, *, with_gradient: bool = True) -> Evaluation:
    """Run every window's network forwards, and backwards if asked."""
    network, count = batch.network, len(weights)
    found = Evaluation(np.empty(count, np.float32), np.empty(count, np.float32), np.zeros_like(weights))
    x = positions(network.length)
    padded_x = np.zeros(-(-len(x) // LANES) * LANES, np.float32)
    padded_x[: len(x)] = x
    # The padding stays NaN, so it counts as missing.
    scratch = np.full((2 + network.units, len(padded_x)), np.nan, np.float32)
    middle, reach = map(np.float32, SHAPES[network.activation])
    _evaluate(batch.values, batch.frames, x, padded_x, weights, middle, reach, with_gradient, scratch, *found)
    return found


@vector_kernel
def _evaluate(
    values: FloatArray,
    frames: FloatArray,
    exact_x: FloatArray,
    x: Singles,
    weights: Singles,
    middle: np.float32,
    reach: np.float32,
    with_gradient: bool,
    scratch: Singles,
    losses: Singles,
    rss: Singles,
    gradient: Singles,
) -> None:
    length, units = len(exact_x), len(scratch) - 2
    outs, gains, biases = 2, 2 + units, 2 + 2 * units
    error, pull = scratch[0], scratch[1]
    zero, share = _single(0), _single(1 / length)
    for k in range(len(weights)):
        level, slope, shrink, limit = frames[k, 0], frames[k, 1], frames[k, 2], _single(frames[k, 3])
        offset, shortcut = weights[k, 0], weights[k, 1]
        for j in range(units):
            offset += middle * weights[k, outs + j]
        window = values[k : k + length]
        for t in range(length):
            error[t] = offset + shortcut * x[t] - _single((window[t] - level - slope * exact_x[t]) * shrink)

        for j in range(units):
            out, gain = reach * weights[k, outs + j], reach * weights[k, gains + j]
            bias = reach * weights[k, biases + j]
            for t in range(len(x)):
                activation = _tanh(gain * x[t] + bias)
                scratch[2 + j, t] = activation
                error[t] += out * activation

        loss = squares = by_level = by_slope = zero
        for t in range(len(x)):
            miss = error[t] if error[t] == error[t] else zero
            clipped = _clip(miss, limit)
            pull[t] = clipped
            loss += clipped * (miss - _single(0.5) * clipped)
            squares += miss * miss
            by_level += clipped
            by_slope += clipped * x[t]
        losses[k], rss[k] = share * loss, squares
        if not with_gradient:
            continue

        gradient[k, 0], gradient[k, 1] = share * by_level, share * by_slope
        for j in range(units):
            by_out = by_gain = by_bias = zero
            for t in range(len(x)):
                activation = scratch[2 + j, t]
                pulled = pull[t] * activation
                through = pull[t] - pulled * activation
                by_out += pulled
                by_gain += through * x[t]
                by_bias += through
            chain = share * reach * reach * weights[k, outs + j]
            gradient[k, outs + j] = share * (middle * by_level + reach * by_out)
            gradient[k, gains + j], gradient[k, biases + j] = chain * by_gain, chain * by_bias


@vector_kernel
def _clip(value: np.float32, limit: np.float32) -> np.float32:
    # Unlike min and max, which look after NaN, each line is one instruction.
    value = value if value < limit else limit
    return value if value > -limit else -limit


@vector_kernel
def _tanh(z: np.float32) -> np.float32:
    """The [7/6] Padé approximant: within 1e-6 up to |z| = 3, and within 1e-4 everywhere."""
    z = _clip(z, SATURATED)
    zz = z * z
    above = ((zz + _single(378)) * zz + _single(17325)) * zz + _single(135135)
    below = ((_single(28) * zz + _single(3150)) * zz + _single(62370)) * zz + _single(135135)
    return z * above / below
