"""A series without its season and its steps, as tracks that can be averaged over any block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from scancp._arrays import FloatArray, IntArray, with_edges
from scancp._scan.calibrated.contrasts import FINEST, noise_of
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.running import running_median
from scancp._scan.calibrated.samples import Samples

NEARBY = 12  # samples on each side that show the usual move there
WILD_VALUE, WILD_MOVE = 4.0, 5.0  # usual moves at which a spike is clipped


@dataclass(frozen=True, eq=False)
class Track:
    """A value at every slot."""

    values: FloatArray

    def means(self, edges: FloatArray) -> FloatArray:
        """Those between consecutive `edges`, along the last axis. An empty block has NaN."""
        edges = edges.clip(0, len(self.values))
        whole = np.minimum(edges.astype(np.int64), len(self.values) - 1)
        sums = self._sums[whole] + (edges - whole) * self.values[whole]
        with np.errstate(invalid="ignore"):
            return np.asarray(np.diff(sums) / np.diff(edges))

    @cached_property
    def _sums(self) -> FloatArray:
        return np.concatenate([[0.0], np.cumsum(self.values)])


@dataclass(frozen=True, eq=False)
class Tracks:
    """Gaps are bridged, and all is in units of the noise.

    Attributes:
        level: The series, with its spikes clipped.
        moves: How far it moves from each sample to the next, beside its slope.
        spikes: What was clipped, on a scale that tames the largest.
        present: 1 where there is a sample, and else 0.
        steps: Where the steps were.
        first: The slot at which the tracks start.
        unit: The noise, in the units of the samples.
        samples: What they were made from.
    """

    level: Track
    moves: Track
    spikes: Track
    present: Track
    steps: IntArray
    first: int
    unit: float
    samples: Samples

    @classmethod
    def of(cls, samples: Samples, steps: Steps) -> Self:
        slots = samples.present
        passed = np.searchsorted(steps.slot, slots, "right")
        y = samples.values[slots] - np.r_[0, np.cumsum(steps.shift)][passed]
        # Within a step's interval, a sample may belong to either level.
        sure = np.searchsorted(np.sort(steps.low), slots, "right") <= np.searchsorted(
            np.sort(steps.high), slots, "right"
        )
        if sure.mean() > 0.5:
            slots, y = slots[sure], y[sure]
        unit = max(noise_of(y), 3 * samples.quantisation.floor, FINEST * np.ptp(y), FINEST)
        y, reach = y / unit, min(samples.min_segment, len(y) // 4)
        pauses = np.diff(slots)
        moves = np.abs(np.diff(y) - pauses * _around(np.diff(y) / pauses))
        moves = np.r_[moves[0], moves] + 0.02 + samples.quantisation.quantum / unit / 4
        usual = np.maximum(_around(moves), ndimage.uniform_filter1d(moves.clip(0, 3), 2 * NEARBY + 1))
        moves = np.minimum(moves, WILD_MOVE * usual)
        if samples.seasonal_noise is not None:
            moves /= np.maximum(samples.seasonal_noise[slots], 0.05)
        level = _clipped(y, reach, WILD_VALUE * usual)

        every, own = np.arange(slots[0], slots[-1] + 1), slots - slots[0]
        bridged = np.interp(every, slots, ndimage.uniform_filter1d(moves, 4 * NEARBY + 1))
        spikes, present = np.zeros((2, len(every)))
        bridged[own], spikes[own], present[own] = moves, np.arcsinh(y - level), 1
        tracks = Track(np.interp(every, slots, level)), Track(bridged), Track(spikes), Track(present)
        return cls(*tracks, steps.slot - slots[0], int(slots[0]), unit, samples)

    def __len__(self) -> int:
        return len(self.level.values)


def _around(values: FloatArray) -> FloatArray:
    """The usual value nearby. Averaging pairs first makes the median of a noise's moves far steadier."""
    return running_median(ndimage.uniform_filter1d(values, 2), NEARBY)


def _clipped(y: FloatArray, reach: int, limit: FloatArray) -> FloatArray:
    """A running median cuts the tip off a corner, so the series may stray by what it climbs nearby."""
    median = running_median(y, reach)
    padded = with_edges(median, reach)
    climb = ndimage.maximum_filter1d(np.abs(padded[2 * reach :] - padded[: len(y)]), 4 * reach + 1)
    return np.asarray(median + np.clip(y - median, -limit - 0.6 * climb, limit + 0.6 * climb))
