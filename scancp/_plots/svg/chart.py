"""Turn curves into SVG paths in a box that stretches to any width."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._plots.svg.curves import Curves
from scancp._plots.svg.ticks import number_ticks, time_ticks
from scancp._plots.view import bucket_peaks

BOX = 1000  # the width and height of the SVG's viewBox, in which whole numbers are fine enough
BUCKETS = 400  # stretches of a long curve, of which each keeps its highest and lowest sample
GAP = 8  # usual distances between samples, beyond which a line is broken
MARGIN = 0.08  # of the height stays free above and below the curves
SPIKE_SHARE = 0.01  # of the samples at each extreme may leave the box, so that a spike flattens nothing
SPIKE_ROOM = 0.3  # of the other samples' range is given to those
X_TICKS = 5
PIN = 6  # percent of the width that a mark's text takes on a phone
EDGE = 4  # percent of the width at each side, in which a label would be cut off


class Path(NamedTuple):
    """A line or an area. `style` is its CSS class, and `points` its SVG path data."""

    style: str
    points: str


class Mark(NamedTuple):
    """A tick or a vertical line, at a percentage of the box. Texts that would overlap get different rows."""

    percent: float
    text: str = ""
    style: str = ""
    row: int = 0


@dataclass
class Chart:
    """One plot, to which lines, areas and marks are added.

    Attributes:
        curves: The samples that it spans.
        low: The value at its bottom edge.
        high: The value at its top edge.
        notes: What a reader must know of what is drawn.
    """

    curves: Curves
    low: float
    high: float
    notes: list[str] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)

    @classmethod
    def around(cls, curves: Curves, *, whole: FloatArray, most_of: FloatArray | None = None) -> "Chart":
        """An empty chart with room for the `whole` of some values, and for all but the spikes of others."""
        values = whole[np.isfinite(whole)]
        if most_of is not None and len(samples := most_of[np.isfinite(most_of)]):
            bulk = np.r_[
                values,
                np.quantile(samples, SPIKE_SHARE, method="higher"),
                np.quantile(samples, 1 - SPIKE_SHARE, method="lower"),
            ]
            room = SPIKE_ROOM * np.ptp(bulk) or np.inf
            values = np.r_[bulk, samples.clip(bulk.min() - room, bulk.max() + room)]
        low = float(values.min()) if len(values) else 0.0
        high = float(values.max()) if len(values) else 0.0
        margin = max(MARGIN * (high - low), 1e-12 * abs(high)) if high > low else MARGIN * abs(high) or 1.0
        return cls(curves, low - margin, high + margin)

    @property
    def caption(self) -> str:
        """The notes as one line."""
        return ", ".join(self.notes)

    def add_line(self, style: str, y: FloatArray, shown: BoolArray | None = None) -> None:
        """Draw `y`, or the samples of it that are `shown`. The line is broken where samples are lacking."""
        rows = np.flatnonzero(np.isfinite(y) if shown is None else np.isfinite(y) & shown)
        if not len(rows):
            return
        stretch = np.r_[0, np.cumsum(self._gaps(rows))]
        kept = _extremes(y[rows])
        starts = np.r_[True, np.diff(stretch[kept]) > 0]
        points = zip(starts.tolist(), self._points(rows[kept], y), strict=True)
        # The empty stroke "h0" shows a sample that has no neighbour as a dot.
        self.paths.append(Path(style, "".join(f"M{xy}h0" if start else f"L{xy}" for start, xy in points)))

    def add_area(self, style: str, upper: FloatArray, lower: FloatArray, shown: BoolArray) -> None:
        """Shade between two curves."""
        rows = np.flatnonzero(np.isfinite(upper) & np.isfinite(lower) & shown)
        if len(rows):
            rows = rows[_extremes(upper[rows])]
            outline = self._points(rows, upper) + self._points(rows[::-1], lower)
            self.paths.append(Path(style, f"M{'L'.join(outline)}Z"))

    def add_band(self, style: str, first_x: float, last_x: float) -> None:
        """Shade the whole height between two coordinates."""
        left, right = (round(BOX * self._share(x)) for x in (first_x, last_x))
        self.paths.append(Path(style, f"M{left} 0H{right}V{BOX}H{left}Z"))

    def add_mark(self, style: str, x: float, text: str = "") -> None:
        """Draw a vertical line, if `x` is within the chart."""
        if 0 <= (share := self._share(x)) <= 1:
            percent = round(100 * share, 2)
            taken = {mark.row for mark in self.marks if mark.text and abs(mark.percent - percent) < PIN}
            self.marks.append(Mark(percent, text, style, min({*range(len(taken) + 1)} - taken)))

    def x_ticks(self) -> list[Mark]:
        """The labels below the chart, from the left."""
        first, last = self.curves.x[[0, -1]]
        ticks = time_ticks(first, last) if self.curves.dated else number_ticks(first, last, X_TICKS)
        marks = (Mark(round(100 * self._share(x), 2), text) for x, text in ticks)
        return [mark for mark in marks if EDGE <= mark.percent <= 100 - EDGE]

    def y_ticks(self, most: int) -> list[Mark]:
        """The labels beside the chart. Their percentages count from the top."""
        ticks = number_ticks(self.low, self.high, most)
        if len(ticks) < 2:  # One label gives no scale.
            ticks = number_ticks(self.low, self.high, most + 2)
        return [Mark(round(100 * (self.high - y) / (self.high - self.low), 2), text) for y, text in ticks]

    def _share(self, x: float) -> float:
        first, last = self.curves.x[[0, -1]]
        return float((x - first) / ((last - first) or 1))

    def _points(self, rows: IntArray, y: FloatArray) -> list[str]:
        x = self.curves.x
        across = BOX * (x[rows] - x[0]) / ((x[-1] - x[0]) or 1)
        down = (BOX * (self.high - y[rows]) / (self.high - self.low)).clip(-BOX, 2 * BOX)
        return [f"{left:.0f} {top:.0f}" for left, top in zip(across.tolist(), down.tolist(), strict=True)]

    def _gaps(self, rows: IntArray) -> BoolArray:
        """Whether the line is broken between each of `rows` and the next."""
        distance = np.diff(self.curves.x[rows])
        if not len(distance):
            return np.zeros(0, bool)
        # Samples that were thinned out are not lacking.
        strides = np.diff(self.curves.index)[rows[:-1]]
        per_sample = distance / strides
        gaps: BoolArray = per_sample > GAP * (np.median(per_sample) or np.inf)
        return gaps


def _extremes(values: FloatArray) -> IntArray:
    """The positions to draw: all of a few values, or else both ends and each stretch's extremes."""
    if len(values) <= 2 * BUCKETS:
        return np.arange(len(values))
    peaks = [bucket_peaks(curve, BUCKETS) for curve in (values, -values)]
    return np.unique(np.concatenate([[0, len(values) - 1], *peaks]))
