"""Steps across gaps too long for a window: only what the trend cannot have done meanwhile."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.model import Model
from scancp._scan.calibrated.scale import NORMAL_MAD

STEEPER = 0.25  # of the range of the slopes seen: the gap may hide the steepest part of the trend
MANY_GAPS = 9  # from which they show what is usual across a gap, as a logger's nights do
PEERS = 3  # gaps on each side that show the trend's pace across a gap
SURE = 3.0  # standard errors of a slope that are put down to noise
SHORT_PIECE = 12  # samples, under which they have a level and no slope


class Line(NamedTuple):
    """A least-squares line's first value, last value and slope, and that slope's error in unit noise."""

    first: float
    last: float
    slope: float
    slope_error: float


class Crossings(NamedTuple):
    """An entry a gap.

    Attributes:
        sample: The first sample after it.
        length: Its length, in ticks.
        jump: The level after it less the level before.
        error: The standard error of that.
        slope: The mean of the slopes on its two sides.
        slope_error: The standard error of that.
    """

    sample: FloatArray
    length: FloatArray
    jump: FloatArray
    error: FloatArray
    slope: FloatArray
    slope_error: FloatArray


def across_gaps(model: Model, steps: IntArray, w: int, min_segment: int) -> Steps:
    """A step for each long gap, with its statistic. `steps` are those found elsewhere."""
    track = model.track
    if len(track.walls) == 2:
        return Steps.none()
    many = len(track.walls) - 2 >= MANY_GAPS
    borders = np.union1d(track.walls, model.cuts(steps)).tolist()
    pieces = [(start, stop) for start, stop in pairwise(borders) if many or stop - start >= min_segment]
    lines = [_lines(track.x[start:stop], track.y[start:stop], w) for start, stop in pieces]
    walls = set(track.walls.tolist())
    rows = [
        _crossing(model, left, right, before[-1], after[0], w)
        for (left, before), (right, after) in pairwise(zip(pieces, lines, strict=True))
        if left[1] == right[0] and right[0] in walls
    ]
    if not rows:
        return Steps.none()
    gaps = Crossings(*np.transpose(rows))
    if many:
        shift, error, statistic = _against_other_gaps(gaps, model.least_shift)
    else:
        slopes = np.array([line.slope for each in lines for line in each])
        shift, error, statistic = _against_slopes(gaps, slopes, len(track.y), model.least_shift)
    sample = gaps.sample.astype(np.int64)
    # As anywhere else, a level must last.
    lasting = (sample >= min_segment) & (sample <= len(track.y) - min_segment)
    for one, other in pairwise(np.flatnonzero(statistic > SURE**2)):
        returns = abs(shift[one] + shift[other]) < abs(shift[one]) / 2
        if returns and sample[other] - sample[one] <= min_segment:
            lasting[[one, other]] = False
    low, slot = track.slot[sample - 1] + 1, track.slot[sample]
    return Steps(slot, low, slot, shift, error, statistic, np.zeros(len(slot))).take(lasting)


def _against_slopes(
    gaps: Crossings, slopes: FloatArray, samples: int, least_shift: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each gap's shift, its error and its statistic, if the trend may take any slope seen in the series."""
    room = np.ptp(slopes) * (STEEPER + gaps.length / samples)
    explained = np.clip(gaps.jump, (slopes.min() - room) * gaps.length, (slopes.max() + room) * gaps.length)
    excess = np.maximum(np.abs(gaps.jump - explained) - least_shift, 0)
    error = np.hypot(gaps.error, gaps.length * slopes.std() / np.sqrt(2))
    return gaps.jump - gaps.length * gaps.slope, error, (excess / gaps.error) ** 2


def _against_other_gaps(gaps: Crossings, least_shift: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The same, if the trend does across each gap about what it does across the gaps nearby."""
    count, usual = len(gaps.jump), np.median(gaps.length)
    own = np.arange(count)[:, None]
    nearby = np.clip(own - PEERS, 0, max(count - 2 * PEERS - 1, 0)) + np.arange(min(2 * PEERS + 1, count))
    paces = gaps.jump / gaps.length
    pace = np.median(paces[nearby[nearby != own].reshape(count, -1)], axis=1)
    # Near an end all the peers lie on one side, and so lag behind a trend that bends.
    carried = pace.copy()
    carried[:PEERS] = 2 * paces[1 : PEERS + 1] - paces[2 : PEERS + 2]
    carried[-PEERS:] = 2 * paces[-PEERS - 1 : -1] - paces[-PEERS - 2 : -2]
    # What a night does may double over two nights, or not, and the slope at hand may carry on.
    sure_slope = gaps.slope - np.clip(gaps.slope, -SURE * gaps.slope_error, SURE * gaps.slope_error)
    at_hand = np.where(sure_slope == 0, pace, sure_slope)
    ways = np.array([pace * usual, *(each * gaps.length for each in (pace, carried, at_hand))])
    explained = np.clip(gaps.jump, ways.min(axis=0), ways.max(axis=0))

    shift, stretch = gaps.jump - pace * gaps.length, np.maximum(gaps.length / usual, 1)
    misses = np.abs(shift) / stretch
    ordinary = misses[misses <= 2 * SURE * NORMAL_MAD * np.median(misses)]
    error = np.maximum(np.sqrt(np.mean(ordinary**2)) * stretch, gaps.error)
    ratio = (np.maximum(np.abs(gaps.jump - explained) - least_shift, 0) / error) ** 2
    freedom = len(ordinary) - 1
    return shift, error, freedom * np.log1p(ratio / freedom)  # From a squared t to a squared z.


def _crossing(
    model: Model, left: tuple[int, int], right: tuple[int, int], before: Line, after: Line, w: int
) -> tuple[float, ...]:
    """The fields of `Crossings` for the gap between two pieces of the track."""
    track, sample = model.track, right[0]
    spans = np.minimum([left[1] - left[0], right[1] - right[0]], w)
    variances = track.opening[[sample - 1, sample]] ** -2
    tied = max((1 + model.phi) / (1 - model.phi), 1)  # samples that are as good as one
    return (
        sample,
        track.x[sample] - track.x[sample - 1],
        after.first - before.last,
        math.sqrt(variances @ np.minimum(np.where(spans < SHORT_PIECE, 1.5, 4) * tied / spans, 1)),
        (before.slope + after.slope) / 2,
        math.sqrt(tied * variances @ np.square([before.slope_error, after.slope_error])) / 2,
    )


def _lines(x: FloatArray, y: FloatArray, w: int) -> list[Line]:
    """Lines of `w` samples that cover a piece. The first and the last reach its ends."""
    if len(y) < SHORT_PIECE:
        level = float(np.median(y))
        return [Line(level, level, 0.0, 0.0)]
    span, lines = min(w, len(y)), []
    for start in [*range(0, len(y) - span, span), len(y) - span]:
        place, values = x[start : start + span], y[start : start + span]
        place, mean = place - place.mean(), values.mean()
        slope = place @ (values - mean) / (place @ place)
        lines.append(Line(mean + slope * place[0], mean + slope * place[-1], slope, (place @ place) ** -0.5))
    return lines
