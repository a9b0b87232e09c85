"""The fits of all windows of a series: their residuals are kept, and their curves remade on demand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import overload

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.fit.basis import positions
from scancp._scan.fit.settings import FitSettings, Network
from scancp._scan.fit.solvers import window_curves

REFITTED_TOGETHER = 256  # windows, when looping, so that they share the cost of starting a Trainer


@dataclass(frozen=True, eq=False)
class WindowCurves(Sequence[FloatArray]):
    """A matrix for each window, with the columns: standardised x, fitted value, position in the series.

    A window is fitted again, to the same result, each time that it is asked for. A slice or a loop is much
    faster than indexing one by one.
    """

    values: FloatArray = field(repr=False)
    network: Network
    settings: FitSettings = field(repr=False)

    def __len__(self) -> int:
        return len(self.values) - self.network.length + 1

    @overload
    def __getitem__(self, index: int) -> FloatArray: ...
    @overload
    def __getitem__(self, index: slice) -> list[FloatArray]: ...
    def __getitem__(self, index: int | slice) -> FloatArray | list[FloatArray]:
        if isinstance(index, slice):
            return self._refit(range(len(self))[index])
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no window {index}: they run from 0 to {len(self) - 1}.")
        return self._refit([index % len(self)])[0]

    def __iter__(self) -> Iterator[FloatArray]:
        for start in range(0, len(self), REFITTED_TOGETHER):
            yield from self[start : start + REFITTED_TOGETHER]

    def _refit(self, starts: Sequence[int]) -> list[FloatArray]:
        length = self.network.length
        windows = [self.values[start : start + length] for start in starts]
        curves = window_curves(windows, self.network, self.settings)
        for window, curve in zip(windows, curves, strict=True):
            if np.isnan(window).all():
                curve[:] = np.nan
        return [
            np.column_stack([positions(length), curve, np.arange(start, start + length)])
            for start, curve in zip(starts, curves, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class RollingFits:
    """The networks fitted to every window of a series.

    Attributes:
        values: The series.
        settings: How it was fitted.
        small_rss: Residual sum of squares of the window of `w` samples that starts at each position.
        large_rss: The same for `2 * w` samples.
    """

    values: FloatArray = field(repr=False)
    settings: FitSettings
    small_rss: FloatArray = field(repr=False)
    large_rss: FloatArray = field(repr=False)

    @property
    def small(self) -> WindowCurves:
        """The fitted curve of each window of `w` samples."""
        return WindowCurves(self.values, self.settings.networks[0], self.settings)

    @property
    def large(self) -> WindowCurves:
        """The fitted curve of each window of `2 * w` samples."""
        return WindowCurves(self.values, self.settings.networks[1], self.settings)
