"""The corners of a floor or a ceiling that is far steadier than the mean, as in a heap that is collected."""

from dataclasses import replace

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.calibrated.findings import Detections, Steps
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scales.search import search_kind
from scancp._scan.calibrated.scales.tracks import Tracks

FEWEST_BLOCKS = 30
WIDTHS = (12, 48, 192)  # of the blocks, each of which must hold a whole tooth
STEADIER = 2  # times, for the blocks' extremes to be worth a search of their own


def envelope_corners(tracks: Tracks, n: int) -> Detections | None:
    """Search the lowest or the highest samples of the blocks as a series, if either is steady enough."""
    y = tracks.level.values + np.sinh(tracks.spikes.values)
    for width in (each for each in WIDTHS if FEWEST_BLOCKS * each <= len(y)):
        blocks = y[: len(y) // width * width].reshape(-1, width)
        edge = min(blocks.min(axis=1), blocks.max(axis=1), key=_roughness)
        if 0 < STEADIER * _roughness(edge) < _roughness(blocks.mean(axis=1)):
            return _corners(edge, width, tracks, n)
    return None


def _corners(edge: FloatArray, width: int, tracks: Tracks, n: int) -> Detections:
    samples = Samples.of(edge, np.arange(len(edge)), min(len(edge) // 5, 100), min(len(edge) // 10, 12))
    found = search_kind(Tracks.of(samples, Steps.none()), "slope", n)
    found = found.in_units(samples.unit * tracks.unit / width)
    slot, low, high = (tracks.first + width * each for each in (found.slot, found.low, found.high))
    return replace(found, slot=slot + width // 2, low=low, high=high + width - 1)


def _roughness(values: FloatArray) -> float:
    """Over pairs of blocks, within which what is left of a tooth evens out."""
    return float(np.abs(np.diff(values[1:] + values[:-1], 2)[::2]).mean())
