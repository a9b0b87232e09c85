"""What `MovingWindow` asks of a change score."""

from abc import abstractmethod
from typing import Protocol, Self, runtime_checkable

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp.scores._sums import mean_shifts


@runtime_checkable
class ChangeScore(Protocol):
    """How much the two sides of a window differ. Subclass it and write `evaluate`; the rest has defaults.

    Attributes:
        min_size: The fewest samples that a side needs.
        penalised: Whether `evaluate` has already combined the columns and taken off a penalty,
            so that a positive score means a change.
    """

    min_size: int = 1
    penalised: bool = False

    def fit(self, X: FloatArray) -> Self:
        """Learn whatever depends on the whole of the training data."""
        return self

    @abstractmethod
    def evaluate(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
        """Compare `X[start:split]` with `X[split:end]`, for each window.

        Args:
            X: A stretch of the data, with samples in rows and series in columns. NaN is missing.
            starts: Each window's first row.
            splits: The first row of its second side.
            ends: The row after its last.

        Returns:
            An array of shape (windows, series), or of shape (windows,) if the score combines the series.
        """

    def noise_limit(self, chance: float, n_features: int) -> float:
        """The critical value that a window's score exceeds with probability `chance`, in unit noise.

        The score is summed over `n_features` columns. The default penalty comes from this value.
        """
        raise InputError(f"{type(self).__name__} has no noise_limit to set a penalty from. Give penalty=.")

    def shifts(self, X: FloatArray, starts: IntArray, splits: IntArray, ends: IntArray) -> FloatArray:
        """The level after each split minus the level before it, in an array of shape (windows, series)."""
        return mean_shifts(X, starts, splits, ends)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
