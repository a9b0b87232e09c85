"""Move the regression window along a track: score every position, or fit what the steps leave."""

from typing import Any

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, kernel
from scancp._scan.calibrated.regression import (
    MOST_RANK,
    Track,
    build_design,
    count_below,
    deflate,
    dot,
    place_window,
    score_steps,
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


@kernel
def _score_range(
    track: Track,
    table: FloatArray,
    cuts: IntArray,
    skip: int,
    first: int,
    half: int,
    rank: int,
    room: FloatArray,
    out: FloatArray,
) -> None:
    start, stop = place_window(track.walls, cuts, first, first + len(out) - 1, half)
    rows = build_design(track, table, start, stop, cuts, skip, rank, room) + rank - 1
    residual = room[-1]
    whiten_values(track, start, stop, residual)
    for row in range(rows):
        deflate(residual, room[row], stop - start)
    score_steps(track, start, stop, room[:rows], residual, first, out)


@kernel
def scan(
    track: Track, table: FloatArray, cuts: IntArray, half: int, rank: int, wanted: BoolArray, out: FloatArray
) -> None:
    """Score one more step at each `wanted` sample, given the steps at `cuts`."""
    # One window serves its middle third, which costs a twentieth of the power and saves most of the work.
    room, stride = workspace(cuts, half), max(2 * half // 3, 1)
    for stretch in range(len(track.walls) - 1):
        end = track.walls[stretch + 1]
        for first in range(track.walls[stretch] + 1, end, stride):
            last = min(first + stride, end)
            for sample in range(first, last):
                if wanted[sample]:
                    _score_range(track, table, cuts, NO_STEP, first, half, rank, room, out[first:last])
                    break


@kernel
def profiles(
    track: Track,
    table: FloatArray,
    cuts: IntArray,
    at: IntArray,
    halves: IntArray,
    ranks: IntArray,
    ranges: IntArray,
) -> FloatArray:
    """Score the step at each sample of `at` as if it lay elsewhere, given the other steps.

    Returns:
        A row a step, which runs over the slots from `ranges[k, 0]` up to `ranges[k, 1]`, and is then zero.
    """
    widest: Any = np.int64(1)
    longest = 1
    for k in range(len(at)):
        widest, longest = max(widest, halves[k]), max(longest, ranges[k, 1] - ranges[k, 0])
    room, scores, out = workspace(cuts, widest), np.empty(longest), np.zeros((len(at), longest))
    for k in range(len(at)):
        stretch = count_below(track.walls, at[k] + 1)
        if stretch == len(track.walls):
            continue
        first = max(
            count_below(track.slot, ranges[k, 0]), track.walls[stretch - 1] + 1, at[k] - halves[k] + 2
        )
        last = min(count_below(track.slot, ranges[k, 1] - 1) + 1, track.walls[stretch], at[k] + halves[k] - 1)
        if first >= last:
            continue
        _score_range(track, table, cuts, at[k], first, halves[k], ranks[k], room, scores[: last - first])
        for sample in range(first, last):
            for slot in range(
                max(track.slot[sample - 1] + 1, ranges[k, 0]), min(track.slot[sample] + 1, ranges[k, 1])
            ):
                out[k, slot - ranges[k, 0]] = scores[sample - first]
    return out


@kernel
def residuals(track: Track, table: FloatArray, cuts: IntArray, half: int) -> tuple[FloatArray, float]:
    """What the steps and a local trend leave, with the trend as flexible as each window asks.

    Returns:
        The residuals, and the share of their degrees of freedom that the fits used up.
    """
    room, out, used = workspace(cuts, half), np.zeros(len(track.y)), 0.0
    residual = room[-1]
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
                    noise = track.carry[sample] * noise + residual[sample - start] / track.weight[sample]
                if sample >= first:
                    out[sample] = noise
            used += (last - first) * rows / length
    return out, used / len(out)
