"""Noise that follows a cycle, as that of busy days and quiet nights."""

from collections.abc import Sequence

import numpy as np

from scancp._arrays import FloatArray, IntArray

MOST_PARTS = 48  # of a cycle, each with a noise of its own
PART_SAMPLES = 80  # at least, so that its noise is known to about a tenth
UNEVEN = 2.0  # ratio of the loudest part to the quietest from which the difference is worth knowing
QUIETEST = 0.05  # of the loudest part


def seasonal_noise(rest: FloatArray, ticks: IntArray, periods: Sequence[float]) -> FloatArray | None:
    """The relative deviation at each slot of the noise in `rest`, which has no season. None if it is even."""
    present = ~np.isnan(rest)
    moves = np.abs(np.diff(rest[present]))
    found, most = None, UNEVEN
    for period in periods:
        parts = int(min(period, MOST_PARTS, len(moves) // PART_SAMPLES))
        if parts < 2:
            continue
        # A phase that is a hair short of a whole period may round up to one.
        part = np.minimum(ticks % period * (parts / period), parts - 1).astype(np.uint8)
        own = part[present][1:]
        counts = np.bincount(own, minlength=parts)
        sizes = np.bincount(own, moves, parts) / counts.clip(1)
        sizes = np.bincount(own, np.minimum(moves, 4 * sizes[own]), parts) / counts.clip(1)
        known = np.flatnonzero(counts >= PART_SAMPLES // 2)
        if len(known) and sizes[known].max() > most * sizes[known].min():
            sizes = np.interp(np.arange(parts), known, sizes[known] / sizes[known].max(), period=parts)
            sizes = sizes.clip(QUIETEST)
            # The noise may rise anywhere within a part, so a quiet one fears its louder neighbours.
            neighbours = np.maximum(np.roll(sizes, 1), np.roll(sizes, -1))
            found, most = np.maximum(sizes, np.sqrt(sizes * neighbours))[part], 1 / sizes.min()
    return found
