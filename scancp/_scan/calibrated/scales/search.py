"""Put the candidates of one kind to its network, and measure those that it believes."""

from functools import cache
from pathlib import Path

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.calibrated.findings import Detections
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.scales import slope, spread
from scancp._scan.calibrated.scales.kind import Kind, Spot
from scancp._scan.calibrated.scales.pyramid import Pyramid
from scancp._scan.calibrated.scales.tracks import Tracks
from scancp._scan.calibrated.significance import Calibration

WEIGHTS = Path(__file__).with_name("weights.npz")
MEASURES: dict[str, Kind] = {"slope": slope, "spread": spread}
DOUBTFUL = -2.0  # log odds under which a candidate is no change at any alpha
SURE = 4.0  # log odds from which the finest width speaks for a change, as it places it best
APART = 2  # widths within which two candidates that go one way are one change


@cache
def trained(name: str) -> tuple[Network, Calibration]:
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        return Network.named(name, arrays), Calibration.named(f"{name}_calibration", arrays)


def search_kind(tracks: Tracks, name: str, n: int) -> Detections:
    """Every change of this kind that some alpha would report, in the units and slots of the samples."""
    (network, calibration), pyramid = trained(name), Pyramid(tracks, MEASURES[name])
    spots, odds = believed(pyramid, network)
    noise = {floor.width: floor.noise for floor in pyramid.floors}
    measured = np.array([pyramid.kind.measured(tracks, spot, noise) for spot in spots]).reshape(-1, 6).T
    slot, low, high = measured[:3].astype(np.int64) + tracks.first
    before, shift, error = measured[3:] * tracks.unit
    sized = np.isfinite(error) & (shift * [spot.sign for spot in spots] > 0)
    tested = np.where(sized, shift / error, 0) ** 2
    log_p = calibration.log_p(odds, tested, n)
    kind = np.full(len(slot), name)
    return Detections(slot, low, high, shift, error, tested, odds, kind, before, log_p).take(sized)


def believed(pyramid: Pyramid, network: Network) -> tuple[list[Spot], FloatArray]:
    """One candidate for each change, in order, with the room that the others leave it, and its odds."""
    spots = pyramid.candidates()
    if not spots:
        return [], np.empty(0)
    odds = network.odds(network.read(pyramid.rows(spots)))
    at, sign, width, *_ = np.array(spots).T
    free, best = odds > DOUBTFUL, {}
    for k in np.lexsort((-odds, width, -odds.clip(max=SURE))).tolist():
        if free[k]:
            reach = np.where(
                sign == sign[k], APART * np.maximum(width, width[k]), np.minimum(width, width[k])
            )
            same = free & (np.abs(at - at[k]) <= np.maximum(reach, pyramid.tracks.samples.min_segment))
            best[k] = odds[same & (sign == sign[k])].max()
            free &= ~same
    kept = sorted(best, key=at.__getitem__)
    fences = np.array([0, *(at[k] for k in kept if best[k] > 0), len(pyramid.tracks)])
    starts, stops = fences[np.searchsorted(fences, at) - 1], fences[np.searchsorted(fences, at, "right")]
    bounded = [spots[k]._replace(start=int(starts[k]), stop=int(stops[k])) for k in kept]
    return bounded, np.array([best[k] for k in kept])
