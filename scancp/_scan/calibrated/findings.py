"""What a search found, with the interval for each position."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.calibrated.scout import foremost
from scancp._scan.calibrated.search import Witness
from scancp._scan.calibrated.significance import evidence_of


@dataclass(frozen=True, eq=False)
class Steps:
    """An entry a step. The two-dimensional fields have a column a series.

    Attributes:
        slot: Where the step is.
        low: The first slot of the interval for its position.
        high: The last.
        evidence: The verdict on the step, over all the series, as a squared z-score.
        shift: Its size in each series.
        error: The standard error of that.
        own_evidence: What the regression says of each series alone.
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
    def join(cls, parts: Sequence[Self]) -> Self:
        """All the steps of `parts`, in order."""
        joined = cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
        return joined.take(np.argsort(joined.slot, kind="stable"))

    def take(self, which: IntArray | BoolArray) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def moved(self, by: int) -> Self:
        return replace(self, slot=self.slot + by, low=self.low + by, high=self.high + by)

    def in_units(self, units: Sequence[float]) -> Self:
        return replace(self, shift=self.shift * units, error=self.error * units)

    def with_evidence(self, evidence: FloatArray) -> Self:
        return replace(self, evidence=evidence)

    def strongest(self, *, apart: int | None = None, most: int | None = None) -> Self:
        """Keep the strongest steps that lie at least `apart` slots from each other, up to `most` of them.

        The verdict cannot tell one certain step from another, so the regression's evidence counts too.
        """
        strength = self.evidence + self.own_evidence.sum(axis=1)
        kept = np.flatnonzero(foremost(self.slot, strength, (apart or 1) - 1))
        return self.take(np.sort(kept[np.argsort(-strength[kept], kind="stable")][:most]))


@dataclass(frozen=True, eq=False)
class Kinded(Steps):
    """Changes of any kind: steps in the level, in the slope or in the spread.

    Attributes:
        kind: Which of those.
        before: The slope or the spread before it. NaN for a level.
    """

    kind: NDArray[np.str_]
    before: FloatArray

    @classmethod
    def levels(cls, steps: Steps) -> Self:
        own, count = (getattr(steps, each.name) for each in fields(Steps)), len(steps.slot)
        return cls(*own, kind=np.full(count, "level"), before=np.full(count, np.nan))  # type: ignore[misc]

    def in_units(self, units: Sequence[float]) -> Self:
        return replace(super().in_units(units), before=self.before * units[0])


@dataclass(frozen=True, eq=False)
class Findings:
    """The steps, a mask of each series' outliers, and at each slot the z-score for a step there."""

    steps: Steps
    outliers: BoolArray
    score: FloatArray

    @classmethod
    def none(cls, size: int, width: int) -> Self:
        return cls(Steps.none(width), np.zeros((size, width), bool), np.zeros(size))


def score_curve(witness: Witness, steps: Steps, trials: int) -> FloatArray:
    """The regression's z-score for one more step, held under what chance reaches, as the verdict has none."""
    ceiling = np.sqrt(evidence_of(0, trials))
    score = ceiling * np.tanh(np.sqrt(witness.scan(steps.slot, np.ones(witness.size, bool))) / ceiling)
    return np.asarray(score)
