"""Sums over the two sides of many windows, from running totals."""

import numpy as np

from scancp._arrays import FloatArray, IntArray, kernel
from scancp._errors import InputError


@kernel
def _side_sums(terms: FloatArray, edges: IntArray, totals: FloatArray, sums: FloatArray) -> None:
    n, width = terms.shape
    for row in range(n):
        for column in range(width):
            totals[row + 1, column] = totals[row, column] + terms[row, column]
    for window in range(edges.shape[1]):
        start = edges[0, window]
        split = edges[1, window]
        end = edges[2, window]
        for column in range(width):
            sums[0, window, column] = totals[split, column] - totals[start, column]
            sums[1, window, column] = totals[end, column] - totals[split, column]


@kernel
def _in_order(edges: IntArray, n: int) -> bool:
    ordered = True
    for window in range(edges.shape[1]):
        ordered &= 0 <= edges[0, window] <= edges[1, window] <= edges[2, window] <= n
    return ordered


class Sides:
    """The samples before and after each split. Every array it gives has the two sides on its first axis.

    Attributes:
        values: The data less each column's mean, so that an offset costs no precision. Missing is 0.
        present: 1 where there is a sample. One column stands for all if none is missing.
        counts: The number of samples on each side.
    """

    def __init__(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> None:
        self._edges = np.array([starts, splits, ends], dtype=np.int64)
        if X.ndim != 2 or not _in_order(self._edges, len(X)):
            raise InputError("X must be a table, and each window have 0 <= start <= split <= end <= len(X).")
        centre = X.sum(axis=0) / max(len(X), 1)
        if np.isnan(centre).any():
            self.present = (~np.isnan(X)).astype(np.float64)
            centre = np.nansum(X, axis=0) / self.present.sum(axis=0).clip(1)
            self.values = np.nan_to_num(X - centre)
            self.counts = self.sums(self.present)
        else:
            self.present = np.ones((len(X), 1))
            self.values = X - centre
            self.counts = (self._edges[1:] - self._edges[:-1])[..., None].astype(np.float64)

    def sums(self, terms: FloatArray) -> FloatArray:
        """The sum of `terms`, which has a row for each sample, on each side."""
        totals = np.zeros((len(terms) + 1, terms.shape[1]))
        sums = np.empty((2, self._edges.shape[1], terms.shape[1]))
        _side_sums(np.ascontiguousarray(terms, dtype=np.float64), self._edges, totals, sums)
        return sums

    def means(self, terms: FloatArray) -> FloatArray:
        """The mean of `terms` on each side, or 0 where it has no samples."""
        sums = self.sums(terms)
        sums /= np.maximum(self.counts, 1)
        return sums

    def where_filled(self, least: int, values: FloatArray, otherwise: float = 0.0) -> FloatArray:
        """`values`, where both sides have at least `least` samples."""
        filled = self.counts.min(axis=0) >= least
        return values if filled.all() else np.where(filled, values, otherwise)


def mean_shifts(X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
    """The mean after each split less the mean before it. NaN where a side has no samples."""
    sides = Sides(X, starts, splits, ends)
    before, after = sides.means(sides.values)
    return sides.where_filled(1, after - before, np.nan)
