"""Many views of "after, less before" at every sample, each in units of what the series usually shows.

No one view suits every series. Wide regressions see faint steps in Gaussian noise, medians see past spikes,
the lowest values see a floor that moves under bursts, and ranks see rare events that come oftener.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from scancp._arrays import FloatArray, median_of, mirrored
from scancp._scan.calibrated.jumps import jumps
from scancp._scan.calibrated.running import running_least, running_median, running_ranks, whole_medians
from scancp._scan.calibrated.samples import Samples

Table = NDArray[np.float32]

# Samples on each side. A jump also has the degree of the polynomial that stands for the trend.
JUMPS = (
    *((half, 0) for half in (6, 24, 96, 384)),
    *((half, 1) for half in (8, 16, 32, 64, 160)),
    *((half, 3) for half in (32, 64, 128, 256)),
)
MEDIANS = (1, 3, 5, 11, 25, 61)
RAW_MEDIANS = (1, 5, 25)  # with the season left in, in case its removal did harm
RANKS = (12, 48, 192)
EXTREMES = ((8, 0), (32, 0), (128, 0), (33, 3), (129, 12))  # with how many of the most extreme are skipped
MEMORY = 16  # moves from which the next one is predicted

FIRST_MEDIAN = len(JUMPS) + 2
FIRST_RAW = FIRST_MEDIAN + len(MEDIANS)
FIRST_FLOOR = FIRST_RAW + len(RAW_MEDIANS) + len(RANKS)
_WIDTHS = [*(half for half, _ in JUMPS), 8, 8, *MEDIANS, *RAW_MEDIANS, *RANKS]
WIDTHS = np.array(_WIDTHS + 2 * [width for width, _ in EXTREMES])
# The rows as they are for the series upside down: floors and ceilings change places.
MIRRORED = np.r_[:FIRST_FLOOR, np.roll(np.arange(FIRST_FLOOR, len(WIDTHS)), len(EXTREMES))]

FINEST = 1e-7  # of the series' range: noise under this is taken to be this
LARGEST = 1e6  # usual sizes at which a contrast is clipped
QUANTILE_SAMPLES = 1500
FEW_TAPS = 11  # up to which NumPy correlates in a loop of its own, five times as fast


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The views of one series, over the samples that are present.

    Attributes:
        raw: The series, in units of its noise.
        plain: The same without its season.
        calm: That with its spikes clipped.
        curves: A row a view, over its usual size. Entry `t` speaks of a step between `t - 1` and `t`.
        usual: Each row's usual size, over that in white noise.
        middle: Each row's median size, over its usual size.
        unit: The noise, in the units of the samples.
    """

    raw: FloatArray
    plain: FloatArray
    calm: FloatArray
    curves: Table
    usual: FloatArray
    middle: FloatArray
    unit: float

    @classmethod
    def of(cls, samples: Samples) -> Self:
        unit = max(noise_of(samples.readings), 3 * samples.grain.floor, FINEST)
        plain = raw = samples.readings / unit
        medians = {width: _median_contrast(plain, width) for width in MEDIANS}
        raw_medians = medians
        if samples.season is not None:
            raw = samples.as_given / unit
            raw_medians = {width: _median_contrast(raw, width) for width in RAW_MEDIANS}
        calm, ranks = _calmed(plain, samples.median / unit, samples.min_segment), _ranks(plain)
        floors, ceilings = zip(*(_extreme_contrasts(raw, *each) for each in EXTREMES), strict=True)
        rows = [
            *jumps(calm, JUMPS),
            *_surprises(calm),
            *medians.values(),
            *(raw_medians[width] for width in RAW_MEDIANS),
            *jumps(ranks, tuple((half, 0) for half in RANKS)),
            *floors,
            *ceilings,
        ]
        sizes = np.abs([row[1 :: len(plain) // QUANTILE_SAMPLES + 1] for row in rows])
        sizes.sort()
        middle, high = sizes[:, sizes.shape[1] // 2] / 0.674, sizes[:, sizes.shape[1] * 9 // 10] / 1.645
        # A step fills much of a wide view of a short series, so there the median alone is its usual size.
        high *= len(plain) > 30 * WIDTHS
        least = np.where(np.arange(len(rows)) < FIRST_FLOOR, 0.5, 0.05)
        usual = np.maximum(np.maximum(middle, high), least)
        curves = np.empty((len(rows), len(plain)), np.float32)
        with np.errstate(over="ignore"):
            for curve, row, size in zip(curves, rows, usual, strict=True):
                np.divide(row, size, out=curve, casting="same_kind")
        curves.clip(-LARGEST, LARGEST, out=curves)
        return cls(raw, plain, calm, curves, usual, middle / usual, unit)


def noise_of(y: FloatArray) -> float:
    """The deviation of white noise that moves as `y` does. Rare events count, once the median is zero."""
    moves = np.diff(y)
    moves = np.sort(np.abs(moves - median_of(moves)))
    clipped = np.minimum(moves, moves[int(0.97 * len(moves)) - 1])
    return float(max(moves[len(moves) // 2] / 0.954, clipped.mean() / 2))


def _calmed(y: FloatArray, median: FloatArray, reach: int) -> FloatArray:
    deviation = y - median
    size = np.minimum(np.abs(deviation), 1000)
    size = np.minimum(size, 3 * ndimage.uniform_filter1d(size, 101) + 1)
    limit = np.maximum(3 * ndimage.uniform_filter1d(size, 101), 3)
    if len(y) > 3 * reach:  # The median stands still at the ends, where a trend goes on.
        limit[:reach] += abs(median[2 * reach] - median[reach])
        limit[-reach:] += abs(median[-2 * reach - 1] - median[-reach - 1])
    return median + np.clip(deviation, -limit, limit)


def _ranks(y: FloatArray) -> FloatArray:
    _, which, counts = np.unique(y.round(6), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[which] - len(y) / 2
    return np.asarray(ranks / (ranks.std() or 1))


def _surprises(y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The matched filter for a step under the series' own spectrum: for even noise, and for uneven."""
    moves = np.diff(y, prepend=y[0])
    moves[1:] -= median_of(moves[1:])
    limit, order = 4 * np.minimum(np.abs(moves), 10).mean() + 1e-3, min(MEMORY, len(y) // 6)
    tame, tail = moves.clip(-limit, limit), np.zeros(order)
    echoes = np.correlate(np.append(tame, tail), tame)
    echoes[0] = echoes[0] * 1.001 + 1e-6
    whitener = np.r_[1, -linalg.solve_toeplitz(echoes[:-1], echoes[1:])]
    news = _correlated(np.concatenate([tail, moves]), whitener[::-1])

    def matched(weights: FloatArray) -> FloatArray:
        product = _correlated(np.concatenate([news * weights, tail]), whitener)
        return np.asarray(product / np.sqrt(_correlated(np.concatenate([weights, tail]), whitener**2)))

    loudness = running_median(np.abs(news), min(15, (len(y) - 1) // 2))
    return matched(np.ones(len(y))), matched(1 / (1.5 * loudness + 0.1) ** 2)


def _correlated(values: FloatArray, taps: FloatArray) -> FloatArray:
    if len(taps) <= FEW_TAPS:
        return np.correlate(values, taps)
    first = np.correlate(values[: FEW_TAPS - len(taps)], taps[:FEW_TAPS])
    return first + _correlated(values[FEW_TAPS:], taps[FEW_TAPS:])


def _median_contrast(y: FloatArray, width: int) -> FloatArray:
    """`width` is odd, so that the median of `-y` is minus that of `y`."""
    medians = whole_medians(mirrored(y, width)[:-1], width)
    return np.asarray((medians[width:] - medians[:-width]) * np.sqrt(width / 3))


def _extreme_contrasts(y: FloatArray, width: int, skipped: int) -> tuple[FloatArray, FloatArray]:
    """The move of the floor, and that of the ceiling."""
    padded = mirrored(y, width)[:-1]
    if skipped:
        lows, highs = running_ranks(padded, width, [skipped, width - 1 - skipped])
    else:
        lows, highs = running_least(padded, width), -running_least(-padded, width)
    return lows[width:] - lows[:-width], highs[width:] - highs[:-width]
