"""The changes of the kinds that were asked for, so that one event is one row."""

from collections.abc import Sequence

import numpy as np

from scancp._arrays import BoolArray
from scancp._scan.calibrated.findings import Detections, Steps
from scancp._scan.calibrated.samples import Samples
from scancp._scan.calibrated.scales.envelope import envelope_corners
from scancp._scan.calibrated.scales.search import MEASURES, search_kind
from scancp._scan.calibrated.scales.tracks import Tracks

NEARBY = 30  # samples on each side of a step that show its levels
IN_PROPORTION = 3.0  # standard errors within which the noise has only followed the level


def of_kinds(
    samples: Samples, steps: Detections, kinds: Sequence[str], log_alpha: float, n: int
) -> Detections:
    """Given the level shifts that pass alpha. At one place, the first of level, slope and spread speaks."""
    found = steps.take(np.full(len(steps), "level" in kinds))
    tracks = Tracks.of(samples, steps)
    for name in (name for name in MEASURES if name in kinds):
        searches = [search_kind(tracks, name, n)]
        if name == "slope" and (steadier := envelope_corners(tracks, n)) is not None:
            searches.insert(0, steadier)
        for own in searches:
            new = own.take(_meets(own, found, samples.min_segment).sum(axis=1) == 0)
            if name == "spread":
                new = new.take(~_follows_the_level(new, steps, samples))
            new = new.among_searches(len(kinds) * len(searches))
            found = Detections.join([found, new.take(new.log_p <= log_alpha)])
    return found


def _meets(these: Steps, those: Steps, reach: int) -> BoolArray:
    """A row for each of `these`: which of `those` lie within `reach` of its interval."""
    return (these.low[:, None] - reach <= those.slot) & (those.slot <= these.high[:, None] + reach)


def _follows_the_level(spreads: Detections, steps: Steps, samples: Samples) -> BoolArray:
    """Whether the noise at a step grew as the level did, or as its root, which counts do, or in between."""
    follows, y = np.zeros(len(spreads.slot), bool), samples.readings - samples.zero
    for own, step in zip(*np.nonzero(_meets(spreads, steps, samples.min_segment)), strict=True):
        at = np.searchsorted(samples.present, steps.slot[step])
        level = np.median(y[max(at - NEARBY, 0) : at])
        growth = steps.shift[step] / level if level else np.inf
        if -1 < growth < np.inf:
            least, most = sorted(spreads.before[own] * ((1 + growth) ** np.array([0.5, 1]) - 1))
            slack = IN_PROPORTION * spreads.error[own]
            follows[own] |= least - slack <= spreads.shift[own] <= most + slack
    return follows
