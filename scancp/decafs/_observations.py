"""The samples that a series has, at their places on its clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._clock import lay_on_clock
from scancp._errors import InputError
from scancp._signal import Signal

ROUNDING = 16 * np.finfo(float).eps  # of the values' size: what a few operations on them can leave
LARGE_VALUE = 0.9  # the quantile that stands for the values' size, so that a wild one does not


@dataclass(frozen=True, eq=False)
class Observations:
    """One series without its missing values.

    Attributes:
        values: The samples.
        rows: Each sample's position among the user's rows.
        clock: The tick of each of the user's rows, missing ones included.
    """

    values: FloatArray
    rows: IntArray
    clock: IntArray

    @classmethod
    def of(cls, signal: Signal) -> "Observations":
        if len(signal.names) > 1:
            raise InputError(
                f"DeCAFS takes one series, but the data has {len(signal.names)} columns. "
                "Pass them one at a time."
            )
        rows = np.flatnonzero(~np.isnan(signal.values[:, 0]))
        if not len(rows):
            raise InputError("Every sample of the series is missing. Pass one that has values.")
        return cls(signal.values[rows, 0], rows, lay_on_clock(signal, longest_gap=0).ticks)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def ticks(self) -> IntArray:
        """Each sample's tick."""
        return self.clock[self.rows]

    @cached_property
    def rounding(self) -> float:
        """The largest difference between samples that rounding alone explains."""
        return float(ROUNDING * np.quantile(np.abs(self.values), LARGE_VALUE, method="higher"))

    def differences(self, lag: int) -> FloatArray:
        """The differences of all pairs of samples that are `lag` ticks apart."""
        if self.ticks[-1] - self.ticks[0] == len(self) - 1:
            return self.values[lag:] - self.values[:-lag]
        later = np.searchsorted(self.ticks, self.ticks + lag).clip(max=len(self) - 1)
        paired = self.ticks[later] == self.ticks + lag
        return np.asarray(self.values[later[paired]] - self.values[paired])
