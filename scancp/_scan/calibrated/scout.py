"""The first look: which candidates may be shifts, and where exactly."""

from typing import NamedTuple

import numpy as np
from scipy import special

from scancp._arrays import BoolArray, FloatArray, IntArray, median_of
from scancp._scan.calibrated.candidates import Candidates, find_candidates
from scancp._scan.calibrated.contrasts import Table
from scancp._scan.calibrated.evidence import OFFSETS, Evidence
from scancp._scan.calibrated.network import Network

WORTH_A_LOOK = -3.0  # log odds from which a candidate goes on to the judge
LIKELY = 0.0  # log odds from which the regression takes a step as given
BURST, BACK = 6.0, 2.0  # deviations of the noise: how far off a plain burst is, and how near it returns
COVERAGE = 0.95


class Leads(NamedTuple):
    """The candidates that the scout passed, where it put them, and their log odds."""

    candidates: Candidates
    odds: FloatArray

    def likely(self, apart: int) -> BoolArray:
        """Those that are likelier than not, with no likelier one within `apart` samples."""
        return (self.odds > LIKELY) & foremost(self.candidates.at, self.odds, apart)


def scout(evidence: Evidence, network: Network) -> Leads:
    candidates = find_candidates(evidence.contrasts)
    hidden = network.read(evidence.of(candidates))
    odds = network.odds(hidden)
    passed = np.flatnonzero(odds > WORTH_A_LOOK)
    candidates, odds = candidates.take(passed), odds[passed]
    if not len(passed):
        return Leads(candidates, odds)
    views, size = evidence.around(candidates), len(evidence.contrasts.raw)
    at, low, high = place(network, hidden[passed], views, candidates.at, size)
    # Several candidates may have come to the same step. The likeliest speaks for all that it may be.
    segment = evidence.samples.min_segment
    near = min(segment, 6)
    kept, taken = [], np.zeros((2, size), bool)
    for k in np.argsort(-odds, kind="stable").tolist():
        own = taken[int(candidates.way[k] > 0)]
        if not own[at[k]] and not _bounds_a_burst(evidence.contrasts.plain, at[k], segment):
            kept.append(k)
            taken[:, at[k]] = own[max(low[k] - near, 0) : high[k] + near + 1] = True
    order = np.array(sorted(kept, key=at.__getitem__), np.int64)
    return Leads(Candidates(at[order], candidates.way[order]), odds[order])


def _bounds_a_burst(y: FloatArray, at: int, segment: int) -> bool:
    """Whether the series, read either way from `at`, is plainly back within `segment` samples, and stays."""
    sides = y[max(at - 2 * segment - 1, 0) : at][::-1], y[at : at + 2 * segment + 1]
    for rest, away in (sides, sides[::-1]):
        level = median_of(rest[: segment + 1])
        move = away[0] - level
        if abs(move) > BURST:
            off = (away - level) / move > 0.5
            run = int(np.argmin(np.append(off, False)))
            since = slice(run, run + segment + 1)
            brief = 1 < run <= segment and len(off[since]) > 2 and not off[since].any()
            sudden = (
                brief and median_of((away[run : run + 3] - level) / move) < 0.3
            )  # A drift may lead back too.
            if sudden and abs(median_of(away[since]) - level) < min(BACK, abs(move) / 10):
                return True
    return False


def place(network: Network, hidden: Table, views: Table, at: IntArray, n: int) -> IntArray:
    """Three rows: the posterior median of each position, and the ends of its interval."""
    places, rows = at[:, None] + OFFSETS, np.arange(len(at))
    mass = special.softmax(
        np.where((places > 0) & (places < n), network.position(hidden, views), -np.inf), axis=1
    )
    return np.asarray(places[rows, credible(mass)])


def credible(mass: FloatArray) -> IntArray:
    """The median of each row of a posterior, and the first and last of the entries that hold `COVERAGE`."""
    rows, median = np.arange(len(mass)), (np.cumsum(mass, axis=1) < 0.5).sum(axis=1)
    ordered = -np.sort(-mass, axis=1)
    inside = mass >= ordered[rows, (np.cumsum(ordered, axis=1) < COVERAGE).sum(axis=1), None]
    inside[rows, median] = True
    return np.array([median, inside.argmax(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)])


def foremost(at: IntArray, heights: FloatArray, apart: int) -> BoolArray:
    """Take the highest first, and each next that is more than `apart` from all those taken."""
    kept, blocked = np.zeros(len(at), bool), np.zeros(at.max(initial=0) + 1, bool)
    for k in np.argsort(-heights, kind="stable").tolist():
        if not blocked[at[k]]:
            kept[k] = blocked[max(at[k] - apart, 0) : at[k] + apart + 1] = True
    return kept
