"""Where exactly a step lies: the evidence for each sample near a candidate, and the posterior's summary."""

import numpy as np
from scipy import special

from scancp._arrays import FloatArray, IntArray, kernel
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.contrasts import MIRRORED, Z_SCORES, Form, Table
from scancp._scan.calibrated.features import Features
from scancp._scan.calibrated.neighbourhood import levels, squashed
from scancp._scan.calibrated.network import Network

REACH = 24  # samples by which a network may move a candidate
OFFSETS = np.arange(-REACH, REACH + 1)
KNOWN_SIDE = 48  # samples on each side that show what values it takes
COVERAGE = 0.95


def position_features(features: Features, candidates: Candidates) -> Table:
    """What speaks for each position near each candidate: by candidate, by offset and by feature."""
    series = features.contrasts
    at = (candidates.at[:, None] + OFFSETS).clip(1, len(series) - 1)
    curves = series.curves.T[at]
    downward = np.flatnonzero(candidates.sign < 0)
    curves[downward] = -curves[downward][:, :, MIRRORED]
    linear = stable = _side_likelihoods(series.linear, candidates, features.samples.min_segment)
    if series.stable is not series.linear:
        stable = _side_likelihoods(series.stable, candidates, features.samples.min_segment)
    columns = [
        np.maximum(squashed(curves) - squashed(curves.max(axis=1, keepdims=True)), -4),
        below_peak(np.maximum(curves[:, :, :Z_SCORES], 0) ** 2 / 2),
        linear,
        stable,
        np.log(features.spacing[at])[:, :, None] / 2,
        np.broadcast_to(-np.abs(OFFSETS)[:, None] / REACH, (*at.shape, 1)),
    ]
    return np.concatenate(columns, axis=2, dtype=np.float32)


def below_peak(likelihood: FloatArray | Table) -> Table:
    """Log likelihoods by offset, less their peak, on a scale that is linear near it."""
    return np.maximum(squashed((likelihood - likelihood.max(axis=1, keepdims=True)) / 4), -4)


def place(network: Network, hidden: Table, evidence: Table, at: IntArray, n: int) -> IntArray:
    """Three rows: the posterior median of each position, and the ends of its interval."""
    places = at[:, None] + OFFSETS
    inside = (places > 0) & (places < n)
    mass = special.softmax(np.where(inside, network.position(hidden, evidence), -np.inf), axis=1)
    return np.asarray(places[np.arange(len(at)), credible(mass)])


def credible(mass: FloatArray) -> IntArray:
    """The median of each row of a posterior, and the first and last of the entries that hold `COVERAGE`."""
    rows = np.arange(len(mass))
    median = (np.cumsum(mass, axis=1) < 0.5).sum(axis=1)
    ordered = -np.sort(-mass, axis=1)
    inside = mass >= ordered[rows, (np.cumsum(ordered, axis=1) < COVERAGE).sum(axis=1), None]
    inside[rows, median] = True
    return np.array([median, inside.argmax(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)])


def _side_likelihoods(form: Form, candidates: Candidates, min_segment: int) -> Table:
    sides = np.zeros((len(candidates.at), len(OFFSETS), 5))
    _sides(form.adjusted, form.raw, *candidates, *levels(form.adjusted, candidates.at, min_segment), sides)
    return below_peak(sides.cumsum(axis=1))


@kernel
def _sides(
    adjusted: FloatArray,
    raw: FloatArray,
    at: IntArray,
    sign: IntArray,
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
        for t in range(max(at[k] - REACH, 0), min(at[k] + REACH, len(adjusted))):
            ceiling, old = _beside(raw, max(at[k] - KNOWN_SIDE, 0), at[k] - 1, t, sign[k], 10 * size)
            floor, new = _beside(raw, at[k] + 1, min(at[k] + KNOWN_SIDE, len(raw)), t, -sign[k], 10 * size)
            share, offset = sign[k] * (middle - adjusted[t]) / size, t - at[k] + REACH + 1
            out[k, offset, 0] = 2 * min(max(share, -1.0), 1.0)
            out[k, offset, 1] = 2 * min(max(8 * share, -1.0), 1.0)
            out[k, offset, 2] = 3 * min(max(-(floor + sign[k] * raw[t]) / size * 4, 0.0), 1.0) - 0.3
            out[k, offset, 3] = 0.3 - 3 * min(max((sign[k] * raw[t] - ceiling) / size * 4, 0.0), 1.0)
            out[k, offset, 4] = np.log((new + 0.03 * size) / (old + 0.03 * size))


@kernel
def _beside(raw: FloatArray, start: int, stop: int, t: int, sign: int, far: float) -> tuple[float, float]:
    """The highest of a side's samples, turned by `sign`, and how near one comes to `t`. Neighbours aside."""
    highest, nearest = -np.inf, far
    for other in range(start, stop):
        if abs(other - t) > 1:
            value = raw[np.uint64(other)]
            height, distance = sign * value, abs(value - raw[t])
            highest = highest if highest > height else height
            nearest = nearest if nearest < distance else distance
    return highest, nearest
