"""Peer controls for a group whose series each come with their own times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._scan.explain.alignment import as_numbers
from scancp._scan.explain.explanation import Explanation, by_peers
from scancp._scan.explain.panel import Panel
from scancp._scan.settings import ScanSettings
from scancp._signal import Signal, as_signal


@dataclass(frozen=True, eq=False)
class TimedPanel:
    """A panel, and the time of each of its rows.

    Attributes:
        panel: The controls.
        clock: What kind of times those are, in words.
        ticks: The times as numbers.
    """

    panel: Panel
    clock: str
    ticks: FloatArray

    @classmethod
    def of(cls, series: Mapping[str, pd.Series], settings: ScanSettings) -> "TimedPanel":
        """From the series that `choose_controls` chose. Those on the commonest kind of clock serve."""
        clocks = {name: _clock(as_signal(each))[0] for name, each in series.items()}
        kinds = list(clocks.values())
        clock = max(kinds, key=kinds.count)
        alike = {name: series[name] for name in sorted(series) if clocks[name] == clock}
        table = as_signal(pd.concat(alike, axis="columns", sort=True))
        return cls(Panel.of(table, settings), clock, _clock(table)[1])

    def explain(self, explanation: Explanation, series: Signal, settings: ScanSettings) -> Explanation:
        """Take the peers out of one series of the group, at the times that it has in common with them."""
        return by_peers(
            explanation, str(series.names[0]), series.time, self.panel, self.rows_of(series), settings
        )[0]

    def rows_of(self, series: Signal) -> IntArray:
        """For each row of a series, the panel's row at the same time, or -1."""
        name, (clock, ticks) = str(series.names[0]), _clock(series)
        if clock != self.clock:
            raise InputError(
                f"Series {name!r} has {clock}, and its peers have {self.clock}. Give them time columns of "
                "one kind, or put it in another group with --group-by."
            )
        rows = np.searchsorted(self.ticks, ticks).clip(max=len(self.ticks) - 1)
        rows[self.ticks[rows] != ticks] = -1
        return rows

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Named one-dimensional arrays, from which `from_arrays` makes it again."""
        return self.panel.to_arrays() | {"clock": np.array([self.clock]), "ticks": self.ticks}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "TimedPanel":
        return cls(Panel.from_arrays(arrays), str(arrays["clock"][0]), arrays["ticks"])


def _clock(series: Signal) -> tuple[str, FloatArray]:
    """Series without times can only be paired row by row, and so must have as many."""
    if series.time is None:
        return f"{len(series):,} rows and no times", np.arange(len(series), dtype=np.float64)
    return as_numbers(series.time)
