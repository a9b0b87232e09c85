"""What a batch of series adds to the joint test. The evidence of two batches is the sum of theirs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from scancp._arrays import FloatArray, IntArray
from scancp._scan.joint.member import Member, Tests, z_scores
from scancp._scan.joint.norms import summand
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.settings import Norm

CAP = 4.0  # z-score at which a series' part in the capped sum ends, so that no single one can carry it
GRAM_ROWS = 200  # rows at which the series' correlation is measured
CONTEXT = 1500  # rows on each side of a step that its blend holds


@dataclass(frozen=True, eq=False)
class Question:
    """What each series is asked in one pass.

    Attributes:
        known: The rows of the steps that are taken as given.
        norm: How the z-scores add up.
        min_segment: The samples that a level must outlast.
        count: How many series have a say, once that is known.
    """

    known: IntArray
    norm: Norm
    min_segment: int
    count: int = 1


@dataclass(eq=False)
class Evidence:
    """Sums over series. Their size does not depend on how many there are.

    Attributes:
        count: The series that have a say.
        present: At each row, how many of them have a sample.
        total: At each row, the norm's sum of their z-scores for a step.
        capped: The same, with no z-score above `CAP`.
        largest: The largest z-score.
        alone: The least p-value of a step that a series' own scan found at the row, or 1.
        grams: Two Gram matrices of some rows: of the noise, and of the z-scores.
        blends: For each known step, the series that moved there as one weighted sum, around the step.
        coverage: For each sample of a blend, the weight of the series that have it.
        moments: For each known step, the sums of the squares and the fourth powers of those weights.
    """

    count: int
    present: FloatArray
    total: FloatArray
    capped: FloatArray
    largest: FloatArray
    alone: FloatArray
    grams: FloatArray
    blends: FloatArray
    coverage: FloatArray
    moments: FloatArray

    @property
    def trials(self) -> int:
        """The rows that are searched."""
        return max(int(np.count_nonzero(self.present)), 1)

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(
            count=self.count + other.count,
            present=self.present + other.present,
            total=self.total + other.total,
            capped=self.capped + other.capped,
            largest=np.maximum(self.largest, other.largest),
            alone=np.minimum(self.alone, other.alone),
            grams=self.grams + other.grams,
            blends=self.blends + other.blends,
            coverage=self.coverage + other.coverage,
            moments=self.moments + other.moments,
        )


def context_of(row: int, size: int) -> slice:
    """The rows that the blend for a step at `row` holds."""
    width = min(2 * CONTEXT, size)
    start = min(max(row - CONTEXT, 0), size - width)
    return slice(start, start + width)


@one_blas_thread()
def gather(members: list[Member], question: Question) -> Evidence:
    """The evidence of one batch, which has at least one member."""
    size, known = len(members[0].values), question.known
    sampled = np.unique(np.linspace(0, size - 1, GRAM_ROWS).astype(np.int64))
    width = min(2 * CONTEXT, size)
    sums = Evidence(
        count=0,
        present=np.zeros(size),
        total=np.zeros(size),
        capped=np.zeros(size),
        largest=np.zeros(size),
        alone=np.ones(size),
        grams=np.zeros((2, len(sampled), len(sampled))),
        blends=np.zeros((len(known), width)),
        coverage=np.zeros((len(known), width)),
        moments=np.zeros((len(known), 2)),
    )
    by_chance = _reached_by_chance(question.count)
    patterns = []
    for member in members:
        if not member.has_a_say:
            continue
        tests = member.test(known, question.min_segment)
        sizes = np.abs(tests.scores)
        sums.count += 1
        sums.present += ~np.isnan(member.values)
        sums.total += summand(sizes, question.norm)
        sums.capped += summand(np.minimum(sizes, CAP), question.norm)
        np.maximum(sums.largest, sizes, out=sums.largest)
        np.minimum.at(sums.alone, member.index, member.p_value)
        patterns.append([_unit_length(tests.innovations[sampled]), _unit_length(tests.scores[sampled])])
        _blend_in(sums, member, tests, known, by_chance)
    if patterns:
        stacked = np.array(patterns).transpose(1, 0, 2)
        sums.grams += stacked.transpose(0, 2, 1) @ stacked
    return sums


@dataclass(frozen=True, eq=False)
class Sizes:
    """Each series' shift at each joint change: a row a series, and a column a change."""

    names: tuple[str, ...]
    shift: FloatArray
    error: FloatArray
    scores: FloatArray

    def __add__(self, other: "Sizes") -> "Sizes":
        return Sizes(
            self.names + other.names,
            np.vstack([self.shift, other.shift]),
            np.vstack([self.error, other.error]),
            np.vstack([self.scores, other.scores]),
        )


@one_blas_thread()
def measure(members: list[Member], names: Iterable[str], question: Question) -> Sizes:
    """The sizes of the known steps in one batch."""
    shift, scores = np.zeros((2, len(members), len(question.known)))
    error = np.full_like(shift, np.inf)
    for row, member in enumerate(members):
        if not member.has_a_say or not len(question.known):
            continue
        tests = member.test(question.known, question.min_segment)
        shift[row], error[row] = tests.shift, tests.error
        # A series' own scan measures better what is no plain step, such as a floor that moves under bursts.
        same = member.own_steps_at(question.known, question.min_segment)
        shift[row, same >= 0] = member.shift[same[same >= 0]]
        error[row, same >= 0] = member.error[same[same >= 0]]
        scores[row] = np.maximum(z_scores(tests.shift, tests.error), z_scores(shift[row], error[row]))
    return Sizes(tuple(names), shift, error, scores)


def _unit_length(scores: FloatArray) -> FloatArray:
    clipped = scores.clip(-CAP, CAP)
    return np.asarray(clipped / (np.linalg.norm(clipped) or 1.0))


def _reached_by_chance(count: int) -> float:
    """The part of each z-score that a blend ignores, or the many series that did not move would add up.

    It is the soft threshold at which the squared weights of `count` quiet series are expected to sum to 1.
    """

    def excess(level: float) -> float:
        density = np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi)
        return float(2 * count * ((1 + level**2) * special.ndtr(-level) - level * density) - 1)

    return float(optimize.brentq(excess, 0, 10)) if count > 1 else 0.0


def _blend_in(sums: Evidence, member: Member, tests: Tests, known: IntArray, by_chance: float) -> None:
    scores = z_scores(tests.shift, tests.error)
    moved = np.flatnonzero(scores > by_chance)
    if not len(moved):
        return
    present = ~np.isnan(member.values)
    rows = np.arange(len(present))
    bridged = np.interp(rows, rows[present], member.values[present])
    for step in moved:
        weight = scores[step] - by_chance
        context = context_of(known[step], len(rows))
        in_shifts = (bridged[context] - bridged[known[step]]) / tests.shift[step]
        sums.blends[step] += weight * scores[step] * in_shifts
        sums.coverage[step] += weight**2 * present[context]
        sums.moments[step] += weight**2, weight**4
