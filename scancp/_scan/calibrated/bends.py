"""Tell steps from sharp bends, which a smooth trend cannot follow either: corners and steep slopes."""

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.model import Model
from scancp._scan.calibrated.regression import build_design, place_window, trend_table, workspace

BEYOND_DOUBT = 100.0  # evidence that no bend reaches, since narrower tests would disagree with it
NOTHING_MORE = 12.0  # squared deviations under which a step adds nothing to a bend
SLOPE_HANDICAP = 4.0  # squared deviations by which a slope must win: a faint step often looks like one
CORNERS = np.linspace(-0.4, 0.4, 17)  # where the slope may change, in half-widths of the test from the step
SLOPES = np.array([0.7, 1.0, 1.5, 2.2])  # how long a climb may last, in windows
CENTRES = np.array([-0.2, 0.0, 0.2])  # where its middle may be, in its own lengths from the step


def are_bends(model: Model, steps: IntArray, w: int) -> BoolArray:
    """Which of `steps` a continuous bend explains better."""
    verdicts, cuts = model.verdicts(steps, np.arange(len(steps))), model.cuts(steps)
    bends = np.zeros(len(steps), bool)
    for k in np.flatnonzero(verdicts.evidence < BEYOND_DOUBT):
        cut = int(np.searchsorted(model.track.slot, steps[k]))
        bends[k] = _is_bend(model, cuts, cut, verdicts.rung[k], w)
    return bends


def _is_bend(model: Model, cuts: IntArray, cut: int, rung: int, w: int) -> bool:
    track, half, rank = model.track, int(model.ladder.halves[rung]), int(model.ladder.ranks[rung])
    start, stop = place_window(track.walls, cuts, cut, cut, half)
    room, window = workspace(cuts, half), slice(start, stop)
    known = build_design(track, trend_table(), start, stop, cuts, cut, rank, room)
    design = room[: known + rank - 1, : stop - start]

    x = track.x[window] - track.x[cut - 1 : cut + 1].mean()
    shapes = np.vstack([track.y[window] - track.y[cut], x > 0, _bends(x, half, w)])
    whitened = track.weight[window] * (shapes - track.carry[window] * np.roll(shapes, 1, axis=1))
    whitened[:, 0] = track.opening[start] * shapes[:, 0]
    whitened -= whitened @ design.T @ design
    residual, units = whitened[0], whitened[1:] / (np.linalg.norm(whitened[1:], axis=1)[:, None] + 1e-12)

    scores = units @ residual
    handicaps = np.r_[np.zeros(1 + len(CORNERS)), np.full(SLOPES.size * CENTRES.size, SLOPE_HANDICAP)]
    best = (scores**2 - handicaps).argmax()
    overlap = units[0] @ units[best]
    return bool(best and (scores[0] - overlap * scores[best]) ** 2 < NOTHING_MORE * (1 - overlap**2))


def _bends(x: FloatArray, half: int, w: int) -> FloatArray:
    """A row for each corner and each slope near `x = 0`."""
    corners = np.maximum(x - half * CORNERS[:, None], 0)
    slopes = np.clip(x / (w * SLOPES[:, None, None]) - CENTRES[:, None], -0.5, 0.5)
    return np.vstack([corners, *slopes])
