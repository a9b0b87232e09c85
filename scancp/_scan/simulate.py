"""The manual's test signal: steps on a smooth trend, with Gaussian noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_integer, check_number


@dataclass(frozen=True, eq=False)
class SimulatedSignal:
    """A simulated series and its parts.

    Attributes:
        t: The time grid.
        smooth: The trend.
        step: The level of the segment that each sample is in.
        z: The series: trend, level and noise.
        changepoints_idx: Position of the first sample of each new segment, in order.
        shift_sizes: The segments' levels.
        params: The other arguments.
    """

    t: FloatArray
    smooth: FloatArray
    step: FloatArray
    z: FloatArray
    changepoints_idx: IntArray
    shift_sizes: FloatArray
    params: dict[str, Any]


def _gentle_cubic(x: FloatArray) -> FloatArray:
    return 0.01 * (3 * x / 2 - x**3 / 2)


def simulate_piecewise_signal_idx(
    n: int = 1000,
    domain: Sequence[float] = (-4, 4),
    changepoints_idx: Sequence[int] = (300, 700),
    shift_sizes: Sequence[float] = (0.5, -0.3, 0.7),
    noise_sd: float = 0.04,
    smooth_fun: Callable[[FloatArray], ArrayLike] = _gentle_cubic,
    seed: int | None = None,
) -> SimulatedSignal:
    """Simulate steps on a smooth trend, with Gaussian noise.

    Args:
        n: Number of samples.
        domain: The first and last time.
        changepoints_idx: Position of the first sample of each new segment, from 1 to `n - 1`.
        shift_sizes: The level of each segment, so one more than there are changepoints.
        noise_sd: Standard deviation of the noise.
        smooth_fun: The trend, as a function of an array of times.
        seed: Makes the noise repeatable. Global random state is never used.
    """
    n = check_integer("n", n, least=2)
    noise_sd = check_number("noise_sd", noise_sd, low=0, ends="[)")
    seed = None if seed is None else check_integer("seed", seed, least=0)
    ends = [check_number("Each end of domain", end) for end in _listed(domain)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"domain must be an earlier and a later time, not {domain!r}.")
    changes = sorted(
        check_integer("Each of changepoints_idx", at, least=1) for at in _listed(changepoints_idx)
    )
    lengths = np.diff([0, *changes, n])
    if lengths.min() < 1:
        raise InputError(f"changepoints_idx must differ from each other and be below n={n}, not {changes}.")
    levels = np.array([check_number("Each of shift_sizes", level) for level in _listed(shift_sizes)])
    if len(levels) != len(lengths):
        raise InputError(
            f"shift_sizes must give a level for each of {len(lengths)} segments, not {len(levels)}."
        )

    t = np.linspace(ends[0], ends[1], n)
    try:
        smooth = np.full(n, smooth_fun(t.copy()), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"smooth_fun must be a function that returns one number for each time in an array: {error}"
        ) from error
    step = np.repeat(levels, lengths)
    z = smooth + step + np.random.default_rng(seed).normal(0.0, noise_sd, n)
    params = {"n": n, "domain": tuple(ends), "noise_sd": noise_sd, "smooth_fun": smooth_fun, "seed": seed}
    return SimulatedSignal(t, smooth, step, z, np.array(changes, np.int64), levels, params)


def _listed(values: object) -> list[object]:
    return list(np.asarray(values, dtype=object).ravel())
