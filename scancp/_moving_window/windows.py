"""Where the windows lie."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError, check_integer

AUTOMATIC_COUNT = 5  # bandwidths, spaced evenly in their logarithm
WIDEST_SHARE = 5  # the widest automatic bandwidth is the length over this
WIDEST_SINGLE = 50  # the most for the one automatic bandwidth of "detection_length"

Edges = tuple[IntArray, IntArray, IntArray]  # starts, splits, ends


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows of a table. They count only the rows that hold a sample, so they reach across gaps.

    Attributes:
        rows: The user's rows that hold a sample.
        min_size: The fewest samples on a side.
    """

    rows: IntArray
    min_size: int

    @classmethod
    def over(cls, values: FloatArray, min_size: int) -> "Windows":
        return cls(np.flatnonzero(~np.isnan(values).all(axis=1)), min_size)

    def splits(self) -> IntArray:
        return np.arange(self.min_size, len(self.rows) - self.min_size + 1)

    def around(self, splits: IntArray, bandwidth: int) -> Edges:
        """The windows at `splits`. At either end a window keeps its length, and its split is off centre."""
        starts = np.minimum(np.maximum(splits - bandwidth, 0), len(self.rows) - 2 * bandwidth)
        return starts, splits, starts + 2 * bandwidth

    def in_rows(self, edges: Edges) -> Edges:
        """The same windows, counted in the user's rows."""
        if self.rows[-1] == len(self.rows) - 1:
            return edges
        starts, splits, ends = edges
        return self.rows[starts], self.rows[splits], self.rows[ends - 1] + 1

    def fitting(self, bandwidths: IntArray) -> IntArray:
        """Those of the sorted `bandwidths` that there are enough samples for."""
        n = len(self.rows)
        least = bandwidths[0]
        if n < 2 * least:
            cure = f", or a bandwidth of at most {n // 2}" if n // 2 >= self.min_size else ""
            raise InputError(
                f"X is too short: it has {n} samples that are not missing, and a bandwidth of {least} "
                f"needs {2 * least}. Give more samples{cure}."
            )
        return bandwidths[2 * bandwidths <= n]


def automatic_bandwidths(n: int, least: int, *, single: bool) -> IntArray:
    if single:
        return np.array([max(least, min(WIDEST_SINGLE, n // WIDEST_SHARE))])
    spaced = np.geomspace(least, max(least, n // WIDEST_SHARE), AUTOMATIC_COUNT)
    return np.unique(spaced.round().astype(np.int64))


def given_bandwidths(bandwidth: object, least: int, *, single: bool) -> IntArray:
    several = isinstance(bandwidth, Iterable) and not isinstance(bandwidth, str)
    given = np.asarray(bandwidth, dtype=object).ravel().tolist() if several else [bandwidth]
    if not given:
        raise InputError("bandwidth is empty. Give at least one, or None to have them chosen.")
    bandwidths = np.unique([check_integer("bandwidth", each, least=least) for each in given])
    if single and len(bandwidths) > 1:
        raise InputError(
            f"selection_method='detection_length' takes one bandwidth, not {len(bandwidths)}. "
            "Give one, or use 'local_optimum'."
        )
    return bandwidths
