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
    block, own = np.minimum(lap * blocks // lap[-1], blocks - 1), curve[slots]
    places = np.interp(np.arange(len(curve)), slots[[0, -1]], [-1, 1])
    energy = np.bincount(block, own**2) + 1e-300
    sizes, centres = (np.bincount(block, own * each) / energy for each in (cyclic, own * places[slots]))

    weights = np.sqrt(energy / energy.max())
    basis = legendre.legvander(centres, blocks // BLOCKS_PER_DEGREE) * weights[:, None]

    def fit(degree: int) -> tuple[float, FloatArray]:
        coefficients = np.linalg.lstsq(basis[:, : degree + 1], sizes * weights)[0]
        misfit = np.sum((sizes * weights - basis[:, : degree + 1] @ coefficients) ** 2)
        return blocks * np.log(misfit + 1e-12) + DEGREE_PENALTY * degree, coefficients

    _, coefficients = min(map(fit, range(basis.shape[1])), key=lambda fitted: fitted[0])
    return np.asarray(legendre.legval(places, coefficients)) if len(coefficients) > 1 else 1.0
