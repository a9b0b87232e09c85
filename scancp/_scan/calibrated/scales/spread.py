"""A change of spread: a step in the log of the blocks' mean moves. This module is a `Kind`."""

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.scales.kind import SIDE, Measured, Spot, interval, places_near
from scancp._scan.calibrated.scales.tracks import Tracks

DEGREES = (0, 1, 3)
LEAST_WIDTH, LEAST_NOISE = 2, 0.6
LEAST_SIDE, MOST_SIDE = 60, 250  # samples that measure each side, if it has them


def shown(tracks: Tracks, edges: FloatArray) -> FloatArray:
    return np.asarray(np.log(tracks.moves.means(edges).clip(1e-3)))


def shape(since: FloatArray) -> FloatArray:
    return np.asarray(since > 0, float)


def stepped(tracks: Tracks, edges: FloatArray) -> FloatArray:
    return np.delete(shown(tracks, edges), 0, axis=-1)


def measured(tracks: Tracks, spot: Spot, noise: dict[int, float]) -> Measured:
    places = places_near(spot, 3 * spot.width + 8)
    at, low, high = interval(places, _likelihood(tracks, spot, places))
    side = int(np.clip(2 * SIDE * spot.width, LEAST_SIDE, MOST_SIDE))
    before, one = _deviation(tracks, max(at - side, spot.start), at)
    after, other = _deviation(tracks, at, min(at + side, spot.stop))
    # The move into the first calm sample is still a loud one.
    return Measured(at, max(low - 1, 1), high, before, after - before, float(np.hypot(one, other)))


def _likelihood(tracks: Tracks, spot: Spot, places: IntArray) -> FloatArray:
    """That of moves with one exponential law on each side. Their tails are lighter, and they overlap."""
    half = max(SIDE * spot.width, int(np.ptp(places)))
    start, stop = max(spot.at - half, spot.start), min(spot.at + half, spot.stop)
    edges = np.column_stack([np.full(len(places), start), places, np.full(len(places), stop)])
    logs = np.nan_to_num(shown(tracks, edges.astype(float)))
    return np.asarray(-(np.diff(edges) * logs).sum(axis=1))


def _deviation(tracks: Tracks, start: int, stop: int) -> tuple[float, float]:
    """That of the samples around their drift, and its standard error."""
    slots = start + np.flatnonzero(tracks.present.values[start:stop])
    if len(slots) < 3:
        return np.nan, np.nan
    degree, y = min(len(slots) // 10, 3), tracks.level.values[slots]
    noise = y - np.polynomial.Polynomial.fit(slots, y, degree)(slots)
    variance = max(noise @ noise / (len(y) - degree - 1), 1e-12)
    memory = min((noise[1:] @ noise[:-1] / len(y) / variance) ** 2, 0.9)
    tails = max(np.mean(noise**4) / variance**2 - 1, 2)
    return np.sqrt(variance), np.sqrt(variance * tails / (4 * len(y)) * (1 + memory) / (1 - memory))
