"""The first pass: a proposal network picks the candidates that may be shifts, and places them."""

from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray, median_of
from scancp._scan.calibrated.candidates import Candidates, find_candidates
from scancp._scan.calibrated.features import Features
from scancp._scan.calibrated.network import Network
from scancp._scan.calibrated.positions import place, position_features

WORTH_A_LOOK = -3.5  # log odds from which a candidate goes on to the classifier
LIKELY = 0.0  # log odds from which a step is taken as given while the others are tested
BURST = 4.0  # deviations of the noise by which a plain burst is off
BACK = (1.2, 2.0)  # the least and the most deviations within which it returns, or else a tenth of its height


class Proposals(NamedTuple):
    """The candidates that the proposal network passed, where it put them, and their log odds."""

    candidates: Candidates
    odds: FloatArray

    def likely(self, apart: int) -> BoolArray:
        """Those that are likelier than not, with no likelier one within `apart` samples."""
        return (self.odds > LIKELY) & strongest_apart(self.candidates.at, self.odds, apart)

    def joined(self, other: "Proposals") -> "Proposals":
        at, sign = np.concatenate([self.candidates, other.candidates], axis=1)
        order = np.argsort(at, kind="stable")
        return Proposals(Candidates(at[order], sign[order]), np.append(self.odds, other.odds)[order])


def propose(features: Features, network: Network) -> Proposals:
    """One proposal for each step that the series may have, in order."""
    candidates = find_candidates(features.contrasts)
    hidden = network.read(features.of(candidates))
    odds = network.odds(hidden)
    passed = np.flatnonzero(odds > WORTH_A_LOOK)
    candidates = candidates.take(passed)
    odds = odds[passed]
    if not len(passed):
        return Proposals(candidates, odds)
    size = len(features.contrasts)
    at, low, high = place(
        network, hidden[passed], position_features(features, candidates), candidates.at, size
    )
    # Several candidates may have come to the same step. The likeliest speaks for all that it may be.
    segment = features.samples.min_segment
    near = min(segment, 6)
    kept = []
    taken = np.zeros((2, size), bool)
    for k in np.argsort(-odds, kind="stable").tolist():
        own = taken[int(candidates.sign[k] > 0)]
        if not own[at[k]] and not bounds_a_burst(features.contrasts.linear.adjusted, at[k], segment):
            kept.append(k)
            taken[:, at[k]] = own[max(low[k] - near, 0) : high[k] + near + 1] = True
    order = np.array(sorted(kept, key=at.__getitem__), np.int64)
    return Proposals(Candidates(at[order], candidates.sign[order]), odds[order])


def bounds_a_burst(y: FloatArray, at: int, segment: int) -> bool:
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
            if sudden and abs(median_of(away[since]) - level) < np.clip(abs(move) / 10, *BACK):
                return True
    return False


def strongest_apart(at: IntArray, heights: FloatArray, apart: int) -> BoolArray:
    """Non-maximum suppression: take the highest, and each next that is over `apart` from all those taken."""
    kept = np.zeros(len(at), bool)
    blocked = np.zeros(at.max(initial=0) + 1, bool)
    for k in np.argsort(-heights, kind="stable").tolist():
        if not blocked[at[k]]:
            kept[k] = blocked[max(at[k] - apart, 0) : at[k] + apart + 1] = True
    return kept
