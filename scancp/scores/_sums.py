"""Sums over the two sides of many windows, from running totals."""

import numpy as np

from scancp._arrays import FloatArray, IntArray


class Sides:
    """The samples before and after each split. Every array it gives has the two sides on its first axis.

    Attributes:
        values: The data less each column's mean, so that an offset costs no precision. Missing is 0.
        present: 1 where there is a sample. One column stands for all if none is missing.
        counts: The number of samples on each side.
    """

    def __init__(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> None:
        self._edges = np.stack([starts, splits, ends])
        centre = X.mean(axis=0)
        if np.isnan(centre).any():
            self.present = (~np.isnan(X)).astype(np.float64)
            centre = np.nansum(X, axis=0) / self.present.sum(axis=0).clip(1)
            self.values = np.nan_to_num(X - centre)
            self.counts = self.sums(self.present)
        else:
            self.present = np.ones((len(X), 1))
            self.values = X - centre
            self.counts = np.diff(self._edges, axis=0)[..., None].astype(np.float64)

    def sums(self, terms: FloatArray) -> FloatArray:
        """The sum of `terms`, which has a row a sample, on each side."""
        totals = np.zeros((len(terms) + 1, terms.shape[1]))
        np.cumsum(terms, axis=0, out=totals[1:])
        at_edges = totals.take(self._edges, axis=0)
        return at_edges[1:] - at_edges[:-1]

    def means(self, terms: FloatArray) -> FloatArray:
        """The mean of `terms` on each side, or 0 where it has no samples."""
        sums = self.sums(terms)
        sums /= self.counts.clip(1)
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
