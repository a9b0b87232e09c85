"""The fits of all windows of a series: their residuals are kept, and their curves remade on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from scancp._arrays import FloatArray
from scancp._scan.fit.basis import positions, starting_basis
from scancp._scan.fit.ridge import solve_windows
from scancp._scan.fit.settings import FitSettings, Network


@dataclass(frozen=True, eq=False)
class WindowCurves(Sequence[FloatArray]):
    values: FloatArray
    network: Network

    def __len__(self) -> int:
        return len(self.values) - self.network.length + 1

    def __getitem__(self, index):
        start, length = range(len(self))[index], self.network.length
        fit = solve_windows(self.values[start : start + length], self.network)
        curve = fit.coefficients[0] @ starting_basis(self.network).curves
        return np.column_stack([positions(length), curve, np.arange(start, start + length)])


@dataclass(frozen=True, eq=False)
class RollingFits:
    values: FloatArray = field(repr=False)
    settings: FitSettings
    small_rss: FloatArray = field(repr=False)
    large_rss: FloatArray = field(repr=False)

    @property
    def small(self) -> WindowCurves:
        return WindowCurves(self.values, self.settings.networks[0])

    @property
    def large(self) -> WindowCurves:
        return WindowCurves(self.values, self.settings.networks[1])
