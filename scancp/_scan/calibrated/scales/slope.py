"""A change of slope: a corner in the means of the blocks. This module is a `Kind`."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.scales.kind import SIDE, Measured, Spot, beside_drift, interval, places_near
from scancp._scan.calibrated.scales.tracks import Tracks

DEGREES = (1, 2, 4)
LEAST_WIDTH, LEAST_NOISE = 1, 0.3
REACHES = (0.5, 1, 2, 4, 8)  # of the windows that measure a corner, over that which found it
AGREEMENT = 1.6  # standard errors by which each window's size may be off, for all of them to agree
CHOICE = 1.5  # by which the errors grow, as the window and the position were chosen from the same samples


class _Fit(NamedTuple):
    shift: float
    error: float
    before: float
    likelihood: FloatArray


def shown(tracks: Tracks, edges: FloatArray) -> FloatArray:
    return tracks.level.means(edges)


def shape(since: FloatArray) -> FloatArray:
    return np.maximum(since, 0)


def stepped(tracks: Tracks, edges: FloatArray) -> FloatArray:
    inside = edges.clip(0, len(tracks))
    with np.errstate(invalid="ignore"):
        slopes = np.diff(shown(tracks, edges)) / (inside[..., 2:] - inside[..., :-2])
    return np.asarray(slopes * (edges[..., 2:] - edges[..., :-2]))


def measured(tracks: Tracks, spot: Spot, noise: dict[int, float]) -> Measured:
    """The surest of several windows that agrees with all the less sure ones (Lepski's rule)."""
    places = places_near(spot, 2 * spot.width + 2)
    fits = sorted(
        (_fit(tracks, spot, places, reach, degree, noise) for reach in REACHES for degree in DEGREES[:2]),
        key=lambda fit: -fit.error,
    )
    shifts, errors = np.array([fit[:2] for fit in fits]).T
    floor = np.maximum.accumulate(shifts - AGREEMENT * errors)
    ceiling = np.minimum.accumulate(shifts + AGREEMENT * errors)
    best = fits[np.count_nonzero(floor <= ceiling) - 1]
    return Measured(
        *interval(places, best.likelihood / CHOICE**2), best.before, best.shift, CHOICE * best.error
    )


def _fit(
    tracks: Tracks, spot: Spot, places: IntArray, reach: float, degree: int, noise: dict[int, float]
) -> _Fit:
    times, means, width = _window(tracks, spot, int(reach * SIDE * spot.width))
    if len(times) < degree + 4:
        return _Fit(0.0, np.inf, np.nan, np.zeros(len(places)))
    hinges = shape(times - places[:, None])
    tests, norms = beside_drift(times, degree, hinges)
    scores = tests @ means
    best = int(np.argmax(spot.sign * scores))
    shift, span = scores[best] / norms[best], np.ptp(times)
    drift, misfit, *_ = np.polyfit(
        (times - places[best]) / span, means - shift * hinges[best], degree, full=True
    )
    # The noise of wider blocks shows its memory, and the misfit a drift that the polynomial cannot follow.
    wide = max(each for each in noise if each <= max(min(reach, 1) * spot.width, 1))
    deviation = max(noise[wide] * np.sqrt(wide / width), np.sqrt(misfit.sum() / (len(times) - degree - 3)))
    likelihood = np.maximum(spot.sign * scores / deviation, 0) ** 2 / 2
    return _Fit(
        shift, deviation / norms[best] if np.isfinite(norms[best]) else np.inf, drift[-2] / span, likelihood
    )


def _window(tracks: Tracks, spot: Spot, half: int) -> tuple[FloatArray, FloatArray, int]:
    """The middles, the means and the width of up to 64 blocks around the spot."""
    start, stop = max(spot.at - half, spot.start), min(spot.at + half + 1, spot.stop)
    width = (stop - start) // 65 + 1
    edges = np.arange(start, stop + 1, width, dtype=float)
    return edges[1:] - (width + 1) / 2, shown(tracks, edges), width
