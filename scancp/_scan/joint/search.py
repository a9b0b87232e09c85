"""Find the joint changes in a few passes over batches of series. Only sums come back from a pass."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage

from scancp._arrays import FloatArray, IntArray, among
from scancp._scan.calibrated.proposal import strongest_apart
from scancp._scan.joint.blend import find_in_blend
from scancp._scan.joint.evidence import Evidence, Question, Sizes
from scancp._scan.joint.norms import SquaresTail, as_score, as_squares, log_p_of_largest
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.separately import LENIENT_ALPHA
from scancp._scan.settings import Norm

MOST_PASSES = 4  # Each adds the candidates that the last one's had masked, and drops those that fail.
CANDIDATE = 3.0  # false candidates that a quiet table is allowed, by Bonferroni's generous count
# One series places a faint step badly, and would draw the joint test away from its peak. So a step that a
# series finds by itself is proposed only under this p-value, with the correction for the number of series.
SURE_ALONE = 0.02
PEAK_REACH = 100  # rows within which only the highest peak becomes a candidate in one pass
WAYS = np.log(2)  # what the best of a step's ways to pass is charged. The last two mostly agree.
TINY = np.finfo(np.float64).tiny


@dataclass(frozen=True, eq=False)
class Candidates:
    """The changes that some alpha would report, in order, and the joint z-score at each row.

    Attributes:
        index: The row of each.
        low: The first row of the interval for its position.
        high: The last.
        log_p: The log of its p-value.
        score: At each row, the z-score for one more change.
        trials: The rows that were searched, as an array of one number.
    """

    index: IntArray
    low: IntArray
    high: IntArray
    log_p: FloatArray
    score: FloatArray
    trials: IntArray


@dataclass(frozen=True, eq=False)
class JointSearch:
    """All that a joint scan finds, for any alpha. It has no samples, but a row of `sizes` for each series."""

    candidates: Candidates
    sizes: Sizes

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, from which `from_arrays` makes it again."""
        arrays = {each.name: getattr(self.candidates, each.name) for each in fields(Candidates)}
        arrays["names"] = np.array(self.sizes.names, object)
        return arrays | {name: getattr(self.sizes, name).ravel() for name in ("shift", "error", "scores")}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "JointSearch":
        names = tuple(arrays["names"])
        candidates = Candidates(**{each.name: arrays[each.name] for each in fields(Candidates)})
        shape = len(names), len(candidates.index)
        tables = (arrays[name].reshape(shape) for name in ("shift", "error", "scores"))
        return cls(candidates, Sizes(names, *tables))


class Batches(Protocol):
    """The members of one table, wherever they are held."""

    def gather(self, question: Question) -> Evidence:
        """The sum of `evidence.gather` over the batches."""

    def measure(self, question: Question) -> Sizes:
        """The sum of `evidence.measure` over the batches."""


@one_blas_thread()
def search_jointly(
    batches: Batches,
    time: pd.Index | None,
    norm: Norm,
    min_segment: int,
    run: Callable[..., Candidates] = lambda function, *arguments: function(*arguments),
) -> JointSearch:
    """Search a table whose rows have the labels `time`. `run` may call the costly verdict elsewhere."""
    question = Question(np.empty(0, np.int64), norm, min_segment)
    evidence = batches.gather(question)
    for _ in range(MOST_PASSES - 1):
        known = _proposed(evidence, question)
        if np.array_equal(known, question.known):
            break
        question = replace(question, known=known, count=evidence.count)
        evidence = batches.gather(question)
    candidates = run(verdict, evidence, question, time)
    return JointSearch(candidates, batches.measure(replace(question, known=candidates.index)))


@one_blas_thread()
def verdict(evidence: Evidence, question: Question, time: pd.Index | None) -> Candidates:
    """Have the single-series detector place and judge each known step, in the blend of those that moved.

    A step has three ways to pass, and takes the best:

    - One series' own scan finds it, at alpha over the number of series.
    - The joint test passes, and so does the blend, at alpha over the number of blends that might be made.
    - The joint test passes with every z-score capped, so that many series must agree. The blend then only
      has to show that it is a step and no burst or bend, which it may do at the root of alpha.

    In the last two, the regression must also find the step in the blend, where a slow noise that the series
    share stands out though it is too faint to see in any one.
    """
    trials = evidence.trials
    tails = [SquaresTail.of(gram) for gram in evidence.grams]
    tested = _log_p(evidence, question.norm, tails)
    agreed = _log_p_of_sum(evidence.capped, evidence.count, question.norm, tails) + np.log(trials)
    alone = np.log(np.maximum(evidence.alone, TINY) * max(evidence.count, 1))
    found = []
    for step, row in enumerate(question.known):
        near = slice(max(row - question.min_segment, 0), row + question.min_segment + 1)
        by_one = alone[near].min()
        by_all = tested[row] + np.log(trials)
        if min(by_one, by_all) > np.log(LENIENT_ALPHA):
            continue
        seen = find_in_blend(evidence, question, step, time)
        if seen is None:
            place = near.start + int(alone[near].argmin())
            found.append((place, place, place, by_one + WAYS))
            continue
        squares, fourth_powers = evidence.moments[step]
        choices = evidence.count * fourth_powers / squares**2
        by_one = min(by_one, alone[seen.low : seen.high + 1].min())
        by_few = max(by_all, seen.regressed, seen.detected + np.log(choices))
        by_many = max(agreed[row], seen.regressed, 2 * seen.detected)
        found.append((seen.index, seen.low, seen.high, min(by_one, by_few, by_many) + WAYS))

    table = np.array([each for each in found if each[3] < np.log(LENIENT_ALPHA)]).reshape(-1, 4)
    index, low, high = table[:, :3].T.astype(np.int64)
    kept = np.flatnonzero(strongest_apart(index, -table[:, 3], question.min_segment))
    kept = kept[np.argsort(index[kept])]
    # Without a verdict, a row's score is held under what chance reaches.
    ceiling = max(float(as_score(-np.log(trials))), 1.0)
    score = ceiling * np.tanh(as_score(tested) / ceiling)
    return Candidates(index[kept], low[kept], high[kept], table[kept, 3], score, np.array([trials]))


def _log_p(evidence: Evidence, norm: Norm, tails: list[SquaresTail]) -> FloatArray:
    """The joint test at each single row. L1 and L2 spend half of alpha on the largest score."""
    sparse = log_p_of_largest(evidence.largest, max(evidence.count, 1))
    if norm == "max":
        return sparse
    dense = _log_p_of_sum(evidence.total, evidence.count, norm, tails)
    return np.asarray(np.minimum(sparse + np.log(2), dense))


def _log_p_of_sum(total: FloatArray, count: int, norm: Norm, tails: list[SquaresTail]) -> FloatArray:
    """The most cautious of `tails` decides."""
    if norm == "max" or not count:
        return np.zeros(len(total))
    squares = as_squares(total, count, norm)
    return np.asarray(np.max([tail.log_p(squares) for tail in tails], axis=0) + np.log(2))


def _proposed(evidence: Evidence, question: Question) -> IntArray:
    """The known steps that still stand, those that a series found by itself, and the test's new peaks."""
    size, reach = len(evidence.total), question.min_segment
    # Steps that are not yet known make the z-scores look correlated, so only the noise's tail is used.
    surprise = -_log_p(evidence, question.norm, [SquaresTail.of(evidence.grams[0])])
    passes = surprise > np.log(evidence.trials / CANDIDATE)
    passes[:reach] = passes[size - reach + 1 :] = False

    rows = np.flatnonzero(evidence.alone * evidence.count < SURE_ALONE)
    known = question.known[passes[question.known] | among(question.known, rows, reach)]
    rows = rows[~among(rows, known, reach)]
    known = np.union1d(known, rows[strongest_apart(rows, surprise[rows], reach)])

    fresh = np.where(passes, surprise, 0)
    fresh[question.known] = 0
    rows = np.flatnonzero((fresh > 0) & (fresh == ndimage.maximum_filter1d(fresh, 2 * PEAK_REACH + 1)))
    # Beside a step that is new in this pass, a peak is its side lobe.
    rows = rows[~among(rows, np.setdiff1d(known, question.known), PEAK_REACH) & ~among(rows, known, reach)]
    return np.union1d(known, rows[strongest_apart(rows, surprise[rows], PEAK_REACH)])
