"""What the networks are shown of a candidate. Nothing depends on units, and every move is turned upwards.

The features come in named groups. `NAMES` has the name of every column.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray, IntArray, median_of
from scancp._scan.calibrated import contrasts, neighbourhood, recurrence
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.contrasts import MIRRORED, WIDTHS, Contrasts, Table
from scancp._scan.calibrated.neighbourhood import COARSE_BINS, FINE_BINS, squashed
from scancp._scan.calibrated.samples import Samples

BLOCK = 8  # samples over which the contrasts' sizes are pooled
_NEAR = WIDTHS // BLOCK + 1
# The ends of the flanks on which each contrast's size is taken, in blocks from a candidate.
FLANKS = np.array([-3 * _NEAR - 4, -_NEAR, _NEAR + 1, 3 * _NEAR + 5])
RIVAL_PARTS = 16  # of the series, each of which has a peak of each contrast
RIVAL_RANK = 4  # The peak that ranks so is the contrast's rival.
LAGS = (1, 2, 4, 16, 64)  # at which the series' moves show what kind of series it is
PERCENTILES = (1, 10, 25)
LONG_PAUSE = 300  # usual spacings, beyond which all gaps are alike
LONGEST_SIDE = 1024  # samples, beyond which all sides are alike
WINDOW_REACH = 24  # samples within which the window fits' detector has its local peak
LIMIT = 6  # on every feature


def _each(*parts: tuple[object, ...]) -> tuple[str, ...]:
    return tuple(" ".join(map(str, words)) for words in product(*parts))


_MOVES = _each((*(f"moves at lag {lag}" for lag in LAGS), "residuals"), ("at percentile",), PERCENTILES)
NAMES: dict[str, tuple[str, ...]] = {
    "contrasts": _each(("over usual:", "in white noise:", "over rival:", "over nearby:"), contrasts.NAMES),
    "neighbourhood": neighbourhood.names(FINE_BINS),
    "stable neighbourhood": neighbourhood.names(COARSE_BINS),
    "room": ("samples before", "samples after"),
    "similar moves": recurrence.SIMILAR_NAMES,
    "recurrence": recurrence.ECHO_NAMES,
    "gaps": _each(("longest pause within",), (0, 2, 12)),
    "window fits": ("reach here", "over noise", "over usual", "over local peak"),
    "skew": (*_MOVES, "zero is below"),
    "profile": (
        *_each(("spread of",), _MOVES),
        *_each(("usual size of", "median size of"), contrasts.NAMES[::2]),
        *("shortest period", "longest period", "length", "min_segment", "ties", "stuck", "seasonal strength"),
        *("quantum", "rounded drift", "spacing", "long gaps", "curvature of the transform"),
    ),
}


@dataclass(frozen=True, eq=False)
class Features:
    """One series, ready to be asked about candidates.

    Attributes:
        samples: The series.
        contrasts: Its contrasts.
        detector: The detector of the window fits at each slot, where there is one.
    """

    samples: Samples
    contrasts: Contrasts
    detector: FloatArray | None

    def of(self, candidates: Candidates) -> Table:
        """A row a candidate, and a column for each of `NAMES`."""
        return as_table(self.groups(candidates))

    def groups(self, candidates: Candidates) -> dict[str, NDArray[np.floating]]:
        at, sign = candidates
        series = self.contrasts
        segment = self.samples.min_segment
        room = np.minimum([at, len(series) - at], LONGEST_SIDE).T
        return {
            "contrasts": self._contrasts_at(candidates),
            "neighbourhood": neighbourhood.summary(series.linear, candidates, FINE_BINS, segment),
            "stable neighbourhood": neighbourhood.summary(series.stable, candidates, COARSE_BINS, segment),
            "room": np.log(room) / 2 - 2,
            "similar moves": recurrence.similar_moves(self._ordered, series, candidates),
            "recurrence": recurrence.echoes(self.samples, series, candidates),
            "gaps": self._pauses(at),
            "window fits": self._detector_at(at),
            "skew": sign[:, None] * self._skew,
            "profile": np.broadcast_to(self._profile, (len(at), len(self._profile))),
        }

    @cached_property
    def spacing(self) -> FloatArray:
        """The time from the sample before, over the usual."""
        spacing = np.diff(self.samples.ticks[self.samples.present], prepend=self.samples.ticks[0] - 1)
        return np.asarray(spacing / median_of(spacing).clip(1)).clip(0.5, LONG_PAUSE)

    def _contrasts_at(self, candidates: Candidates) -> Table:
        """Each contrast over its usual size, its size in white noise, its rival, and its size nearby."""
        rival, nearby = self._sizes
        sizes = np.empty((len(candidates.at), 4, len(WIDTHS)), np.float32)
        sizes[:, 0] = 2
        sizes[:, 1] = 4 / self.contrasts.usual
        sizes[:, 2] = rival
        sizes[:, 3] = nearby.T[candidates.at // BLOCK]
        ratios = squashed(self.contrasts.curves.T[candidates.at, None] / sizes)
        downward = np.flatnonzero(candidates.sign < 0)
        ratios[downward] = -ratios[downward][:, :, MIRRORED]
        return ratios.reshape(len(ratios), 4 * len(WIDTHS))

    @cached_property
    def _sizes(self) -> tuple[Table, Table]:
        """Half of each contrast's rival, and twice its size on the two flanks of each block."""
        curves = self.contrasts.curves
        parts = np.arange(RIVAL_PARTS) * curves.shape[1] // RIVAL_PARTS
        peaks = np.maximum.reduceat(np.abs(curves), parts, axis=1)
        blocks = np.minimum(np.abs(curves[:, BLOCK // 2 :: BLOCK]), 8)
        nearby = (_on_flanks(blocks) + 1) / (_on_flanks(np.ones_like(blocks[:1])) + 1)
        return (np.sort(peaks, axis=1)[:, -RIVAL_RANK] + 0.5) / 2, 2 * (nearby + 0.05)

    @cached_property
    def _ordered(self) -> Table:
        return recurrence.ordered_moves(self.contrasts)

    def _pauses(self, at: IntArray) -> FloatArray:
        spacing = self.spacing[(at[:, None] + np.arange(-12, 13)).clip(1, len(self.spacing) - 1)]
        return np.log([spacing[:, 12], spacing[:, 10:15].max(axis=1), spacing.max(axis=1)]).T / 2

    def _detector_at(self, at: IntArray) -> FloatArray:
        if self.detector is None:
            return np.zeros((len(at), len(NAMES["window fits"])))
        reaches, root, usual = self._detector_root
        near = at[:, None] + np.arange(-WINDOW_REACH, WINDOW_REACH + 1)
        peak = root.take(near, mode="clip").max(axis=1) + 0.5
        own = root[at]
        return np.column_stack([reaches[at], np.arcsinh(own / 4), np.arcsinh(own / usual), own / peak])

    @cached_property
    def _detector_root(self) -> tuple[BoolArray, FloatArray, float]:
        assert self.detector is not None
        detector = self.detector[self.samples.present]
        reaches = np.isfinite(detector)
        root = np.sqrt(np.where(reaches, detector, 0).clip(0)) / self.contrasts.unit
        return reaches, root, median_of(root[reaches]) + 0.5 if reaches.any() else 1

    @cached_property
    def _moves(self) -> tuple[FloatArray, FloatArray]:
        """The low percentiles of the series' moves, and the high ones that mirror them."""
        y = self.contrasts.linear.adjusted
        moves = [y[lag:] - y[:-lag] for lag in np.minimum(LAGS, len(y) // 3)]
        moves.append(y - self.samples.median / self.contrasts.unit)
        moves = [np.sort(each[:: len(each) // 2000 | 1]) for each in moves]
        pairs = [(each, len(each) * percent // 100) for each in moves for percent in PERCENTILES]
        return np.array([each[k] for each, k in pairs]), np.array([each[-1 - k] for each, k in pairs])

    @cached_property
    def _skew(self) -> FloatArray:
        """How much further the series moves up than down, and on which side its zero lies."""
        down, up = self._moves
        stabiliser = self.samples.stabiliser
        return np.append(
            (up + down) / (np.abs(up) + np.abs(down) + 0.1), stabiliser.sign if stabiliser else 0
        )

    @cached_property
    def _profile(self) -> FloatArray:
        """What holds for the whole series."""
        series = self.contrasts
        samples = self.samples
        down, up = self._moves
        return np.concatenate(
            [
                np.log(up - down + 0.1) / 2,
                (np.log(series.usual) + np.log(series.usual[MIRRORED]))[::2] / 4,
                (series.middle + series.middle[MIRRORED])[::2] - 1,
                np.log1p(samples.periods or (0,))[[0, -1]] / 3,
                [
                    np.log(len(series)) / 2 - 3,
                    np.log(min(samples.min_segment, 32) / 12),
                    2 * np.mean(np.abs(np.diff(series.linear.raw)) < 1e-3),
                    2 * np.mean(~samples.unstuck),
                    np.log1p(np.std(series.linear.raw - series.linear.adjusted)) / 2,
                    np.log1p(samples.quantisation.quantum / series.unit),
                    samples.quantisation.least_shift > 0,
                    np.log(self.spacing).mean(),
                    np.log1p(np.count_nonzero(self.spacing > 20)) / 2,
                    np.log1p(1 / samples.stabiliser.offset) / 2 if samples.stabiliser else 0,
                ],
            ]
        )


def as_table(groups: dict[str, NDArray[np.floating]]) -> Table:
    """The groups side by side, within the limits that the networks were trained on."""
    table = np.concatenate(list(groups.values()), axis=1, dtype=np.float32)
    return np.asarray(table.clip(-LIMIT, LIMIT, out=table))


def _on_flanks(blocks: Table) -> Table:
    """For each contrast, the sum over both flanks of each block. One row of `blocks` may stand for all."""
    rows, count = blocks.shape
    margin = FLANKS.max()
    sums = np.zeros((rows, count + 1 + 2 * margin), np.float32)
    blocks.cumsum(axis=1, out=sums[:, margin + 1 : -margin])
    sums[:, -margin:] = sums[:, -margin - 1, None]
    moved = sliding_window_view(sums, count + 1, axis=1)
    far, near, after, beyond = moved[np.arange(rows), FLANKS + margin]
    return np.asarray(near - far + beyond - after)
