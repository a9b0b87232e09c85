"""How the amplitude of a cycle changes: slowly, as with a drifting level, and at the steps of its series."""

import numpy as np
from numpy.polynomial import legendre

from scancp._arrays import FloatArray, IntArray

MOST_BLOCKS = 24  # of whole cycles, each with a size of its own
BLOCKS_PER_DEGREE = 4
DEGREE_PENALTY = 8.0  # squared deviations that one more degree must explain
MOST_CYCLES = 4  # on each side of a step, which show its amplitude
LEAST_SAMPLES = 48  # on each side, where the cycles are short
LEAST_RATIO = 1.25  # between the two sides' amplitudes, under which they are taken to be equal
WIDEST_RATIO = 1000.0  # between the amplitudes of any two segments


def slow_gain(cyclic: FloatArray, curve: FloatArray, slots: IntArray, lap: IntArray) -> FloatArray | float:
    """What to multiply `curve` by at each slot: a polynomial, or 1 if the cycle is steady.

    `cyclic` is the series less its trend at `slots`, and `lap` counts its cycles there.
    """
    blocks = min(lap[-1], MOST_BLOCKS)
    if blocks < 2 * BLOCKS_PER_DEGREE:
        return 1.0
    starts, own = lap.searchsorted(-(-np.arange(blocks) * lap[-1] // blocks)), curve[slots]
    energy = np.add.reduceat(own**2, starts) + 1e-300
    sizes, middles = (np.add.reduceat(own * each, starts) / energy for each in (cyclic, own * slots))
    centres = np.interp(middles, slots[[0, -1]], [-1, 1])

    weights = np.sqrt(energy / energy.max())
    basis = legendre.legvander(centres, blocks // BLOCKS_PER_DEGREE) * weights[:, None]
    # The columns are nested, so one factorisation gives the misfit of every degree.
    axes, triangle = np.linalg.qr(basis)
    along = (sizes * weights) @ axes
    misfits = (((sizes * weights)[:, None] - np.cumsum(axes * along, axis=1)) ** 2).sum(axis=0)
    terms = 1 + int(np.argmin(blocks * np.log(misfits + 1e-12) + DEGREE_PENALTY * np.arange(len(along))))
    if terms == 1:
        return 1.0
    places = np.interp(np.arange(len(curve)), slots[[0, -1]], [-1, 1])
    return np.asarray(legendre.legval(places, np.linalg.lstsq(triangle[:terms, :terms], along[:terms])[0]))


def step_gains(values: FloatArray, steps: IntArray, periods: tuple[float, ...]) -> FloatArray | None:
    """The relative amplitude at each slot, which is constant between `steps`. None if it never changes."""
    # Within a cycle of each other, steps cannot show an amplitude between them. The first stands for all.
    steps = steps[np.diff(steps, prepend=-np.inf) >= periods[0]]
    lengths = np.diff(np.r_[0, steps, len(values)])
    logs = np.zeros(len(lengths))
    for k, step in enumerate(steps.tolist()):
        room = min(lengths[k], lengths[k + 1])
        whole = [period for period in periods if period <= room]
        if whole:
            cycles = min(room // whole[-1], max(MOST_CYCLES, LEAST_SAMPLES // whole[-1]))
            span = int(cycles * whole[-1])
            logs[k + 1] = _log_ratio(values[step - span : step], values[step : step + span])
    if not logs.any():
        return None
    logs = logs.cumsum()
    return np.repeat(np.maximum(np.exp(logs - logs.max()), 1 / WIDEST_RATIO), lengths)


def _log_ratio(before: FloatArray, after: FloatArray) -> float:
    sides = [side[~np.isnan(side)] for side in (before, after)]
    if min(map(len, sides)) < len(before) / 2:
        return 0.0
    old, new = (np.abs(side - side.mean()).mean() + 1e-12 for side in sides)
    ratio = float(np.log(new / old))
    return ratio if abs(ratio) > np.log(LEAST_RATIO) else 0.0
