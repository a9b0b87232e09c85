"""Move the regression window along a track: score every position, or fit what the steps leave."""

from typing import Any

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, kernel
from scancp._scan.calibrated.regression import (
    MOST_RANK,
    Track,
    build_design,
    deflate,
    dot,
    place_window,
    score_steps,
    trend_table,
    whiten_values,
    workspace,
)

RANK_PENALTY = 5.0  # squared deviations that one more direction of the trend must explain
SAMPLES_PER_RANK = 6  # a short window gets fewer directions, or they would imitate a step
NO_STEP: Any = np.int64(-1)  # For a plain number, Numba would compile a function once more.


@kernel
def most_rank(length: int) -> int:
    """The most flexible trend that a window of `length` samples may take."""
    return min(max(length // SAMPLES_PER_RANK, min(4, length // 3), 1), MOST_RANK)


def scan(track: Track, cuts: IntArray, half: int, rank: int, wanted: BoolArray) -> FloatArray:
    """Score one more step at each `wanted` sample and those near it, given the steps at `cuts`."""
    firsts, scores = track.walls[:-1] + 1, np.zeros(len(track.y))
    # One window serves its middle third, which costs a twentieth of the power and saves most of the work.
    ranges = _table(firsts, track.walls[1:], max(2 * half // 3, 1), NO_STEP, half, rank, firsts)
    _score_ranges(track, trend_table(), cuts, ranges, wanted, workspace(cuts, half), scores)
    return scores


def profiles(
    track: Track, cuts: IntArray, at: IntArray, halves: IntArray, ranks: IntArray, ranges: IntArray
) -> FloatArray:
    """Score the step at each sample of `at` as if it lay elsewhere, given the other steps.

    Returns:
        A row a step, which runs over the slots from `ranges[k, 0]` up to `ranges[k, 1]`, and is then zero.
    """
    longest, count = (ranges[:, 1] - ranges[:, 0]).max(initial=1), len(track.y)
    slots, stretch = ranges[:, :1] + np.arange(longest), track.walls.searchsorted(at, "right")
    samples, places = track.slot.searchsorted(slots), longest * np.arange(len(at))
    first = np.maximum(np.maximum(samples[:, 0], track.walls[stretch - 1] + 1), at - halves + 2)
    last = np.minimum(track.slot.searchsorted(ranges[:, 1] - 1) + 1, track.walls.take(stretch, mode="clip"))
    last = np.minimum(last, at + halves - 1)
    scores, room = np.zeros(longest * len(at)), workspace(cuts, halves.max(initial=1))
    table = _table(first, last, count, at, halves, ranks, places)
    _score_ranges(track, trend_table(), cuts, table, np.ones(count, bool), room, scores)
    scored = (samples >= first[:, None]) & (samples < last[:, None]) & (slots < ranges[:, 1:])
    return np.where(scored, scores.take(samples + (places - first)[:, None], mode="clip"), 0.0)


def _table(first: IntArray, *others: IntArray | int) -> IntArray:
    table = np.empty((1 + len(others), len(first)), np.int64)
    for row, each in enumerate((first, *others)):
        table[row] = each
    return table


@kernel
def _score_ranges(
    track: Track,
    table: FloatArray,
    cuts: IntArray,
    ranges: IntArray,
    wanted: BoolArray,
    room: FloatArray,
    out: FloatArray,
) -> None:
    """Score ranges of samples.

    `ranges` has a column each: its first sample, the one after its last, how many share a window, the step
    that is left out, the window's half-width, the trend's rank, and where its scores go in `out`.
    """
    residual = room[-1]
    for k in range(ranges.shape[1]):
        begin, end, stride, skip = ranges[0, k], ranges[1, k], ranges[2, k], ranges[3, k]
        half, rank, moved = ranges[4, k], ranges[5, k], ranges[6, k] - begin
        for first in range(begin, end, stride):
            last, sample = min(first + stride, end), first
            while sample < last and not wanted[sample]:
                sample += 1
            if sample == last:
                continue
            start, stop = place_window(track.walls, cuts, first, last - 1, half)
            rows = build_design(track, table, start, stop, cuts, skip, rank, room) + rank - 1
            whiten_values(track, start, stop, residual)
            for row in range(rows):
                deflate(residual, room[row], stop - start)
            score_steps(track, start, stop, room, rows, first, out[first + moved : last + moved])


def residuals(track: Track, cuts: IntArray, half: int) -> tuple[FloatArray, float]:
    """What the steps and a local trend leave, with the trend as flexible as each window asks.

    Returns:
        The residuals, and the share of their degrees of freedom that the fits used up.
    """
    out = np.zeros(len(track.y))
    return out, _leave(track, trend_table(), cuts, half, workspace(cuts, half), out) / len(out)


@kernel
def _leave(
    track: Track, table: FloatArray, cuts: IntArray, half: int, room: FloatArray, out: FloatArray
) -> float:
    residual, used = room[-1], 0.0
    for stretch in range(len(track.walls) - 1):
        begin, end = track.walls[stretch], track.walls[stretch + 1]
        stride = half if end - begin > 2 * half else 2 * half
        for first in range(begin, end, stride):
            last = min(first + stride, end)
            start, stop = place_window(track.walls, cuts, first, last, half)
            length, rank = stop - start, most_rank(stop - start)
            known = build_design(track, table, start, stop, cuts, NO_STEP, rank, room)
            whiten_values(track, start, stop, residual)
            rows, gain, best = known, 0.0, 0.0
            for row in range(known, known + rank - 1):
                gain += dot(residual, room[row], length) ** 2 - RANK_PENALTY
                if gain > best:
                    rows, best = row + 1, gain
            for row in range(rows):
                deflate(residual, room[row], length)
            noise = residual[0] / track.opening[start]
            for sample in range(start, last):
                if sample > start:
                    noise = track.ar[sample] * noise + residual[sample - start] / track.weight[sample]
                if sample >= first:
                    out[sample] = noise
            used += (last - first) * rows / length
    return used
