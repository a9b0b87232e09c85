"""What a search found, with the interval for each position."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.search import Witness, room_to_move

COVERAGE = 0.95


@dataclass(frozen=True, eq=False)
class Steps:
    """An entry a step. The two-dimensional fields have a column a series.

    Attributes:
        slot: Where the step is.
        low: The first slot of the interval for its position.
        high: The last.
        evidence: A squared z-score for the step, over all the series.
        shift: Its size in each series.
        error: The standard error of that.
        own_evidence: What each series says alone.
    """

    slot: IntArray
    low: IntArray
    high: IntArray
    evidence: FloatArray
    shift: FloatArray
    error: FloatArray
    own_evidence: FloatArray

    @classmethod
    def none(cls, width: int) -> Self:
        slots, table = np.empty(0, np.int64), np.empty((0, width))
        return cls(slots, slots, slots, np.empty(0), table, table, table)

    @classmethod
    def join(cls, parts: Sequence["Steps"]) -> "Steps":
        """All the steps of `parts`, in order."""
        joined = cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
        return joined.take(np.argsort(joined.slot, kind="stable"))

    def take(self, which: IntArray | BoolArray) -> "Steps":
        return Steps(*(getattr(self, each.name)[which] for each in fields(self)))

    def moved(self, by: int) -> "Steps":
        return replace(self, slot=self.slot + by, low=self.low + by, high=self.high + by)

    def strongest(self, *, apart: int | None = None, most: int | None = None) -> "Steps":
        """Keep the strongest steps that lie at least `apart` slots from each other, up to `most` of them."""
        order = np.argsort(-self.evidence, kind="stable")
        kept = np.ones(len(order), bool)
        if apart and (np.diff(self.slot) < apart).any():
            starts, stops = np.searchsorted(self.slot, [self.slot - apart + 1, self.slot + apart])
            for step in order:
                if kept[step]:
                    kept[starts[step] : step] = kept[step + 1 : stops[step]] = False
        return self.take(np.sort(order[kept[order]][:most]))


@dataclass(frozen=True, eq=False)
class Findings:
    """The steps, a mask of each series' outliers, and at each slot the z-score for a step there."""

    steps: Steps
    outliers: BoolArray
    score: FloatArray

    @classmethod
    def none(cls, size: int, width: int) -> Self:
        return cls(Steps.none(width), np.zeros((size, width), bool), np.zeros(size))

    def is_like(self, other: "Findings") -> bool:
        """Whether both have the same outliers and steps, and shifts well within their errors."""
        ours, theirs = self.steps, other.steps
        return (
            np.array_equal(ours.slot, theirs.slot)
            and np.array_equal(self.outliers, other.outliers)
            and bool((np.abs(ours.shift - theirs.shift) <= ours.error / 4).all())
        )


def locate(witness: Witness, steps: IntArray, apart: int) -> tuple[IntArray, IntArray, IntArray]:
    """The posterior median of each step's position, and the ends of its interval.

    The interval spans the likeliest slots that hold `COVERAGE` of the posterior, under a flat prior.
    """
    if not len(steps):
        return steps, steps, steps
    which = np.arange(len(steps))
    ranges = room_to_move(witness, steps, which, apart)
    likelihood = witness.likelihood(steps, which, ranges, careful=True)
    likelihood[which, steps - ranges[:, 0]] += 1e-12  # Zero marks a slot that the step cannot take.
    mass = np.exp(likelihood - likelihood.max(axis=1, keepdims=True)) * (likelihood > 0)
    mass /= mass.sum(axis=1, keepdims=True)
    median = (np.cumsum(mass, axis=1) < 0.5).sum(axis=1)
    ordered = -np.sort(-mass, axis=1)
    inside = mass >= ordered[which, (np.cumsum(ordered, axis=1) < COVERAGE).sum(axis=1), None]
    inside[which, median] = True
    low, high = inside.argmax(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    return ranges[:, 0] + median, ranges[:, 0] + low, ranges[:, 0] + high


def score_curve(witness: Witness, steps: Steps) -> FloatArray:
    """The z-score for one more step at each slot, and at each step its own."""
    score = np.sqrt(witness.scan(steps.slot, np.ones(witness.size, bool)))
    score[steps.slot] = np.sqrt(steps.evidence)
    return score
