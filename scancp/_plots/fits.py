"""Show the fits of the windows, with a slider that moves them along the series."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from plotly.graph_objects import Figure

from scancp._arrays import FloatArray
from scancp._errors import InputError, check_integer, check_number
from scancp._plots.canvas import BLUE, GREY, INK, MUTED, ORANGE, Json, Row, axis_title, line, stack, uprights
from scancp._plots.view import FIGURE_POINTS, bucket_peaks
from scancp._signal import as_vector

MOST_STOPS = 200  # each stop refits three windows, and a slider has few more pixels to tell them apart
OVERVIEW_HEIGHT, CLOSE_UP_HEIGHT, SLIDER_HEIGHT = 170, 230, 80  # pixels


class WindowFits(Protocol):
    """What `fit_mlp` returns: a matrix for each small window, and one for each large one."""

    @property
    def small(self) -> Sequence[FloatArray]: ...

    @property
    def large(self) -> Sequence[FloatArray]: ...


def plot_mlp_fits_interactive(
    y: object,
    fit_mlp_res: WindowFits,
    t_chp_ind: object = None,
    step: int = 50,
    start: int = 75,
    w: int | None = None,
) -> Figure:
    """Plot the fit of a large window against those of its two halves, with a slider that moves them.

    Args:
        y: The series.
        fit_mlp_res: What `fit_mlp` returned for it.
        t_chp_ind: Changepoints, to be drawn as dashed lines.
        step: The samples between the slider's stops. It is widened if there would be over 200 stops.
        start: The first sample of the first window, or of the last window if the series ends sooner.
        w: The small window's length. It is read from the fits, and must agree with them if given.
    """
    values = as_vector(y)
    w = _checked_window(fit_mlp_res, len(values), w)
    step = check_integer("step", step, least=1)
    windows = len(fit_mlp_res.large)
    start = min(check_integer("start", start, least=0), windows - 1)
    stride = step * math.ceil((windows - start) / (step * MOST_STOPS))
    changepoints = _checked_changepoints(t_chp_ind, len(values))
    stops = {first: _moving(values, fit_mlp_res, first, w) for first in range(start, windows, stride)}

    *fits, samples = stops[start]
    kept = np.union1d(*(bucket_peaks(sign * values, FIGURE_POINTS // 2) for sign in (1, -1)))
    overview = [line("series", kept.tolist(), values[kept].tolist(), GREY), *map(dict, fits)]
    close_up = [samples, *fits]
    if changepoints:
        marks = uprights("change", changepoints, _span(values), INK, "dash")
        overview.append(marks)
        close_up.append(dict(marks))
    title = "The series" + (f", in steps of {stride:,} and not {step:,}" if stride > step else "")
    whole = {"range": [0, len(values) - 1], "exponentformat": "none"}
    near = {"title": axis_title("sample"), "exponentformat": "none"}
    rows = [
        Row(title, OVERVIEW_HEIGHT, overview, xaxis=whole),
        Row(
            "The window: across a step, its halves fit better than it does",
            CLOSE_UP_HEIGHT,
            close_up,
            xaxis=near,
        ),
    ]
    moved = [1, 2, 3, *range(len(overview), len(overview) + 4)]
    slider_steps = [_slider_step(first, traces, moved) for first, traces in stops.items()]
    figure = Figure(stack(rows))
    figure.update_layout(
        slider_steps[0]["args"][1],
        height=figure.layout.height + SLIDER_HEIGHT,
        margin={"b": SLIDER_HEIGHT},
        sliders=[
            {"steps": slider_steps, "currentvalue": {"prefix": "Window from sample "}, "minorticklen": 0}
        ],
    )
    return figure


def _moving(values: FloatArray, fits: WindowFits, first: int, w: int) -> list[Json]:
    """What the slider moves: the three fits, then the window's samples."""

    def curve(name: str, fit: FloatArray, color: str, dash: str) -> Json:
        return line(name, fit[:, 2].astype(int).tolist(), fit[:, 1].tolist(), color, 2.5, dash)

    window = np.arange(first, first + 2 * w)
    dots = {"mode": "markers", "marker": {"size": 4, "color": MUTED, "opacity": 0.6}}
    return [
        curve(f"large window ({2 * w})", fits.large[first], ORANGE, "solid"),
        curve(f"small windows ({w})", fits.small[first], BLUE, "dash"),
        curve(f"small windows ({w})", fits.small[first + w], BLUE, "dash"),
        line("series", window.tolist(), values[window].tolist(), GREY) | dots,
    ]


def _slider_step(first: int, moving: list[Json], places: list[int]) -> Json:
    *fits, samples = moving
    traces = [*fits, samples, *fits]
    data = {axis: [trace[axis] for trace in traces] for axis in "xy"}
    heights = np.concatenate([trace["y"] for trace in moving])
    ranges = {"xaxis2.range": [first - 1, samples["x"][-1] + 1], "yaxis2.range": _span(heights)}
    return {"method": "update", "label": str(first), "args": [data, ranges, places]}


def _span(values: FloatArray) -> list[float]:
    present = values[np.isfinite(values)]
    low, high = (float(present.min()), float(present.max())) if len(present) else (0.0, 0.0)
    margin = (high - low) / 20 or 1
    return [low - margin, high + margin]


def _checked_window(fits: Any, n: int, w: int | None) -> int:
    if not hasattr(fits, "small") or not hasattr(fits, "large"):
        raise InputError(f"fit_mlp_res must be what fit_mlp returned, not a {type(fits).__name__}.")
    fitted = len(fits.small) - len(fits.large)
    if w is not None and w != fitted:
        raise InputError(f"w is {w!r}, but the windows were fitted with w={fitted}. Leave w out.")
    if (samples := len(fits.small) + fitted - 1) != n:
        raise InputError(
            f"y has {n} samples, but the fits are of {samples}. Pass the series that was fitted."
        )
    return fitted


def _checked_changepoints(changepoints: Any, n: int) -> list[float]:
    given = [] if changepoints is None else np.ravel(changepoints).tolist()
    # NaN stands for "none", as NA does in R.
    return [check_number("t_chp_ind", each, low=0, high=n, ends="[]") for each in given if each == each]
