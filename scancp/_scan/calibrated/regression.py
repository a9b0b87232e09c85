"""Generalised least squares in one window: a trend, the steps already known, and AR(1) noise.

Everything here is in whitened space, where the noise is independent and of unit variance. The design is
orthonormalised a column at a time, so that one pass gives the fit at every rank of the trend.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, vector_kernel

MOST_RANK = 8  # directions of the trend: as many as the large network has hidden units
SLOPE = 1.5  # of the hidden units at their starting weights
TABLE_POINTS = 2049  # at which the hidden layer is tabulated: interpolation errs by a millionth
NEIGHBOURS = 3  # known steps on each side that a window takes in: samples beyond them add little
SPARE_ROWS = 3  # at the end of a workspace, for the use of whoever builds a design in it
NEGLIGIBLE = 1e-18  # share of a column's energy under which it repeats the columns before it


class Track(NamedTuple):
    """A series' usable samples, with what whitens their noise.

    Attributes:
        slot: Where each sample lies on the grid.
        x: Its time, in ticks.
        y: Its value.
        ar: Its AR(1) coefficient: how much of the previous sample's noise it inherits.
        weight: One over the deviation of the rest of its noise.
        opening: One over the deviation of all its noise, for when it opens a window.
        walls: The first sample of each stretch that no long gap cuts, and then the number of samples.
    """

    slot: IntArray
    x: FloatArray
    y: FloatArray
    ar: FloatArray
    weight: FloatArray
    opening: FloatArray
    walls: IntArray


@cache
def trend_table() -> FloatArray:
    """A level, a slope, and then the hidden layer's principal directions: a column each, gentlest first."""
    x = np.linspace(-1, 1, TABLE_POINTS)
    line = np.linalg.qr(np.c_[np.ones_like(x), x])[0]
    hidden = np.tanh(SLOPE / 2 * (x[:, None] - np.linspace(-1, 1, MOST_RANK)))
    curves = np.linalg.svd(hidden - line @ (line.T @ hidden), full_matrices=False)[0]
    return np.ascontiguousarray(np.c_[np.ones_like(x), x, curves[:, : MOST_RANK - 2] * np.sqrt(len(x))])


@kernel
def count_below(ordered: IntArray, value: int) -> int:
    """How many entries are less than `value`. Compiles far faster than `np.searchsorted`."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def place_window(walls: IntArray, cuts: IntArray, first: int, last: int, half: int) -> tuple[int, int]:
    """A window of `2 * half` samples about `first` to `last`. At a wall it keeps its length, off centre."""
    stretch = count_below(walls, first + 1)
    start = max(min((first + last) // 2 - half, walls[stretch] - 2 * half), walls[stretch - 1])
    stop = min(start + 2 * half, walls[stretch])
    before, after = count_below(cuts, first) - NEIGHBOURS - 1, count_below(cuts, last + 1) + NEIGHBOURS
    if before >= 0:
        start = max(start, cuts[before])
    if after < len(cuts):
        stop = min(stop, cuts[after])
    return start, stop


@vector_kernel
def dot(first: FloatArray, second: FloatArray, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@vector_kernel
def deflate(vector: FloatArray, unit: FloatArray, length: int) -> None:
    """Take the direction `unit` out of `vector`."""
    share = dot(vector, unit, length)
    for i in range(length):
        vector[i] -= share * unit[i]


@vector_kernel
def whiten_values(track: Track, start: int, stop: int, out: FloatArray) -> None:
    y, ar, weight = track.y[start:stop], track.ar[start:stop], track.weight[start:stop]
    out[0] = 0.0  # The first value is the origin, which keeps the digits of a series far from zero.
    for i in range(len(y) - 1):
        out[i + 1] = weight[i + 1] * (y[i + 1] - y[0] - ar[i + 1] * (y[i] - y[0]))


@vector_kernel
def whiten_step(track: Track, start: int, stop: int, cut: int, out: FloatArray) -> None:
    """A unit step that begins at sample `cut`. At `start`, that is the level."""
    ar, weight = track.ar[start:stop], track.weight[start:stop]
    for i in range(len(ar)):
        out[i] = weight[i] * (1 - ar[i]) if i > cut - start else 0.0
    out[cut - start] = track.opening[cut] if cut == start else track.weight[cut]


@vector_kernel
def build_design(
    track: Track,
    table: FloatArray,
    start: int,
    stop: int,
    cuts: IntArray,
    skip: int,
    rank: int,
    out: FloatArray,
) -> int:
    """Fill `out` with orthonormal rows: the level, the steps at `cuts` but `skip`, and the trend.

    Returns:
        The number of rows up to the last step. Each further row raises the trend's rank by one.
    """
    length, known = stop - start, 1
    whiten_step(track, start, stop, start, out[0])
    for cut in cuts[count_below(cuts, start + 1) : count_below(cuts, stop)]:
        if cut != skip:
            whiten_step(track, start, stop, cut, out[known])
            known += 1

    ar, weight = track.ar[start:stop], track.weight[start:stop]
    curves = out[-SPARE_ROWS - MOST_RANK : -SPARE_ROWS]
    _lay_curves(table, track.x[start:stop], rank, curves)
    for order in range(1, rank):
        curve, row = curves[order], out[known + order - 1]
        row[0] = track.opening[start] * curve[0]
        for i in range(length - 1):
            row[i + 1] = weight[i + 1] * (curve[i + 1] - ar[i + 1] * curve[i])
    for later in range(known + rank - 1):
        _orthonormalise(out, later, length)
    return known


@vector_kernel
def _lay_curves(table: FloatArray, x: FloatArray, rank: int, curves: FloatArray) -> None:
    """Stretch the trend's directions over the times `x`, a row each from row 1.

    Row 0 notes the length for which each pair was last laid without gaps: the next window is mostly alike.
    """
    gapless = x[-1] - x[0] == len(x) - 1
    stretch = (len(table) - 1) / max(x[-1] - x[0], 1.0) * (1 - 1e-12)
    for order in range(0, rank * (rank > 1), 2):  # Two at a time, which share their place in the table.
        if gapless and curves[0, order] == len(x):
            continue
        curves[0, order], one, other = len(x) * gapless, curves[order], curves[order + 1]
        if order == 0:
            for i in range(len(x)):
                other[i] = (x[i] - x[0]) * stretch / len(table) - 0.5
            continue
        for i in range(len(x)):
            place = (x[i] - x[0]) * stretch
            point = np.uint32(place)
            below, above, part = table[point], table[point + np.uint32(1)], place - point
            one[i] = below[order] + part * (above[order] - below[order])
            other[i] = below[order + 1] + part * (above[order + 1] - below[order + 1])


@vector_kernel
def _orthonormalise(rows: FloatArray, later: int, length: int) -> None:
    """Modified Gram–Schmidt for one row. Each pass also takes the product that the next one needs."""
    product, removed = 0.0, 0.0
    for i in range(length):
        product += rows[later, i] * rows[0, i]
    row = rows[later]
    for earlier in range(later):
        share, product = product, 0.0
        removed += share**2
        if earlier + 1 < later:
            for i in range(length):
                value = row[i] - share * rows[earlier, i]
                row[i], product = value, product + value * rows[earlier + 1, i]
        else:
            for i in range(length):
                value = row[i] - share * rows[earlier, i]
                row[i], product = value, product + value * value
    norm = 1 / np.sqrt(product) if product > NEGLIGIBLE * (removed + product) else 0.0
    for i in range(length):
        row[i] *= norm


def workspace(cuts: IntArray, half: int) -> FloatArray:
    """Room for the design of any window of `2 * half` samples, the trend's curves, and the spare rows."""
    most = (cuts.searchsorted(cuts + 2 * half) - np.arange(len(cuts))).max(initial=0)
    return np.zeros((most + 2 * MOST_RANK + SPARE_ROWS, max(2 * half, MOST_RANK)))


@vector_kernel
def score_steps(
    track: Track, start: int, stop: int, room: FloatArray, rows: int, first: int, out: FloatArray
) -> None:
    """The z-score of one more step at each sample from `first` on, for as many as `out` holds.

    `room` has the `rows` of the design, and the residual as its last. A whitened step is a spike at its
    sample and a tail after it, so one backward pass of running sums gives its product with each of them.
    """
    offset, length, count = first - start, stop - first, len(out)
    ar, weight, tail, energy = track.ar[first:stop], track.weight[first:stop], room[-2], room[-3]
    for i in range(length):
        tail[i] = weight[i] * (1 - ar[i])
    total = dot(tail[count:], tail[count:], length - count)
    for i in range(count - 1, -1, -1):
        energy[i] = total + weight[i] ** 2
        total += tail[i] ** 2
    for index in range(rows + 1):
        row = room[index if index < rows else -1, offset:]
        total = dot(row[count:], tail[count:], length - count)
        for i in range(count - 1, -1, -1):
            out[i] = total + weight[i] * row[i]
            total += tail[i] * row[i]
        if index < rows:
            for i in range(count):
                energy[i] -= out[i] ** 2
    floor = 1e-10 * dot(track.weight[start:], track.weight[start:], stop - start)
    for i in range(count):
        out[i] = out[i] / np.sqrt(energy[i]) if energy[i] > floor else 0.0
