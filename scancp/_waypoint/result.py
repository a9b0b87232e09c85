"""What `Waypoint` found."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._result import Changes, Parts, Result
from scancp._signal import Signal
from scancp._waypoint.monitor import Monitor
from scancp.scores._sums import mean_shifts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WaypointResult(Result):
    """The changes that `Waypoint` found. `changepoints` says where each began.

    Attributes:
        confirmed_at: The sample that confirmed each change.
        errors: The reconstruction error of the window that ends at each sample, as a share of its
            regime's variance. NaN during training, and where too much is missing.
        scores: The larger of the two cumulative sums, at each sample that has an error.
        warnings: Whether the score is above `h_low`.
        anomalies: Whether the error is above the `prob_tau` quantile of the training errors.
        limit: The score that confirms a change.
    """

    confirmed_at: IntArray
    errors: FloatArray
    scores: FloatArray
    warnings: BoolArray
    anomalies: BoolArray
    limit: float

    @classmethod
    def of(cls, signal: Signal, monitor: Monitor) -> Self:
        """Run a new monitor over a series."""
        trace = monitor.feed(signal.values[:, 0])
        edges = np.array([0, *monitor.began, len(signal)], dtype=np.int64)
        began = edges[1:-1]
        shifts = mean_shifts(signal.values, edges[:-2], began, edges[2:])[:, 0]
        return cls(
            confirmed_at=np.array(monitor.confirmed, dtype=np.int64),
            errors=trace.errors,
            scores=trace.scores,
            warnings=trace.scores > monitor.settings.h_low,
            anomalies=trace.anomalies,
            limit=monitor.rule.limit,
            _signal=signal,
            _changes=Changes(column=np.zeros_like(began), index=began, shift=shifts),
        )

    def _parts(self, column: int) -> Parts:
        return Parts(detector=self.errors, score=self.scores, limit=self.limit)

    def _notes(self) -> list[str]:
        rows = [str(row) for row in self.confirmed_at]
        return [f"confirmed at {', '.join(rows[:5])}{', ...' * (len(rows) > 5)}"] if rows else []
