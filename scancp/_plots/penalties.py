"""The figure of DeCAFS's guided model selection."""

import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from scancp._arrays import FloatArray, IntArray

DRAWN_POINTS = 4000  # a line, since the figure holds thirty fits


class Fit(Protocol):
    """What one model found at one penalty."""

    @property
    def data(self) -> FloatArray: ...

    @property
    def signal(self) -> FloatArray: ...

    @property
    def changepoints(self) -> IntArray: ...

    @property
    def beta(self) -> float: ...


def draw_penalties(fits: Mapping[str, Sequence[Fit]], factors: Sequence[float]) -> Figure:
    """A panel a model, and a slider over the penalties, which are `factors` of the default."""
    figure = make_subplots(rows=len(fits), shared_xaxes=True, subplot_titles=list(fits))
    for panel, row in enumerate(fits.values(), start=1):
        draw = partial(figure.add_scatter, row=panel, col=1, showlegend=False)
        data = row[0].data
        spaced = np.linspace(0, len(data) - 1, min(len(data), DRAWN_POINTS)).round().astype(int)
        draw(x=spaced, y=data[spaced], name="data", mode="markers", marker={"color": "darkgray", "size": 3})
        for by, fit in zip(factors, row, strict=True):
            at, own = fit.changepoints, {"meta": by, "visible": by == 1}
            x = np.union1d(spaced, np.r_[at - 1, at])
            draw(x=x, y=fit.signal[x], name="signal", mode="lines", line_color="royalblue", **own)
            draw(x=at, y=fit.signal[at], name="change", mode="markers", marker_color="crimson", **own)
    steps = [
        {
            "label": f"{fit.beta:.3g}",
            "method": "restyle",
            "args": [{"visible": [trace.meta in (None, by) for trace in figure.data]}],
        }
        for by, fit in zip(factors, fits["RWAR"], strict=True)
    ]
    slider = {"steps": steps, "active": factors.index(1), "currentvalue": {"prefix": "beta = "}}
    return figure.update_layout(sliders=[slider], height=800, template="plotly_white")


def show(figure: Figure, path: str | os.PathLike[str] | None) -> None:
    """Write the figure to `path`. Without one, show it in the notebook or write a temporary file."""
    if path is None and "ipykernel" in sys.modules:
        figure.show()
        return
    # Elsewhere `show` waits for a browser, which a remote terminal does not have.
    file = Path(tempfile.mkdtemp(prefix="scancp-"), "fits.html") if path is None else Path(path).resolve()
    figure.write_html(file)
    print(f"The fits are drawn in {file.as_uri()}\n")
