"""The likelihood ratio of a step against the trend alone, at a bandwidth chosen by Lepski's rule."""

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel, vector_kernel
from scancp._scan.calibrated.bandwidths import Bandwidths
from scancp._scan.calibrated.regression import (
    Track,
    build_design,
    deflate,
    dot,
    place_window,
    trend_table,
    whiten_step,
    whiten_values,
    workspace,
)
from scancp._scan.calibrated.sweeps import RANK_PENALTY, most_rank

DISAGREEMENT = 3.0  # standard errors between two windows' shifts that show the wider one to be biased


def likelihood_ratios(
    track: Track, cuts: IntArray, at: IntArray, bandwidths: Bandwidths, tops: IntArray
) -> tuple[FloatArray, IntArray]:
    """Test the step at each sample of `at`, at the widest bandwidth that agrees with all narrower ones.

    A true step has the same size in every window.
    A bend passes for one only in windows too wide to follow it.

    Args:
        track: The series.
        cuts: The steps that are known.
        at: Those to test.
        bandwidths: The tests.
        tops: The widest bandwidth that each step may take: a row for each time that all are to be tested.

    Returns:
        The shifts, their standard errors and the likelihood ratio statistics, and then the bandwidths.
        Each has the shape of `tops`.
    """
    room, count = workspace(cuts, bandwidths.halves[-1]), len(at)
    at_wall = track.walls[track.walls.searchsorted(at)] == at

    def fit(pairs: IntArray, *, compare: bool) -> FloatArray:
        """A pair is `count * band + step`. In that order, most windows find their trend's curves laid."""
        band, step = np.divmod(pairs, max(count, 1))
        tests = np.array(
            [at[step], np.where(at_wall[step], 0, bandwidths.halves[band]), bandwidths.ranks[band]]
        )
        out = np.tile([[0.0], [np.inf], [0.0]], len(pairs))
        _fit(track, trend_table(), cuts, tests, bandwidths.spreads[band], compare, room, out)
        return out

    tried = tops.max(initial=0) + 1
    shift, error, _ = fit(np.arange(tried * count), compare=False).reshape(3, tried, count)
    low = np.maximum.accumulate(shift - DISAGREEMENT * error)
    high = np.minimum.accumulate(shift + DISAGREEMENT * error)
    agrees = (low[:-1] <= shift[1:]) & (shift[1:] <= high[:-1]) & ~at_wall
    bands = np.minimum(np.logical_and.accumulate(agrees).sum(axis=0), tops)
    chosen, needed = count * bands + np.arange(count), np.zeros(tried * count, bool)
    needed[chosen] = True
    return fit(np.flatnonzero(needed), compare=True)[:, needed.cumsum()[chosen] - 1], bands


@kernel
def _fit(
    track: Track,
    table: FloatArray,
    cuts: IntArray,
    tests: IntArray,
    spreads: FloatArray,
    compare: bool,
    room: FloatArray,
    out: FloatArray,
) -> None:
    """For each test: the shift, its standard error and, if `compare`, the likelihood ratio statistic.

    `tests` has a column each: the step's sample, the window's half-width or 0 for no test, and the trend's
    least rank. To compare, the trend takes the rank that suits it, once with the step and once without.
    """
    residual, step = room[-1], room[-2]
    for k in range(len(spreads)):
        cut, half, spread = tests[0, k], tests[1, k], spreads[k]
        if not half:
            continue
        start, stop = place_window(track.walls, cuts, cut, cut, half)
        length, most = stop - start, most_rank(stop - start)
        least = min(tests[2, k], most)
        most = most if compare else least
        known = build_design(track, table, start, stop, cuts, cut, most, room)
        whiten_values(track, start, stop, residual)
        whiten_step(track, start, stop, cut, step)
        whole, without, with_step, variance = dot(step, step, length), np.inf, np.inf, spread**2
        for row in range(min(known + most - 1, length - 2)):
            deflate(residual, room[row], length)
            deflate(step, room[row], length)
            rank, energy = row - known + 2, dot(step, step, length)
            if rank < least or energy < 1e-10 * whole:
                continue
            size, penalty = dot(residual, step, length) / energy, RANK_PENALTY * rank * spread**2
            unstepped, stepped = _misfits(track, start, stop, residual, step, size) if compare else (0.0, 0.0)
            without = min(without, unstepped + penalty)
            if stepped + penalty < with_step:
                with_step, variance = stepped + penalty, max(spread**2, stepped / (length - row - 2))
                out[0, k], out[1, k] = size, np.sqrt(variance / energy)
        if with_step < np.inf:
            out[2, k] = max(without - with_step, 0.0) / variance


@vector_kernel
def _misfits(
    track: Track, start: int, stop: int, residual: FloatArray, step: FloatArray, shift: float
) -> tuple[float, float]:
    """The residual sum of squares without the step and with it, less what more autocorrelation would explain.

    Noise that wanders looks like a step, and the more so once that step is taken out of it. So each
    hypothesis may raise the AR coefficient, as far as the samples outside the window allow.
    """
    ar, weight = track.ar[start:stop], track.weight[start:stop]
    new, new_rest = residual[0], residual[0] - shift * step[0]
    noise, noise_rest = new / track.opening[start], new_rest / track.opening[start]
    squares, squares_rest = new**2, new_rest**2
    cross = cross_rest = lagged = lagged_rest = 0.0
    for i in range(1, len(weight)):  # Both at once, since each sample must wait for the one before.
        new, new_rest = residual[i], residual[i] - shift * step[i]
        old, old_rest, deviation = noise * weight[i], noise_rest * weight[i], 1 / weight[i]
        squares, squares_rest = squares + new**2, squares_rest + new_rest**2
        cross, cross_rest = cross + new * old, cross_rest + new_rest * old_rest
        lagged, lagged_rest = lagged + old**2, lagged_rest + old_rest**2
        noise, noise_rest = ar[i] * noise + new * deviation, ar[i] * noise_rest + new_rest * deviation
    outside = (len(track.y) - len(weight)) * (weight[-1] / track.opening[stop - 1]) ** 2 + 1e-12
    return (
        squares - max(cross, 0.0) ** 2 / (lagged + outside),
        squares_rest - max(cross_rest, 0.0) ** 2 / (lagged_rest + outside),
    )
