"""A level that keeps switching, and holds each time.

The more often a series does the like, the more the judge takes a step for a habit. That is right for bursts
of work, and wrong here. So these steps are found by their shape, and the regression alone tests them.
"""

from dataclasses import replace

import numpy as np

from scancp._arrays import IntArray, median_of, quantiles_of
from scancp._scan.calibrated.candidates import Candidates
from scancp._scan.calibrated.evidence import Evidence
from scancp._scan.calibrated.hearing import Hearing
from scancp._scan.settings import LASTING

PARTS = 4  # of each side, which spans two least segments, and is lasting
APART = 0.5  # of the step, by which the medians of all parts of one side must clear those of the other
LEAST_SIZE = 2.5  # deviations of the noise, or units to which the values are rounded
UNEVEN = 1.5  # ratio of the noise from which a higher level is more like a spell of work
EACH_WAY = 3  # such steps, from which a series switches. The resets of a sawtooth go only one way.


def with_switches(hearing: Hearing) -> tuple[Hearing, IntArray]:
    """The hearing to go on with, and the slots of such steps if the noise is even and as in a textbook."""
    found = _switches(hearing.evidence, hearing.leads.candidates)
    if not len(found):
        return hearing, found
    believing = replace(hearing, believed=found)
    if np.array_equal(believing.likely, hearing.likely):
        believing = hearing  # Its model would be the same, and is costly.
    least, most = quantiles_of(believing.model.track.opening, [0.1, 0.9])
    return (
        (believing, found) if believing.model.is_textbook and most < UNEVEN * least else (hearing, found[:0])
    )


def _switches(evidence: Evidence, leads: Candidates) -> IntArray:
    """The slots of the leads that are such steps. Mostly there are none."""
    samples, y, (at, way) = evidence.samples, evidence.contrasts.plain, leads
    if len(at) < 2 * EACH_WAY or not samples.lively.all():
        return at[:0]
    reach = max(2 * samples.min_segment, LASTING) // PARTS * PARTS
    near = y.take(at[:, None] + np.arange(-reach, reach), mode="clip") * way[:, None]
    before, after = median_of(near.reshape(len(at), 2, PARTS, -1)).swapaxes(0, 1)
    size = after.mean(axis=1) - before.mean(axis=1)
    least = LEAST_SIZE * max(samples.grain.quantum / evidence.contrasts.unit, 1)
    held = np.flatnonzero((size > least) & (after.min(axis=1) - before.max(axis=1) > APART * size))
    slots = samples.present[at[held]]
    if samples.periods:  # What is over within a cycle may be that cycle, come early or late.
        spacing = np.diff(slots, prepend=-np.inf, append=np.inf)
        held = held[np.minimum(spacing[:-1], spacing[1:]) > samples.periods[0]]
    ways = np.bincount(way[held] > 0, minlength=2)
    return samples.present[at[held]] if ways.min() >= EACH_WAY else at[:0]
