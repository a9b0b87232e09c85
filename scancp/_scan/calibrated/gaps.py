"""Steps across gaps too long for a window: only what no slope seen in the series can explain."""

from itertools import pairwise

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.model import Model

STEEPER = 0.25  # of the range of the slopes seen: the gap may hide the steepest part of the trend


def across_gaps(model: Model, steps: IntArray, w: int, min_segment: int) -> Steps:
    """A step for each long gap, with its evidence. `steps` are those found elsewhere."""
    track = model.track
    if len(track.walls) == 2:
        return Steps.none(1)
    pieces = [
        piece
        for piece in pairwise(np.union1d(track.walls, model.cuts(steps)))
        if np.diff(piece) >= min_segment
    ]
    lines = {}  # The first sample and the one after the last -> a line through them.
    for start, stop in pieces:
        span = min(w, stop - start)
        for first in [*range(start, stop - span, span), stop - span]:
            lines[first, first + span] = _line(track.x[first : first + span], track.y[first : first + span])
    slopes = np.array([line[2] for line in lines.values()] or [0.0])
    least, most = slopes.min() - STEEPER * np.ptp(slopes), slopes.max() + STEEPER * np.ptp(slopes)

    rows = []
    for (start, last), (first, stop) in pairwise(pieces):
        if first not in track.walls:
            continue
        spans = np.array([min(w, last - start), min(w, stop - first)])
        (_, before, slope_before), (after, _, slope_after) = (
            lines[last - spans[0], last],
            lines[first, first + spans[1]],
        )
        gap, jump, sides = track.x[first] - track.x[last - 1], after - before, [last - 1, first]
        deviation = 1 / track.opening[sides]
        # The variance of a line's end, in samples as good as independent.
        share = np.minimum(4 / spans * max((1 + model.phi) / (1 - model.phi), 1), 1)
        error = np.sqrt(deviation**2 @ share)
        excess = abs(jump - np.clip(jump, least * gap, most * gap)) - model.least_shift
        shift = jump - gap * (slope_before + slope_after) / 2
        doubt = np.hypot(error, gap * slopes.std() / np.sqrt(2))
        if last == first:
            rows.append(
                (track.slot[last - 1] + 1, track.slot[first], shift, doubt, (max(excess, 0) / error) ** 2)
            )
    if not rows:
        return Steps.none(1)
    low, slot, shifts, errors, evidence = map(np.array, zip(*rows, strict=True))
    return Steps(slot, low, slot, evidence, shifts[:, None], errors[:, None], evidence[:, None])


def _line(x: FloatArray, y: FloatArray) -> tuple[float, float, float]:
    """The least-squares line's first value, last value and slope."""
    x = x - x.mean()
    slope = float(x @ (y - y[0]) / (x @ x)) if len(x) > 1 else 0.0
    return y.mean() + slope * x[0], y.mean() + slope * x[-1], slope
