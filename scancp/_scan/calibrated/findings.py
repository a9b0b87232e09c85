"""What a search finds, before any alpha is applied."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scancp._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Steps:
    """An entry a step.

    Attributes:
        slot: Where the step is.
        low: The first slot of the interval for its position.
        high: The last.
        shift: Its size.
        error: The standard error of that.
        statistic: The regression's test statistic, on the scale of a squared z-score.
        odds: The classifier's log odds that it is a change.
    """

    slot: IntArray
    low: IntArray
    high: IntArray
    shift: FloatArray
    error: FloatArray
    statistic: FloatArray
    odds: FloatArray

    @staticmethod
    def none() -> "Steps":
        slots = np.empty(0, np.int64)
        numbers = np.empty(0)
        return Steps(slots, slots, slots, numbers, numbers, numbers, numbers)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All the steps of `parts`, in order."""
        joined = cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
        return joined.take(np.argsort(joined.slot, kind="stable"))

    def __len__(self) -> int:
        return len(self.slot)

    def take(self, which: IntArray | BoolArray) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def moved(self, by: int) -> Self:
        return replace(self, slot=self.slot + by, low=self.low + by, high=self.high + by)


@dataclass(frozen=True, eq=False)
class Detections(Steps):
    """Changes of any kind, with their p-values.

    Attributes:
        kind: "level", "slope" or "spread".
        before: The slope or the spread before the change. NaN for a level.
        log_p: The log of the p-value.
    """

    kind: NDArray[np.str_]
    before: FloatArray
    log_p: FloatArray

    @classmethod
    def levels(cls, steps: Steps, log_p: FloatArray) -> Self:
        own = {each.name: getattr(steps, each.name) for each in fields(Steps)}
        return cls(**own, kind=np.full(len(steps), "level"), before=np.full(len(steps), np.nan), log_p=log_p)

    def in_units(self, unit: float) -> Self:
        return replace(self, shift=self.shift * unit, error=self.error * unit, before=self.before * unit)

    def among_searches(self, count: int) -> Self:
        """With the Bonferroni correction for `count` searches that share alpha."""
        return replace(self, log_p=self.log_p + np.log(count))


@dataclass(frozen=True, eq=False)
class Findings:
    """The steps, a mask of the outliers, and at each slot the regression's z-score for one more step."""

    steps: Steps
    outliers: BoolArray
    score: FloatArray

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(Steps.none(), np.zeros(size, bool), np.zeros(size))
