"""Fit the shape of a cycle whose period is known, as the harmonics that repeat from cycle to cycle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from scancp._arrays import FloatArray, IntArray, median_of, mirrored
from scancp._scan.season.amplitude import slow_gain

GROUPS = 8  # of cycles, whose disagreement shows each harmonic's error, whatever the noise
KEPT_POWER = 4.0  # over its error's variance, for a harmonic to be kept
STRETCH_CYCLES, STRETCH_SAMPLES = 20, 4096  # a shape is fitted afresh after both, so that it may evolve
NARROW_HOLE = 1 / 12  # of a period: phases that were never seen, and over which a shape changes little
PASSES = 3  # between the trend and the shape

Harmonics = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Cycle:
    """A fitted cycle.

    Attributes:
        curve: Its value at every slot.
        shape: One period of it, a value a sample, before weak harmonics were dropped.
        p_value: The probability that noise would repeat itself so well.
    """

    curve: FloatArray
    shape: FloatArray
    p_value: float


def fit_cycle(values: FloatArray, ticks: IntArray, period: float, at_most: float = np.inf) -> Cycle:
    """Fit a cycle to `values`, which drift but have no steps. NaN is a missing sample.

    A caller that has no use for a cycle whose p_value is over `at_most` may get only that p_value.
    """
    count = len(values) // max(int(STRETCH_CYCLES * period), STRETCH_SAMPLES)
    if count < 3:
        return _fit_stretch(values, ticks, period, at_most)
    knots = np.linspace(0, len(values), count + 1).astype(int)
    curve, shapes, p_values = np.zeros(len(values)), [], []
    for index, (start, stop) in enumerate(zip(knots[:-2], knots[2:], strict=True)):
        fit = _fit_stretch(values[start:stop], ticks[start:stop], period, np.inf)
        blend = [index == 0, 1, index == count - 2]
        curve[start:stop] += fit.curve * np.interp(np.arange(start, stop), knots[index : index + 3], blend)
        shapes.append(fit.shape)
        p_values.append(fit.p_value)
    return Cycle(curve, shapes[np.argmin(p_values)], min(p_values) * len(p_values))


def bridge_gaps(values: FloatArray) -> FloatArray:
    """`values` with straight lines in place of NaN."""
    missing = np.isnan(values)
    if not missing.any():
        return values.copy()
    if missing.all():
        return np.zeros(len(values))
    bridged, holes = values.copy(), np.flatnonzero(missing)
    borders = np.flatnonzero(missing[1:] != missing[:-1])
    shores = borders + missing[borders]
    bridged[holes] = np.interp(holes, shores, values[shores])
    return bridged


def _fit_stretch(values: FloatArray, ticks: IntArray, period: float, at_most: float) -> Cycle:
    whole, harmonics = period == round(period), int(period // 2)
    bins = int(period) if whole else max(16 * int(period), 512)
    phase = (ticks if whole else np.rint(ticks * (bins / period)).astype(np.int64)) % bins
    edge = int(period // 2) + 1  # The moving average that stands for the trend does not reach the ends.
    inner = edge + np.flatnonzero(~np.isnan(values[edge:-edge]))
    curve = np.zeros(len(values))
    if len(inner) < 4:
        return Cycle(curve, np.zeros(round(period)), 1.0)
    lap = ((inner - inner[0]) / period).astype(np.int64)
    lap = ((np.bincount(lap) > 0).cumsum() - 1)[lap]  # Empty ones do not count.
    groups = int(np.clip(min((inner[-1] - inner[0] + 2) // period, lap[-1] + 1), 1, GROUPS))
    cell = (np.arange(lap[-1] + 1) % groups * bins)[lap] + phase[inner]
    # If the period is not whole, bins far outnumber the harmonics, so a plain Fourier sum is the fit.
    counts = np.bincount(phase[inner], minlength=bins) if whole else np.full(bins, len(inner) / bins)
    seen = len(inner) / (inner[-1] - inner[0] + 1)

    kept, p_value = np.zeros(harmonics, complex), 1.0
    for turn in range(PASSES):
        rest = bridge_gaps(values - curve)
        left = (rest[edge:-edge] - _moving_average(rest, period, edge))[inner - edge]
        sums = np.bincount(cell, left, groups * bins).reshape(groups, bins)
        parts = np.fft.rfft(_over_bins(sums, counts), norm="forward")[:, 1 : harmonics + 1]
        found = kept + parts.sum(axis=0)
        power, freedom = _over_error(found, parts)
        if not turn:  # Later passes make up for the gaps, in noise as well.
            p_value = _p_value(power, freedom, seen)
        kept = np.where(power > KEPT_POWER, found, 0)
        before, curve = curve, _one_period(kept, bins)[phase]
        if p_value > at_most or not kept.any():
            break
    else:
        curve = curve * slow_gain(left + before[inner], curve, inner, lap)
    return Cycle(curve, _one_period(found, round(period)), p_value)


def _moving_average(values: FloatArray, period: float, edge: int) -> FloatArray:
    """Means over exactly one period, for all but `edge` samples at each end."""
    sums, count = np.concatenate([[0.0], np.cumsum(values - values[0])]), len(values) - 2 * edge
    # The period's two ends mirror each other, so it is a blend of two whole spans.
    first, part = divmod(edge + 0.5 - period / 2, 1)
    wide, narrow = (sums[2 * edge + 1 - k :][:count] - sums[k:][:count] for k in (int(first), int(first) + 1))
    means: FloatArray = values[0] + (1 - part) / period * wide + part / period * narrow
    return means


def _over_bins(sums: NDArray[np.number], counts: NDArray[np.number]) -> FloatArray:
    """`sums / counts`. Empty bins are interpolated if their neighbours are near, and are otherwise 0."""
    bins, seen = np.arange(len(counts)), np.flatnonzero(counts)
    if len(seen) == len(bins):
        return np.asarray(sums / counts)
    hole = np.diff(seen, append=seen[0] + len(bins))[np.searchsorted(seen, bins, "right") - 1]
    means = [np.interp(bins, seen, each[seen] / counts[seen], period=len(bins)) for each in sums]
    return np.where((counts > 0) | (hole <= NARROW_HOLE * len(bins)), means, 0.0)


def _over_error(found: Harmonics, parts: Harmonics) -> tuple[FloatArray, int]:
    """Each harmonic's power over its error's variance, and that variance's degrees of freedom.

    `parts` are the groups' terms in the mean, so what only one group has seen counts as error.
    """
    groups, harmonics = parts.shape
    power = np.abs(found) ** 2
    least = 1e-100 * power.max() + 1e-300  # A cycle without noise has no error.
    if groups == 1:  # Nothing repeats, so take most harmonics to be noise.
        return power / (median_of(power) + least), harmonics
    own = (np.abs(parts - parts.sum(axis=0) / groups) ** 2).sum(axis=0) * groups / (groups - 1)
    pooled = np.convolve(mirrored(own, 2), np.full(5, 0.2), "valid")
    return power / (np.maximum(own, pooled) + least), 2 * (groups - 1) * min(harmonics, 5)


def _p_value(power: FloatArray, freedom: int, seen: float) -> float:
    """F tests of the strongest harmonic, and of the first few together.

    Gaps tie neighbouring harmonics to each other, which leaves the share `seen` of the degrees of freedom.
    """
    firsts = np.minimum(4 ** np.arange(1, 6), len(power))
    firsts = firsts[: firsts.argmax() + 1]
    mean, left = np.cumsum(power)[firsts - 1] / firsts, max(freedom * seen, 2)
    together = special.fdtrc(2 * np.maximum(firsts * seen, 1), left * np.maximum(firsts / 5, 1), mean)
    return float(min(special.fdtrc(2, left, power.max()) * len(power), together.min() * len(firsts)))


def _one_period(harmonics: Harmonics, points: int) -> FloatArray:
    return np.fft.irfft(np.concatenate([[0], harmonics]) * points, points)
