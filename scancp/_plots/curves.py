"""Turn a view's curves into lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scancp._arrays import FloatArray
from scancp._plots.axis import coordinates
from scancp._plots.canvas import Json, line
from scancp._plots.view import View

GAP_SHARE, GAP_SPACINGS = 0.02, 8  # a line breaks at a pause this long: of the axis, and in usual spacings


class Curves:
    """Draws lines over the samples of `view`."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._x = np.array(view["x"])
        self._coordinates = np.array(coordinates(self._x, view["dated"]), dtype=object)
        spacing, length = np.diff(self._x), self._x[-1] - self._x[0]
        usual = float(np.median(spacing)) if len(spacing) else 0.0
        if len(self._x) < view["samples"]:  # Thinning leaves clusters, whose spacing says nothing of gaps.
            usual = max(usual, length / len(self._x))
        self._pause = max(GAP_SHARE * length, GAP_SPACINGS * usual)

    def place(self, x: Sequence[float]) -> list[Any]:
        """What Plotly is given for these points of the axis."""
        return coordinates(np.array(x), self.view["dated"])

    def line(self, name: str, y: FloatArray, color: str, width: float = 1, dash: str = "solid") -> Json:
        """A line that passes over a few missing samples, and breaks at a long gap."""
        present = np.flatnonzero(np.isfinite(y))
        xs, ys = self._coordinates[present].tolist(), y[present].tolist()
        for gap in np.flatnonzero(np.diff(self._x[present]) > self._pause)[::-1]:
            xs.insert(gap + 1, xs[gap])
            ys.insert(gap + 1, None)
        hover = f"%{{x}}<br>{name} %{{y}}<extra></extra>"
        return line(name, xs, ys, color, width, dash) | {"hovertemplate": hover}

    def level(self, name: str, y: FloatArray, color: str, dash: str) -> Json:
        """Like `line`, for what is often constant, and then needs only two points."""
        present = y[np.isfinite(y)]
        if present.min() < present.max():
            return self.line(name, y, color, dash=dash)
        ends = self._coordinates[[0, -1]].tolist()
        return line(name, ends, [float(present[0])] * 2, color, dash=dash) | {"hoverinfo": "skip"}


def floats(curve: Sequence[float | None]) -> FloatArray:
    """A view's curve, with NaN for what is missing."""
    return np.array(curve, dtype=np.float64)
