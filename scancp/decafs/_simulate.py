"""Series with known changes."""

from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_choice, check_integer, check_number
from scancp.decafs._parameters import Parameters

Seed = int | np.random.Generator | None
SCENARIOS = ("none", "up", "updown", "rand1")
MEAN_WEIGHT = 10  # of the Poisson draws that the lengths of random segments are in proportion to


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated series.

    Attributes:
        y: The series.
        signal: The series without its noise.
        changepoints: The 0-based position of the first sample of each new segment.
    """

    y: FloatArray
    signal: FloatArray
    changepoints: IntArray


def scenario_generator(
    n: int, type: str = "none", nb_seg: int = 20, jump_size: float = 1.0, *, seed: Seed = None
) -> FloatArray:
    """A piecewise-constant signal.

    Args:
        n: The number of samples.
        type: "none" is all 0. "up" rises by `jump_size` and "updown" alternates between 0 and
            `jump_size`, in segments of equal length. "rand1" has segments of random length, and levels
            of alternating sign between a half of `jump_size` and the whole.
        nb_seg: The number of segments.
        jump_size: The size of the steps.
        seed: A seed or a NumPy generator.
    """
    n = check_integer("n", n, least=1)
    nb_seg = check_integer("nb_seg", nb_seg, least=1)
    jump_size = check_number("jump_size", jump_size)
    rng = _generator(seed)
    if check_choice("type", type, SCENARIOS) == "none":
        return np.zeros(n)
    if nb_seg > n:
        raise InputError(f"{n} samples cannot hold {nb_seg} segments. Lower nb_seg, or raise n.")
    order = np.arange(nb_seg)
    if type == "rand1":
        weights = rng.poisson(MEAN_WEIGHT, nb_seg).clip(min=1)
        levels = (-1.0) ** order * rng.uniform(0.5, 1, nb_seg)
    else:
        weights = np.ones(nb_seg, np.int64)
        levels = (order if type == "up" else order % 2).astype(float)
    ends = order + 1 + (n - nb_seg) * np.cumsum(weights) // weights.sum()  # No segment is left empty.
    return np.repeat(jump_size * levels, np.diff(ends, prepend=0))


def data_rwar(
    n: int = 1000,
    sd_eta: float = 0.0,
    sd_nu: float = 1.0,
    phi: float = 0.0,
    type: str = "none",
    nb_seg: int = 20,
    jump_size: float = 1.0,
    *,
    seed: Seed = None,
) -> Simulation:
    """Steps on a random walk, with stationary AR(1) noise. See `Parameters` and `scenario_generator`."""
    from scipy.signal import lfilter  # Slow to import, and detection does not need it.

    model = Parameters(sd_eta, sd_nu, phi)
    rng = _generator(seed)
    steps = scenario_generator(n, type, nb_seg, jump_size, seed=rng)
    walk = np.cumsum(rng.normal(0, model.sd_eta, n))
    innovations = rng.normal(0, model.sd_nu, n)
    innovations[0] /= np.sqrt(1 - model.phi**2)
    return _simulation(steps, walk, np.asarray(lfilter([1.0], [1.0, -model.phi], innovations)))


def data_sinusoidal(
    n: int,
    amplitude: float = 1.0,
    frequency: float = 0.001,
    phase: float = 0.0,
    sd: float = 1.0,
    type: str = "none",
    nb_seg: int = 20,
    jump_size: float = 1.0,
    *,
    seed: Seed = None,
) -> Simulation:
    """Steps on `amplitude · sin(2π · frequency · t + phase)` from t = 0, with noise of deviation `sd`.

    The other arguments are those of `scenario_generator`.
    """
    rng = _generator(seed)
    steps = scenario_generator(n, type, nb_seg, jump_size, seed=rng)
    angle = 2 * np.pi * check_number("frequency", frequency) * np.arange(n) + check_number("phase", phase)
    noise = rng.normal(0, check_number("sd", sd, low=0, ends="[)"), n)
    return _simulation(steps, check_number("amplitude", amplitude) * np.sin(angle), noise)


def _generator(seed: Seed) -> np.random.Generator:
    if seed is not None and not isinstance(seed, np.random.Generator):
        check_integer("seed", seed, least=0)
    return np.random.default_rng(seed)


def _simulation(steps: FloatArray, drift: FloatArray, noise: FloatArray) -> Simulation:
    signal = steps + drift
    return Simulation(signal + noise, signal, np.flatnonzero(np.diff(steps)) + 1)
