"""How a cycle swells and fades, as one does that is a share of a drifting level."""

import numpy as np
from numpy.polynomial import legendre

from scancp._arrays import FloatArray, IntArray

MOST_BLOCKS = 24  # of whole cycles, each with a size of its own
BLOCKS_PER_DEGREE = 4
DEGREE_PENALTY = 8.0  # squared deviations that one more degree must explain


def swell(cyclic: FloatArray, curve: FloatArray, slots: IntArray, lap: IntArray) -> FloatArray | float:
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
