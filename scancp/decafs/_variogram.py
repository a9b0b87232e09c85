"""Measure the variances of lagged differences, also on series that defeat the MAD."""

import math
from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp.decafs._observations import Observations
from scancp.decafs._scale import MAD_FACTOR, median

SAMPLES_PER_LAG = 5  # so that one shift spoils at most a quarter of the longest lag's differences
PAIRED_SHARE = 0.25  # of the best-served lag's pairs: a lag that gaps leave with fewer is too uncertain
TIED_SHARE = 0.05  # of the rises: with more equal ones, the MAD jumps between grid values or is 0
FEW_SAMPLES = 12  # below this the MAD is too often far too small
OUTLYING = 5.0  # median sizes, or 3.4 normal deviations: a larger difference spans a shift
SPIKY = 1.25  # moves at lag 2 for each at lag 1: steps give 2, and spikes 1
STEADY = 3.75  # deviations over √n, or three standard errors of a median: a smaller slope may be chance


@dataclass(frozen=True, eq=False)
class Variogram:
    """The variances of differences at some lags, in units of `unit`², and the slope that they leave out.

    Attributes:
        slope: The size of a steady rise or fall, in `unit`s a tick. 0 if there is none to speak of.
    """

    lags: IntArray
    variances: FloatArray
    slope: float
    unit: float


def measure(samples: Observations, most_lags: int) -> Variogram:
    """Measure at up to `most_lags` multiples of the commonest spacing."""
    if len(samples) < 2:
        return Variogram(np.array([1]), np.zeros(1), 0.0, 1.0)
    spacings, counts = np.unique(np.diff(samples.ticks), return_counts=True)
    stride = int(spacings[counts.argmax()])
    rises = samples.differences(stride)
    usual = median(rises)
    usual *= abs(usual) > samples.rounding
    if is_noiseless(samples, usual / stride):
        return Variogram(np.array([stride]), np.zeros(1), bool(usual) / stride, abs(usual) or 1.0)

    ties = np.count_nonzero(np.abs(rises - usual) <= samples.rounding)
    lags = []
    spreads = []
    centre = 0.0
    count = min(most_lags, max(len(samples) // SAMPLES_PER_LAG, 1))
    for lag in range(stride, stride * count + 1, stride):
        differences = samples.differences(lag)
        if len(differences) < PAIRED_SHARE * len(rises):
            continue
        centre = median(differences)
        if ties == len(rises):  # The series moves only across its gaps.
            spread = _trimmed_spread(np.diff(samples.values), samples)
        elif len(rises) < FEW_SAMPLES:
            spread = _trimmed_spread(differences, samples)
        elif ties > max(TIED_SHARE * len(rises), 1):
            # Noise that shows only now and then must be measured by its size when it does.
            spread = _trimmed_spread(differences - centre, samples) / math.sqrt(1 - ties / len(rises))
        else:
            spread = MAD_FACTOR * median(np.abs(differences - centre))
        lags.append(lag)
        spreads.append(spread)
    unit = max(spreads) or 1.0
    variances = np.square(np.divide(spreads, unit))
    # The part of the longest differences that grew with the lag is shared by those that overlap.
    scatter = variances[-1] + len(lags) / 2 * max(variances[-1] - variances[0], 0)
    steady = abs(centre) / unit > STEADY * math.sqrt(scatter / len(rises))
    return Variogram(np.array(lags), variances, steady * abs(centre) / unit / lags[-1], unit)


def is_noiseless(samples: Observations, slope: float) -> bool:
    """Whether the series leaves a line of this slope so seldom that its moves are all steps.

    More than √n moves, or moves that are mostly undone at once, are the noise of a coarse or sticky
    sensor, or rare counts.
    """
    rises = np.diff(samples.values) - slope * np.diff(samples.ticks)
    moves = np.count_nonzero(np.abs(rises) > samples.rounding)
    if moves > math.sqrt(len(samples)) or 2 * moves >= len(rises):
        return False
    lasting = np.count_nonzero(np.abs(np.convolve(rises, [1, 1])) > samples.rounding)
    return bool(lasting >= SPIKY * moves)


def _trimmed_spread(differences: FloatArray, samples: Observations) -> float:
    """The root mean square, without the differences that dwarf the typical nonzero one."""
    sizes = np.abs(differences)
    moves = sizes[sizes > samples.rounding]
    if not len(moves):
        return 0.0
    typical = median(moves)
    return typical * math.sqrt(np.mean(np.square(sizes[sizes <= OUTLYING * typical] / typical)))
