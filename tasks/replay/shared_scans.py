"""The default method's scans in a backtest, which share what does not depend on the run or on alpha."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._result import Result
from scancp._scan.fit.blocks import fit_windows
from scancp._scan.settings import ScanSettings
from scancp._scan.stages import Prepared, Search, build_detector, decompose, prepare, search
from scancp._signal import Signal, as_signal


@dataclass(frozen=True, eq=False)
class Searched:
    """The rows that one run reads of one series, searched."""

    prepared: Prepared
    detector: FloatArray
    found: Search

    def result(self, settings: ScanSettings) -> Result:
        """The scan at any alpha."""
        return decompose(self.prepared, self.detector, settings, found=self.found)


class SharedScans:
    """Searches parts of some series. A detector's entry depends on one window, so it is fitted once."""

    def __init__(self, series: Mapping[str, pd.Series], settings: ScanSettings) -> None:
        self._series = series
        self._settings = settings
        self._whole: dict[str, tuple[Prepared, FloatArray]] = {}

    def search(self, part: Signal, first_row: int) -> Searched:
        """Search the rows of one series that start at `first_row`."""
        prepared = prepare(part, self._settings)
        detector = self._detector(prepared, first_row)
        return Searched(prepared, detector, search(prepared, detector, self._settings))

    def _detector(self, part: Prepared, first_row: int) -> FloatArray:
        name = str(part.signal.names[0])
        if name not in self._whole:
            whole = prepare(as_signal(self._series[name]), self._settings)
            self._whole[name] = whole, _fitted(whole)
        whole, detector = self._whole[name]
        start = whole.grid.slots[first_row]
        stop = start + len(part.grid.values)
        # A short part has a smaller window, and one with an uneven clock may lie on other slots.
        if part.fit != whole.fit or not np.array_equal(
            part.grid.values, whole.grid.values[start:stop], equal_nan=True
        ):
            return _fitted(part)
        return detector[start : stop - 2 * part.fit.w + 1]


def _fitted(prepared: Prepared) -> FloatArray:
    return build_detector(fit_windows(prepared.grid.values[:, 0], prepared.fit, parallel=True))
