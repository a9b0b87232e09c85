"""A strong move in the newest samples, too young to tell from a burst."""

import statistics

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scancp._arrays import FloatArray, median_of
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.samples import Samples

HISTORY = 1500  # samples in which the series may have done the like
BASELINE = 8  # samples before a move that show its level, and the least history
CLEARANCE = {2: 4.5, 3: 3.0}  # deviations by which all of two samples, or of more, must be off that level
RECORD = 1.25  # times the like's largest, by which they must be too


def young_move(samples: Samples, steps: Steps, column: int, caution: float = 1.0) -> Steps:
    """The move, if there is one beside the confirmed `steps`. `caution` multiplies what it must clear."""
    slots = samples.present[-HISTORY:]
    y = (
        samples.values[slots]
        - np.r_[0, np.cumsum(steps.shift[:, column])][np.searchsorted(steps.slot, slots, "right")]
    )
    newest = int(np.sum(slots >= steps.high.max(initial=0))) - 1
    found, best = Steps.none(1), caution
    for age in range(2, min(2 * samples.min_segment, len(y) - BASELINE - 3, newest) + 1):
        clearance, shift, error = _tested(y, age, samples.grain.floor + samples.grain.quantum / 2)
        if clearance > best:
            at, size = slots[-age:][:1], np.array([[shift]])
            low, evidence = slots[-age - 1 :][:1] + 1, (size / error) ** 2
            found, best = Steps(at, low, at, evidence[0], size, np.array([[error]]), evidence), clearance
    return found


def _tested(y: FloatArray, age: int, least_noise: float) -> tuple[float, float, float]:
    """How many times the newest `age` samples clear what they must, their shift, and its standard error."""
    recent = y[:-age][-6 * BASELINE :]
    lag = len(recent) // 4
    slope = float(median_of(recent[lag:] - recent[:-lag])) / lag
    tail = [value - slope * k for k, value in enumerate(y[-age - BASELINE :].tolist(), -BASELINE)]
    level, new = statistics.median(tail[:BASELINE]), tail[BASELINE:]
    shift = statistics.median(new) - level
    least = min(new) - level if shift > 0 else level - max(new)
    if least <= 0 or (new[0] - tail[BASELINE - 1]) / shift <= 0.5:
        return 0.0, shift, np.inf
    past = y[:-age] - slope * np.arange(len(y) - age)
    moves = np.abs(np.diff(past[-12 * BASELINE :]))
    noise = max(np.minimum(moves, 4 * median_of(moves) + least_noise).mean() / 1.13, least_noise)
    if (clearance := least / noise / CLEARANCE[min(age, 3)]) < 1:
        return 0.0, shift, np.inf
    span = min(age, 3)
    levels = median_of(sliding_window_view(past[:-span], BASELINE))
    runs = sliding_window_view(past[BASELINE:], span) - levels[:, None]
    record = np.maximum(runs.min(axis=1), -runs.max(axis=1)).max()
    error = noise * np.sqrt(np.pi / 2 * (1 / age + 1 / BASELINE))
    return float(min(clearance, least / max(RECORD * record, least_noise))), shift, float(error)
