"""Large steps that take several samples, as through a slow sensor or in a staged rollout.

The samples on the way belong to neither level. Left in, they pass for a bend or for louder noise, and the
larger the step, the better it hides. So they are left out, and the step is tested as if across a gap.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._scan.calibrated.findings import Steps
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scale import NORMAL_MAD
from scancp._scan.calibrated.search import leaders, near

ABRUPT = 7.0  # times that a move must exceed the moves just before and after it, and the series' usual one
CLEAR = 2.5  # deviations from both levels at which a sample is on the way between them
LEAST_BETWEEN = 3  # such samples: fewer hide nothing


class Transition(NamedTuple):
    """The first slot on the way, the first that is nearer the new level, and the first at that level."""

    start: int
    halfway: int
    stop: int


def find_transitions(samples: Samples) -> list[Transition]:
    """Moves that are over within two least segments and a quarter of the window, between steady flanks."""
    span = min(2 * samples.min_segment, samples.w // 4)
    found = _within(samples, span)
    taken = near(np.array([each.halfway for each in found]), span, len(samples.values))
    # Shorter flanks fit between steps that lie close together.
    return found + [each for each in _within(samples, span // 2) if not taken[each.halfway]]


def _within(samples: Samples, span: int) -> list[Transition]:
    present = samples.present
    if span <= LEAST_BETWEEN or len(present) < 4 * span:
        return []
    y, median = samples.values[present], samples.median
    moves = median[span:] - median[:-span]
    some = moves[:: span // 2]
    centre = np.median(some)
    usual = max(NORMAL_MAD * float(np.median(np.abs(some - centre))), samples.grain.floor)
    starts = np.flatnonzero(np.abs(moves - centre) > ABRUPT * usual)
    starts = starts[leaders(starts, np.abs(moves[starts] - centre), span)]
    starts = starts[(starts >= span // 2) & (starts < len(moves) - span // 2)]

    around = np.pad(moves, 2 * span, constant_values=centre)[starts + span * np.arange(5)[:, None]]
    pace = np.median([around[0], around[4], np.zeros(len(starts))], axis=0)
    before, move, after = around[1:4] - pace
    window = (starts[:, None] + np.arange(-span, 2 * span)).clip(0, len(y) - 1)
    flanks = np.abs(y[window] - median[window]).reshape(-1, 3, span)[:, ::2]
    noise = np.maximum(flanks.mean(axis=2).max(axis=1) * np.sqrt(np.pi / 2), usual / 2)
    margin = np.maximum(CLEAR * noise, samples.grain.quantum) / np.maximum(np.abs(move), usual)

    inside = window[:, span:-span]
    risen = y[inside] - median[starts, None] - pace[:, None] * np.arange(span) / span
    progress = risen / np.where(move == 0, np.inf, move)[:, None]
    between = np.abs(progress - 0.5) < 0.5 - margin[:, None]
    abrupt = np.abs(move) > ABRUPT * np.maximum(np.abs(before), np.abs(after))
    found = [
        _transition(present, starts[k], progress[k], np.flatnonzero(between[k]), margin[k])
        for k in np.flatnonzero(abrupt & (between.sum(axis=1) >= LEAST_BETWEEN))
    ]
    return [each for each in found if each and each.stop - each.start < samples.long_gap / 2]


def _transition(
    present: IntArray, start: int, progress: FloatArray, between: IntArray, margin: float
) -> Transition | None:
    """None if the samples `between` the levels are strays, and no run."""
    run = max(np.split(between, np.flatnonzero(np.diff(between) > LEAST_BETWEEN) + 1), key=len)
    first, halfway, stop = run[0], np.count_nonzero(progress < 0.5), run[-1] + 1
    if len(run) < LEAST_BETWEEN or not first <= halfway <= stop:
        return None
    # The ends are lost in the noise, and most of all the tail of a move that slows down as it settles.
    unseen = int((stop - first) * min(margin / (1 - 2 * margin), 0.5))
    tail = max((stop - halfway) - (halfway - first), 0)
    places = start + np.array([first - unseen, halfway, stop + unseen + tail])
    return Transition(*present[places.clip(1, len(present) - 1)].tolist())


def without_transitions(samples: Samples, transitions: list[Transition]) -> Samples:
    if not transitions:
        return samples
    values = samples.values.copy()
    for each in transitions:
        values[each.start : each.stop] = np.nan
    return replace(samples, values=values)


def placed(steps: Steps, transitions: list[Transition]) -> Steps:
    """`steps`, where one that lies in a transition is at its halfway point, and its interval spans it."""
    slot, low, high = steps.slot.copy(), steps.low.copy(), steps.high.copy()
    for each in transitions:
        k = np.searchsorted(slot, each.start)
        if k < len(slot) and slot[k] <= each.stop:
            slot[k], low[k], high[k] = each.halfway, min(low[k], each.start), max(high[k], each.stop)
    return replace(steps, slot=slot, low=low, high=high)
