"""Judge a step by its company. Much of the judge's doubt is whether jumping is just a series' habit.

Sure steps settle that doubt. The strongest keeps its chance, so no quiet series raises an alarm by this.
"""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, quantiles_of
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.samples import Samples

POSSIBLE, PLAIN = -1.0, 10.0  # log odds, and deviations of the rougher side, from which a step is plain
LEAST_SIDE = 9  # samples that show a side's scatter
SURE, SEVERAL = np.log(0.003), 3  # the chance of a sure step, and how many make a series one that steps
ALIKE = 0.75  # of the smallest sure step, from which another is one of them
LIKELIER = 10  # times by which such a step's chance falls, or as many as there are sure ones


def in_company(
    samples: Samples,
    steps: Steps,
    odds: FloatArray,
    learned: FloatArray,
    tested: FloatArray,
    chances: FloatArray,
) -> FloatArray:
    """The steps' log `chances`, given the others. `learned` are the judge's, `tested` the regression's."""
    sizes, sure = np.abs(steps.shift[:, 0]), chances <= SURE
    plain = (odds > POSSIBLE) & _plain(samples, steps)
    vouched = np.where(plain, np.maximum(chances.min(initial=0), tested), 0)
    if sure.sum() >= SEVERAL:
        alike = np.maximum(learned, SURE) - np.log(max(LIKELIER, sure.sum()))
        alike = np.maximum(np.sort(chances)[SEVERAL - 1], alike)
        least = np.maximum(ALIKE * sizes[sure].min(), 1.5 * steps.error[:, 0])
        vouched = np.where(sizes > least, np.minimum(vouched, alike), vouched)
    return np.minimum(chances, vouched)


def _plain(samples: Samples, steps: Steps) -> BoolArray:
    """Whether each step dwarfs the scatter on both its sides."""
    y, side = samples.readings, np.arange(max(samples.min_segment, LEAST_SIDE))
    at = np.searchsorted(samples.present, steps.slot)[:, None]
    low, level, high = quantiles_of(y.take([at - 1 - side, at + side], mode="clip"), [0.16, 0.5, 0.84])
    scatter = ((high - low).max(axis=0) + samples.grain.quantum) / 2
    return np.asarray(np.sign(steps.shift[:, 0]) * (level[1] - level[0]) > PLAIN * scatter)
