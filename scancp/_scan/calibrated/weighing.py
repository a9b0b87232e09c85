"""Weigh the evidence for a step against the trend's best attempt to do without it."""

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, vector_kernel
from scancp._scan.calibrated.regression import (
    Track,
    build_design,
    count_below,
    deflate,
    dot,
    place_window,
    whiten_step,
    whiten_values,
    workspace,
)
from scancp._scan.calibrated.sweeps import RANK_PENALTY, most_rank

DISAGREEMENT = 3.0  # standard errors between two windows' shifts that show the wider one to be biased


@vector_kernel
def _misfit(
    track: Track, start: int, stop: int, residual: FloatArray, step: FloatArray, shift: float
) -> float:
    """The residual sum of squares, less what a higher autocorrelation would explain.

    Noise that wanders looks like a step, and the more so once that step is taken out of it. So each
    hypothesis may raise the AR coefficient, as far as the samples outside the window allow.
    """
    noise = (residual[0] - shift * step[0]) / track.opening[start]
    squares, cross, lagged = (residual[0] - shift * step[0]) ** 2, 0.0, 0.0
    carry, weight = track.carry[start:stop], track.weight[start:stop]
    for i in range(1, stop - start):
        innovation, previous = residual[i] - shift * step[i], noise * weight[i]
        squares += innovation**2
        cross += innovation * previous
        lagged += previous**2
        noise = carry[i] * noise + innovation / weight[i]
    outside = (len(track.y) - (stop - start)) * (track.weight[stop - 1] / track.opening[stop - 1]) ** 2
    return float(squares - max(cross, 0.0) ** 2 / (lagged + outside + 1e-12))


@kernel
def _fit(
    track: Track,
    table: FloatArray,
    cuts: IntArray,
    cut: int,
    half: int,
    least: int,
    spread: float,
    compare: np.bool_,  # Numba would compile once for each plain bool.
    room: FloatArray,
    pair: FloatArray,
) -> tuple[float, float, float]:
    """The shift at `cut`, its standard error and, if `compare`, the likelihood ratio statistic.

    To compare, the trend takes the rank that suits it, from `least` up, once with the step and once without.
    """
    start, stop = place_window(track.walls, cuts, cut, cut, half)
    length, residual, step = stop - start, pair[0], pair[1]
    least = min(least, most_rank(length))
    most = most_rank(length) if compare else least
    known = build_design(track, table, start, stop, cuts, cut, most, room)
    whiten_values(track, start, stop, residual)
    whiten_step(track, start, stop, cut, step)
    whole = dot(step, step, length)
    shift, error, variance, without, with_step = 0.0, np.inf, spread**2, np.inf, np.inf
    for row in range(known + most - 1):
        deflate(residual, room[row], length)
        deflate(step, room[row], length)
        rank, energy = row - known + 2, dot(step, step, length)
        if rank < least or energy < 1e-10 * whole or row + 2 >= length:
            continue
        size = dot(residual, step, length) / energy
        if not compare:
            return size, spread / np.sqrt(energy), 0.0
        penalty = RANK_PENALTY * rank * spread**2
        without = min(without, _misfit(track, start, stop, residual, step, 0.0) + penalty)
        misfit = _misfit(track, start, stop, residual, step, size)
        if misfit + penalty < with_step:
            with_step, variance = misfit + penalty, max(spread**2, misfit / (length - row - 2))
            shift, error = size, np.sqrt(variance / energy)
    return shift, error, max(without - with_step, 0.0) / variance if error < np.inf else 0.0


@kernel
def weigh(
    track: Track,
    table: FloatArray,
    cuts: IntArray,
    at: IntArray,
    tops: IntArray,
    halves: IntArray,
    ranks: IntArray,
    spreads: FloatArray,
) -> FloatArray:
    """Test the step at each sample of `at`, on the highest rung that agrees with all below it.

    This is Lepski's rule. A true step has the same size in every window, and a bend passes for one only in
    windows too wide to follow it.

    Returns:
        Four rows: the shift, its standard error, the likelihood ratio statistic, and the rung.
    """
    room, pair, out = workspace(cuts, halves[-1]), np.empty((2, 2 * halves[-1])), np.zeros((4, len(at)))
    for k in range(len(at)):
        if track.walls[count_below(track.walls, at[k])] == at[k]:
            out[1, k] = np.inf
            continue
        low, high, rung = -np.inf, np.inf, 0
        for trial in range(tops[k] + 1):
            shift, error, _ = _fit(
                track,
                table,
                cuts,
                at[k],
                halves[trial],
                ranks[trial],
                spreads[trial],
                np.bool_(False),
                room,
                pair,
            )
            if not low <= shift <= high:
                break
            low, high = max(low, shift - DISAGREEMENT * error), min(high, shift + DISAGREEMENT * error)
            rung = trial
        out[0, k], out[1, k], out[2, k] = _fit(
            track, table, cuts, at[k], halves[rung], ranks[rung], spreads[rung], np.bool_(True), room, pair
        )
        out[3, k] = rung
    return out
