"""Guess at steps that only a flat trend shows. Left in, they would pass for drift or wandering noise."""

import numpy as np

from scancp._arrays import IntArray
from scancp._scan.calibrated.model import Model
from scancp._scan.calibrated.search import leaders, near, settle

MOST_GUESSES = 6  # the search finds any others, once these have shown the trend to be flat


def with_faint_steps(model: Model, steps: IntArray, min_segment: int, level: float) -> IntArray:
    """`steps`, and the guesses whose evidence passes `level`.

    A short series gets its best guess however weak, since one step there can make most of its scatter.
    """
    sloped, flat, slot = model.on_rung(-2), model.on_rung(-1), model.track.slot
    if len(slot) < 2 * min_segment:
        return steps
    free = ~near(steps, min_segment, model.size)
    free[: slot[min_segment - 1] + 1] = free[slot[-min_segment] + 1 :] = False
    scores = flat.scan(steps, free) * free
    guesses = np.flatnonzero(scores > level)
    guesses = guesses[leaders(guesses, scores[guesses], flat.reach // 2)]
    short = not len(steps) and free.any() and model.ladder.spans(len(slot))
    if short:
        guesses = np.union1d(guesses, (sloped.scan(steps, free) * free).argmax())
    guesses = guesses[np.argsort(-scores[guesses], kind="stable")[:MOST_GUESSES]]

    placed = [_placed(sloped, flat, steps, guess) for guess in guesses.tolist()]
    least = min(level, max(placed)[0]) if short else level
    return np.union1d(steps, np.array([at for evidence, at in placed if evidence >= least], np.int64))


def _placed(sloped: Model, flat: Model, steps: IntArray, guess: int) -> tuple[float, int]:
    """The evidence and the slot of a guess: where it is, or where a trend that may slope would put it."""
    guessed = np.union1d(steps, guess)
    which = np.flatnonzero(guessed == guess)
    moved = settle(sloped, guessed, guessed == guess, careful=False)
    return max((float(flat.evidence(each, which)[0]), int(each[which[0]])) for each in (guessed, moved))
