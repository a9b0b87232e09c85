"""What the network is shown of a candidate. Nothing depends on units, and every move is turned upwards."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray, IntArray, kernel, median_of
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.contrasts import (
    FIRST_MEDIAN,
    FIRST_RAW,
    MIRRORED,
    WIDTHS,
    Contrasts,
    Table,
)
from scancp._scan.calibrated.samples import Samples

# Distances from the candidate that bound the bins in which the series is summed up: fine near, coarse far.
BINS = np.array([0, 1, 2, 3, 5, 8, 12, 17, 24, 34, 48, 72, 112, 176, 288, 512, 1024, 8192])
SUMMARIES = 5  # of a bin
BLOCK = 8  # samples over which the contrasts' sizes are pooled
_NEAR = WIDTHS // BLOCK + 1
# The ends of the flanks on which each contrast's size is taken, in blocks from a candidate.
FLANKS = np.array([-3 * _NEAR - 4, -_NEAR, _NEAR + 1, 3 * _NEAR + 5])
RIVAL_PARTS, RIVAL_RANK = 16, 4  # the rival of a contrast is the peak of the part that ranks so
LIKE_ROWS = FIRST_MEDIAN + np.array([0, 1, 3, 4])  # the contrasts in which like moves are counted
LAGS = (1, 2, 4, 16, 64)  # at which the series' moves show what kind it is
LONG_PAUSE = 300  # usual spacings, beyond which all gaps are alike
REACH = 24  # samples by which the network may move a candidate
OFFSETS = np.arange(-REACH, REACH + 1)
KNOWN_SIDE = 48  # samples on each side that show what values it takes


@dataclass(frozen=True, eq=False)
class Evidence:
    """One series, ready to be asked about candidates.

    Attributes:
        samples: The series.
        contrasts: Its contrasts.
        detector: The networks' detector at each slot, where there is one.
    """

    samples: Samples
    contrasts: Contrasts
    detector: FloatArray | None

    def of(self, candidates: Candidates) -> Table:
        """A row a candidate."""
        before, after, scale = self._levels(candidates.at)
        c, room = self.contrasts, np.minimum(candidates.at, 1024)
        view = np.zeros((len(room), 2 * (len(BINS) - 1) * SUMMARIES + 2), np.float32)
        _surroundings(c.plain, c.calm, c.raw, *candidates, (before + after) / 2, scale, BINS, view)
        parts = [
            *self._contrasts_at(candidates),
            _squashed(view),
            np.arcsinh(candidates.way * (after - before) / scale),
            np.log(scale) / 2,
            np.log(room) / 2 - 2,
            np.log(np.minimum(len(c.raw) - candidates.at, 1024)) / 2 - 2,
            self._likes(candidates),
            self._echoes(candidates),
            self._pauses(candidates.at),
            self._detector_at(candidates.at),
            candidates.way[:, None] * self._lean,
            np.broadcast_to(self._kind, (len(room), len(self._kind))),
        ]
        table = np.concatenate(
            [part[:, None] if part.ndim == 1 else part for part in parts], axis=1, dtype=np.float32
        )
        return np.asarray(table.clip(-6, 6, out=table))

    def around(self, candidates: Candidates) -> Table:
        """What speaks for each position near each candidate: by candidate, by offset and by view."""
        c, way = self.contrasts, candidates.way[:, None, None]
        at = (candidates.at[:, None] + OFFSETS).clip(1, len(c.raw) - 1)
        curves = c.curves.T[at]
        curves = np.where(way > 0, curves, -curves[:, :, MIRRORED])
        squares = np.maximum(curves[:, :, :FIRST_MEDIAN], 0) ** 2 / 2
        before, after, _ = self._levels(candidates.at)
        sides = np.zeros((*at.shape, 5))
        _sides(c.plain, c.raw, *candidates, before, after, sides)
        views = [
            np.maximum(_squashed(curves) - _squashed(curves.max(axis=1, keepdims=True)), -4),
            below_peak(np.concatenate([squares, sides.cumsum(axis=1)], axis=2)),
            np.log(self._spacing[at])[:, :, None] / 2,
            np.broadcast_to(-np.abs(OFFSETS)[:, None] / REACH, (*at.shape, 1)),
        ]
        return np.concatenate(views, axis=2, dtype=np.float32)

    def _levels(self, at: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The level just before and just after, and a scale that holds both the move and the noise."""
        plain, span = self.contrasts.plain, np.arange(min(self.samples.min_segment, 10) | 1)
        before = median_of(plain[(at[:, None] - 1 - span).clip(0)])
        after = median_of(plain[(at[:, None] + span).clip(max=len(plain) - 1)])
        return before, after, np.hypot(after - before, 1.0)

    def _contrasts_at(self, candidates: Candidates) -> list[Table]:
        """Each contrast over its usual size, its size in white noise, its rival, and its size nearby."""
        c, (at, way), (rival, nearby) = self.contrasts, candidates, self._sizes
        own = c.curves.T[at]
        sizes = 2, 4 / c.usual, rival, nearby.T[at // BLOCK]
        ratios = np.array([_squashed(own / size) for size in sizes])
        downward = np.flatnonzero(way < 0)
        ratios[:, downward] = -ratios[:, downward][:, :, MIRRORED]
        return list(ratios)

    @cached_property
    def _sizes(self) -> tuple[Table, Table]:
        """Half of each contrast's rival, and twice its size on the two flanks of each block."""
        curves = self.contrasts.curves
        parts = np.arange(RIVAL_PARTS) * curves.shape[1] // RIVAL_PARTS
        peaks = np.maximum.reduceat(np.abs(curves), parts, axis=1)
        blocks = np.minimum(np.abs(curves[:, BLOCK // 2 :: BLOCK]), 8)
        nearby = (_on_flanks(blocks) + 1) / (_on_flanks(np.ones_like(blocks[:1])) + 1)
        return (np.sort(peaks, axis=1)[:, -RIVAL_RANK] + 0.5) / 2, 2 * (nearby + 0.05)

    def _likes(self, candidates: Candidates) -> FloatArray:
        """How often the series moves nearly as far or further, the same way and the other, by width."""
        columns, upward = [], candidates.way > 0
        for row, ordered in zip(LIKE_ROWS, self._ordered, strict=True):
            bounds = np.outer([0.37, 0.83], np.abs(self.contrasts.curves[row, candidates.at]) + 0.01)
            up, down = len(ordered) - ordered.searchsorted(bounds), ordered.searchsorted(-bounds, "right")
            counts = np.where(upward, [up, down], [down, up]).swapaxes(0, 1).reshape(4, -1)
            columns.append(np.log1p(counts / WIDTHS[row]) / 2)
        return np.concatenate(columns).T

    @cached_property
    def _ordered(self) -> FloatArray:
        return np.sort(self.contrasts.curves[LIKE_ROWS]).astype(float)

    def _echoes(self, candidates: Candidates) -> FloatArray:
        """What the series does a cycle or two away, with its season and without, over what it does here."""
        periods, (at, way) = self.samples.periods, candidates
        if not periods:
            return np.zeros((len(at), 8))
        ticks, columns = self.samples.ticks[self.samples.present], []
        for period in (periods[0], periods[-1]):
            there = np.searchsorted(ticks, ticks[at, None] + period * np.array([-2, -1, 1, 2]) - 0.5)
            there = (there[:, :, None] + np.arange(-2, 3)).clip(0, len(ticks) - 1)
            for row in (FIRST_MEDIAN + 2, FIRST_RAW + 1):
                curve = self.contrasts.curves[row]
                echoes = (curve[there] * way[:, None, None]).max(axis=2) / np.hypot(curve[at], 1)[:, None]
                columns += [echoes.max(axis=1), median_of(echoes)]
        return np.asarray(np.arcsinh(columns).T)

    @cached_property
    def _spacing(self) -> FloatArray:
        """The time from the sample before, over the usual."""
        spacing = np.diff(self.samples.ticks[self.samples.present], prepend=self.samples.ticks[0] - 1)
        return np.asarray(spacing / median_of(spacing).clip(1)).clip(0.5, LONG_PAUSE)

    def _pauses(self, at: IntArray) -> FloatArray:
        spacing = self._spacing[(at[:, None] + np.arange(-12, 13)).clip(1, len(self._spacing) - 1)]
        return np.log([spacing[:, 12], spacing[:, 10:15].max(axis=1), spacing.max(axis=1)]).T / 2

    def _detector_at(self, at: IntArray) -> FloatArray:
        """Whether the detector reaches here, and its root over the noise, its usual size and its peak."""
        if self.detector is None:
            return np.zeros((len(at), 4))
        reaches, root, usual = self._detector_root
        peak = root[(at[:, None] + OFFSETS).clip(0, len(root) - 1)].max(axis=1) + 0.5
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
    def _moves(self) -> FloatArray:
        """Quantiles of the series' moves, from the 1st percentile to the 99th: a row a lag."""
        y = self.contrasts.plain
        moves = [np.sort(y[lag:] - y[:-lag]) for lag in np.minimum(LAGS, len(y) // 3)]
        moves.append(np.sort(y - self.samples.median / self.contrasts.unit))
        lows = [(len(each) * np.array([0.01, 0.1, 0.25])).astype(int) for each in moves]
        return np.array([each[np.append(low, -1 - low[::-1])] for each, low in zip(moves, lows, strict=True)])

    @cached_property
    def _lean(self) -> FloatArray:
        """How much further the series moves up than down."""
        down, up = self._moves[:, :3], self._moves[:, :2:-1]
        return np.asarray((up + down) / (np.abs(up) + np.abs(down) + 0.1)).ravel()

    @cached_property
    def _kind(self) -> FloatArray:
        """What holds for the whole series."""
        c, samples = self.contrasts, self.samples
        spreads = self._moves[:, :2:-1] - self._moves[:, :3]
        periods = np.log1p(samples.periods or (0,))[[0, -1]] / 3
        return np.concatenate(
            [
                np.log(spreads + 0.1).ravel() / 2,
                (np.log(c.usual) + np.log(c.usual[MIRRORED]))[::2] / 4,
                (c.middle + c.middle[MIRRORED])[::2] - 1,
                periods,
                [
                    np.log(len(c.raw)) / 2 - 3,
                    np.log(min(samples.min_segment, 32) / 12),
                    2 * np.mean(np.abs(np.diff(c.raw)) < 1e-3),
                    2 * np.mean(~samples.lively),
                    np.log1p(np.std(c.raw - c.plain)) / 2,
                    np.log1p(samples.grain.quantum / c.unit),
                    samples.grain.least_shift > 0,
                    np.log(self._spacing).mean(),
                    np.log1p(np.count_nonzero(self._spacing > 20)) / 2,
                ],
            ]
        )


def _on_flanks(blocks: Table) -> Table:
    """For each contrast, the sum over both flanks of each block. One row of `blocks` may stand for all."""
    (rows, count), margin = blocks.shape, FLANKS.max()
    sums = np.zeros((rows, count + 1 + 2 * margin), np.float32)
    blocks.cumsum(axis=1, out=sums[:, margin + 1 : -margin])
    sums[:, -margin:] = sums[:, -margin - 1, None]
    moved = sliding_window_view(sums, count + 1, axis=1)
    far, near, after, beyond = moved[np.arange(rows), FLANKS + margin]
    return np.asarray(near - far + beyond - after)


def _squashed(values: NDArray[np.floating]) -> Table:
    """`np.arcsinh` in single precision, from the functions that NumPy has vectorised on every processor."""
    single = values.clip(-1e18, 1e18).astype(np.float32, copy=False)
    return np.asarray(np.copysign(np.log(np.abs(single) + np.sqrt(single * single + 1)), single))


def below_peak(likelihood: FloatArray) -> Table:
    """Log likelihoods by offset, less their peak, on a scale that is linear near it."""
    return np.maximum(_squashed((likelihood - likelihood.max(axis=1, keepdims=True)) / 4), -4)


@kernel
def _surroundings(
    plain: FloatArray,
    calm: FloatArray,
    raw: FloatArray,
    at: IntArray,
    way: IntArray,
    middles: FloatArray,
    scales: FloatArray,
    bins: IntArray,
    out: Table,
) -> None:
    """For each bin on each side: its mean, lowest, highest, roughness, and share above the middle.

    Then, for each side, how long it is until the series is back across the middle.
    """
    count = len(bins) - 1
    for k in range(len(at)):
        middle, per_unit = middles[k], 2 / scales[k]
        raw_middle, turned = middle + raw[at[k]] - plain[at[k]], way[k] * per_unit
        for side in range(2):
            step = 2 * side - 1
            first, room = at[k] - 1 + side, len(plain) - at[k] if side else at[k]
            for place in range(count):
                width = min(bins[place + 1], room) - bins[place]
                if width <= 0:
                    break
                stride, total, rough, above, low, high = 1 + width // 128, 0.0, 0.0, 0, np.inf, -np.inf
                seen, start = (width + stride - 1) // stride, first + step * bins[place]
                for taken in range(seen):
                    t = start + step * stride * taken
                    here, nearer = np.uint64(t), np.uint64(t - step)  # Unsigned, they need no wrapping.
                    low, high = low if low < raw[here] else raw[here], high if high > raw[here] else raw[here]
                    total += calm[here] - middle
                    rough += abs(plain[here] - plain[nearer])
                    above += (plain[here] - middle > 1e-3) - (plain[here] - middle < -1e-3)
                column, share = (side * count + place) * SUMMARIES, 1 / seen
                low, high = turned * (low - raw_middle), turned * (high - raw_middle)
                out[k, column], out[k, column + 4] = turned * total * share, way[k] * above * share
                out[k, column + 1], out[k, column + 2] = min(low, high), max(low, high)
                out[k, column + 3] = np.log(rough * share * per_unit + 0.02)
            away = back = 0
            while back < 3 and away < min(room, 512):
                across = step * way[k] * (plain[first + step * away] - middle) < -1e-3
                away, back = away + 1, (back + 1) * across
            out[k, -1 - side] = np.log(away) - 3


@kernel
def _sides(
    plain: FloatArray,
    raw: FloatArray,
    at: IntArray,
    way: IntArray,
    before: FloatArray,
    after: FloatArray,
    out: FloatArray,
) -> None:
    """How much more each sample near a candidate looks like the old side than the new.

    By its place between the levels, softly and strictly; by lying under all of the new side or over all of
    the old; and by its distance from the nearest value of each side.
    """
    for k in range(len(at)):
        middle, size = (before[k] + after[k]) / 2, max(abs(after[k] - before[k]), 0.5)
        for t in range(max(at[k] - REACH, 0), min(at[k] + REACH, len(plain))):
            ceiling, old = _beside(raw, max(at[k] - KNOWN_SIDE, 0), at[k] - 1, t, way[k], 10 * size)
            floor, new = _beside(raw, at[k] + 1, min(at[k] + KNOWN_SIDE, len(raw)), t, -way[k], 10 * size)
            share, offset = way[k] * (middle - plain[t]) / size, t - at[k] + REACH + 1
            out[k, offset, 0] = 2 * min(max(share, -1.0), 1.0)
            out[k, offset, 1] = 2 * min(max(8 * share, -1.0), 1.0)
            out[k, offset, 2] = 3 * min(max(-(floor + way[k] * raw[t]) / size * 4, 0.0), 1.0) - 0.3
            out[k, offset, 3] = 0.3 - 3 * min(max((way[k] * raw[t] - ceiling) / size * 4, 0.0), 1.0)
            out[k, offset, 4] = np.log((new + 0.03 * size) / (old + 0.03 * size))


@kernel
def _beside(raw: FloatArray, start: int, stop: int, t: int, way: int, far: float) -> tuple[float, float]:
    """The highest of a side's samples, turned by `way`, and how near one comes to `t`. Neighbours aside."""
    highest, nearest = -np.inf, far
    for other in range(start, stop):
        if abs(other - t) > 1:
            value = raw[np.uint64(other)]
            height, distance = way * value, abs(value - raw[t])
            highest = highest if highest > height else height
            nearest = nearest if nearest < distance else distance
    return highest, nearest
