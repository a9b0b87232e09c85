"""Many contrasts of "after, less before" at every sample, each in units of what the series usually shows.

No one contrast suits every series. Wide regressions see faint steps in Gaussian noise, and medians see past
spikes. The lowest values see a floor that moves under bursts, and ranks see rare events that come oftener.
Some are taken again of the variance-stabilised series, where a shift that multiplies is a plain step.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from scancp._arrays import FloatArray, median_of, mirrored
from scancp._scan.calibrated.jumps import Shapes, jumps
from scancp._scan.calibrated.running import running_least, running_median, running_ranks, whole_medians
from scancp._scan.calibrated.samples import SEASON_ERROR, Samples

Table = NDArray[np.float32]

# Samples on each side. A jump also has the degree of the polynomial that stands for the trend.
JUMPS = (
    *((half, 0) for half in (6, 24, 96, 384)),
    *((half, 1) for half in (8, 16, 32, 64, 160)),
    *((half, 3) for half in (32, 64, 128, 256)),
)
STABLE_JUMPS = (*JUMPS[:4], (16, 1), (64, 1))
MEDIANS = (1, 3, 5, 11, 25, 61)
FEW_MEDIANS = (1, 5, 25)
RANKS = (12, 48, 192)
EXTREMES = ((8, 0), (32, 0), (128, 0), (33, 3), (129, 12))  # with how many of the most extreme are skipped
STABLE_EXTREME = EXTREMES[3]
MEMORY = 16  # moves from which the next one is predicted


def _jump_names(prefix: str, shapes: Shapes) -> dict[str, int]:
    return {f"{prefix}jump {half}, degree {degree}": half for half, degree in shapes}


def _extreme_names(which: str) -> dict[str, int]:
    return {f"{which} {width}": width for width, _ in EXTREMES} | {f"stable {which}": STABLE_EXTREME[0]}


# Each contrast's name, and the samples that it takes on each side. The z-scores come first.
_Z_SCORES = (
    _jump_names("", JUMPS)
    | {"matched filter": 8, "weighted matched filter": 8}
    | _jump_names("stable ", STABLE_JUMPS)
    | {"stable matched filter": 8}
)
_OTHERS = {
    f"{name} {width}": width
    for name, widths in {
        "median": MEDIANS,
        "stable median": FEW_MEDIANS,
        "raw median": FEW_MEDIANS,  # with the season left in, in case its removal did harm
        "rank": RANKS,
        "noise": RANKS,
    }.items()
    for width in widths
}
_ALL = _Z_SCORES | _OTHERS | _extreme_names("floor") | _extreme_names("ceiling")

NAMES = tuple(_ALL)
WIDTHS = np.array(list(_ALL.values()))
Z_SCORES = len(_Z_SCORES)
FIRST_FLOOR = Z_SCORES + len(_OTHERS)
# The rows as they are for the series upside down: floors and ceilings change places.
MIRRORED = np.r_[:FIRST_FLOOR, np.roll(np.arange(FIRST_FLOOR, len(NAMES)), len(EXTREMES) + 1)]

FINEST = 1e-7  # of the series' range: noise under this is taken to be this
WILDEST = 1e15  # units of the noise at which a value is clipped, so that single precision holds its square
LARGEST = 1e6  # usual sizes at which a contrast is clipped
QUANTILE_SAMPLES = 1000
FEW_TAPS = 11  # up to which NumPy correlates in a loop of its own, five times as fast


class Form(NamedTuple):
    """The samples that are present, as they are or variance-stabilised, in units of their noise.

    Attributes:
        raw: With their season.
        adjusted: Without it.
        clipped: That, with its spikes clipped.
    """

    raw: FloatArray
    adjusted: FloatArray
    clipped: FloatArray


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The contrasts of one series, over the samples that are present.

    Attributes:
        linear: The series.
        stable: The series under its variance-stabilising transform. Without one, this is `linear`.
        ranks: The standardised ranks of `stable`, without its season.
        curves: A row for each of `NAMES`, over its usual size. Entry `t` speaks of a step just before `t`.
        usual: Each row's usual size, over that in white noise.
        middle: Each row's median size, over its usual size.
        unit: The noise of `linear`, in the units of the samples.
    """

    linear: Form
    stable: Form
    ranks: FloatArray
    curves: Table
    usual: FloatArray
    middle: FloatArray
    unit: float

    @classmethod
    def of(cls, samples: Samples) -> Self:
        unit = max(noise_of(samples.readings), 3 * samples.quantisation.floor, FINEST)
        raw = adjusted = (samples.readings / unit).clip(-WILDEST, WILDEST)
        if samples.season is not None:
            raw = (samples.as_given / unit).clip(-WILDEST, WILDEST)
        median = (samples.median / unit).clip(-WILDEST, WILDEST)
        linear = Form(raw, adjusted, _clipped(adjusted, median, samples.min_segment))
        stable = _stabilised(samples) or linear
        ranks = _ranks(stable.adjusted)
        rows = _rows(linear, stable, ranks, samples.stabiliser.sign if samples.stabiliser else 0)

        sizes = np.abs([row[1 :: len(raw) // QUANTILE_SAMPLES + 1] for row in rows], dtype=np.float32)
        sizes.sort()
        middle = sizes[:, sizes.shape[1] // 2].astype(float) / 0.674
        high = sizes[:, sizes.shape[1] * 9 // 10].astype(float) / 1.645
        # A step fills much of a wide contrast of a short series, so there the median alone is its usual size.
        high[len(raw) <= 30 * WIDTHS] = 0
        least = np.where(np.arange(len(rows)) < FIRST_FLOOR, 0.5, 0.05)
        usual = np.maximum(np.maximum(middle, high), least)
        curves = np.empty((len(rows), len(raw)), np.float32)
        for curve, row, size in zip(curves, rows, usual, strict=True):
            np.multiply(row, 1 / size, out=curve, casting="same_kind")
        curves.clip(-LARGEST, LARGEST, out=curves)
        return cls(linear, stable, ranks, curves, usual, middle / usual, unit)

    def __len__(self) -> int:
        return len(self.ranks)

    def row(self, name: str) -> Table:
        return self.curves[NAMES.index(name)]  # type: ignore[no-any-return]


def _stabilised(samples: Samples) -> Form | None:
    if samples.stabiliser is None:
        return None
    adjusted = raw = samples.stabiliser(samples.as_given)
    least = FINEST
    if samples.stable_season is not None:
        season = samples.stable_season[samples.present]
        adjusted = raw - season
        least += 3 * SEASON_ERROR * np.ptp(season)
    unit = max(noise_of(adjusted), least)
    adjusted = (adjusted / unit).clip(-WILDEST, WILDEST)
    median = running_median(adjusted, samples.min_segment)
    return Form(
        (raw / unit).clip(-WILDEST, WILDEST), adjusted, _clipped(adjusted, median, samples.min_segment)
    )


def _rows(linear: Form, stable: Form, ranks: FloatArray, sign: int) -> list[FloatArray]:
    """The contrasts, in the order of `NAMES`. The noise grows with the level if `sign` is 1."""
    steps = dict(zip(JUMPS, jumps(linear.clipped, JUMPS), strict=True))
    matched = _matched_filters(linear.clipped, weighted=True)
    medians = {width: _median_contrast(linear.adjusted, width) for width in MEDIANS}
    extremes = {each: _extreme_contrasts(linear.raw, *each) for each in EXTREMES}
    raw_medians = [medians[width] for width in FEW_MEDIANS]
    if stable is linear:
        stable_scores = [*(steps[shape] for shape in STABLE_JUMPS), matched[0]]
        stable_medians = raw_medians
        stable_extremes = extremes[STABLE_EXTREME]
        noise = [np.zeros(len(ranks))] * len(RANKS)
    else:
        stable_scores = jumps(stable.clipped, STABLE_JUMPS) + _matched_filters(stable.clipped, weighted=False)
        stable_medians = [_median_contrast(stable.adjusted, width) for width in FEW_MEDIANS]
        stable_extremes = _extreme_contrasts(stable.raw, *STABLE_EXTREME)
        log_moves = np.log(np.abs(np.diff(linear.raw, prepend=linear.raw[1])) + 0.1)
        noise = jumps(sign * log_moves, tuple((half, 0) for half in RANKS))
    if linear.raw is not linear.adjusted:
        raw_medians = [_median_contrast(linear.raw, width) for width in FEW_MEDIANS]
    floors, ceilings = zip(*extremes.values(), stable_extremes, strict=True)
    return [
        *steps.values(),
        *matched,
        *stable_scores,
        *medians.values(),
        *stable_medians,
        *raw_medians,
        *jumps(ranks, tuple((half, 0) for half in RANKS)),
        *noise,
        *floors,
        *ceilings,
    ]


def noise_of(y: FloatArray) -> float:
    """The deviation of white noise that moves as `y` does. Rare events count, once the median is zero."""
    moves = np.diff(y)
    moves = np.sort(np.abs(moves - median_of(moves)))
    clipped = np.minimum(moves, moves[int(0.97 * len(moves)) - 1])
    return float(max(moves[len(moves) // 2] / 0.954, clipped.mean() / 2))


def _clipped(y: FloatArray, median: FloatArray, reach: int) -> FloatArray:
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


def _matched_filters(y: FloatArray, *, weighted: bool) -> list[FloatArray]:
    """The matched filter for a step under the series' spectrum. If `weighted`, also for uneven noise."""
    moves = np.diff(y, prepend=y[0])
    moves[1:] -= median_of(moves[1:])
    limit = 4 * np.minimum(np.abs(moves), 10).mean() + 1e-3
    clipped = moves.clip(-limit, limit)
    tail = np.zeros(min(MEMORY, len(y) // 6))
    covariances = np.correlate(np.append(clipped, tail), clipped)
    covariances[0] = covariances[0] * 1.001 + 1e-6
    whitener = np.r_[1, -linalg.solve_toeplitz(covariances[:-1], covariances[1:])]
    innovations = _correlated(np.concatenate([tail, moves]), whitener[::-1])
    even = _correlated(np.concatenate([innovations, tail]), whitener) / np.sqrt(whitener @ whitener)
    if not weighted:
        return [even]
    weights = 1 / (1.5 * running_median(np.abs(innovations), min(15, (len(y) - 1) // 2)) + 0.1) ** 2
    product = _correlated(np.concatenate([innovations * weights, tail]), whitener)
    return [even, product / np.sqrt(_correlated(np.concatenate([weights, tail]), whitener**2))]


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
