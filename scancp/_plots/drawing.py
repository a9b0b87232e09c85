"""Draw series with their changes, their score against its limit, and their residuals."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from scancp._plots import labels
from scancp._plots.axis import coordinates
from scancp._plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MUTED,
    SKY,
    VERMILION,
    Json,
    Row,
    line,
    stack,
    uprights,
)
from scancp._plots.view import Change, Curve, View

# In pixels.
LONE_SERIES_HEIGHT, SERIES_HEIGHT, SMALL_HEIGHT = 280, 130, 84

DOTTED_SAMPLES = 150  # a series this short shows each sample as a dot
GAP_SHARE, GAP_SPACINGS = 0.02, 8  # a line breaks at a pause this long: of the axis, and in usual spacings
OUTLIER_ROOM = 1.0  # outliers may stretch the axis by this many times the range of the other samples
HEADROOM = 0.12  # of the range, above the series, for the changes' marks
LABEL_ROOM = 0.05  # of the axis: a shift is written out if no larger one is written this near
INTERVAL_FILL = "rgba(213, 94, 0, 0.18)"


def draw(views: Sequence[View], *, new: Collection[int] = (), below: Sequence[Row] = ()) -> Json:
    """The figure of series that share their rows. Changes at the samples in `new` are marked as new."""
    height = LONE_SERIES_HEIGHT if len(views) == 1 else SERIES_HEIGHT
    rows = [_series_row(view, height, new) for view in views]
    if any(view["score"] for view in views):
        rows.append(_score_row(views))
    rows.append(_residual_row(views))
    first = views[0]
    xaxis: Json = {"title": {"text": labels.plain(first["axis"]), "standoff": 8}}
    xaxis |= {"type": "date"} if first["dated"] else {"type": "linear", "exponentformat": "none"}
    if first["x"][0] < first["x"][-1]:
        xaxis["range"] = _on_axis(first, [first["x"][0], first["x"][-1]])
    return stack([*rows, *below], xaxis)


def _series_row(view: View, height: int, new: Collection[int]) -> Row:
    low, high = _span(view["value"], view["extent"])
    room = HEADROOM * (high - low) * LONE_SERIES_HEIGHT / height
    span = [low - room / 3, high + room]
    samples = _curve(view, "series", view["value"], GREY)
    if len(view["x"]) <= DOTTED_SAMPLES:
        samples |= {"mode": "lines+markers", "marker": {"size": 4, "color": MUTED}}
    traces = [samples]
    if view["season"] and view["fit"]:
        seasonal = np.array(view["fit"], float) + np.array(view["season"], float)
        traces.append(_curve(view, "with season", list(seasonal), SKY) | {"visible": "legendonly"})
    traces.append(_curve(view, "trend + steps", view["fit"], BLUE, width=2))
    if view["outliers"]:
        traces.append(_outlier_marks(view, low, high))
    traces += _intervals(view, span)
    written = _written_out(view)
    for is_new in (False, True):
        if changes := [change for change in view["changes"] if (change["index"] in new) == is_new]:
            traces += _change_marks(view, changes, written, [span[0], high + room / 2], is_new)
    return Row(_title(view), height, traces, {"range": span})


def _title(view: View) -> str:
    notes = []
    if len(view["x"]) < view["samples"]:
        notes.append(f"{view['samples']:,} samples, thinned to their highs and lows")
    if view["changes_left_out"]:
        notes.append(f"{labels.counted(view['changes_left_out'], 'smaller change')} not marked")
    note = f'  <span style="font-size:11px;color:{MUTED}">{"; ".join(notes)}</span>' if notes else ""
    return f"<b>{labels.plain(view['series'])}</b>{note}"


def _score_row(views: Sequence[View]) -> Row:
    """Series that are scanned together share one score, so the first tells it."""
    view = next(view for view in views if view["score"])
    traces = [_curve(view, "score", view["score"], GREEN, width=1.3) | {"showlegend": False}]
    if view["limit"]:
        traces.append(_curve(view, "limit", view["limit"], INK, dash="dash"))
    title = "Score against its limit" if view["limit"] else "Score"
    return Row(title, SMALL_HEIGHT, traces, {"rangemode": "tozero", "nticks": 4})


def _residual_row(views: Sequence[View]) -> Row:
    several = len(views) > 1
    traces, reach = [], 0.0
    for view in views:
        unit = (view["noise"] or 1.0) if several else 1.0
        residual = [None if each is None else each / unit for each in view["residual"]]
        trace = _curve(view, "residual", residual, GREY)
        traces.append(trace | {"showlegend": False, "opacity": 0.6 if several else 1})
        reach = max(reach, *(abs(end) / unit for end in _span(view["residual"], view["residual_extent"])))
    yaxis = {"range": [-1.05 * reach, 1.05 * reach], "zeroline": True, "zerolinecolor": MUTED, "nticks": 4}
    return Row(
        "Residuals, each in units of its noise" if several else "Residuals", SMALL_HEIGHT, traces, yaxis
    )


def _span(curve: Curve, extent: list[float]) -> tuple[float, float]:
    """The range to show: all of `curve`, unless its outliers would flatten the rest."""
    low, high = extent
    present = [each for each in curve if each is not None] or extent
    room = OUTLIER_ROOM * (high - low) or np.inf
    low, high = max(min(present), low - room), min(max(present), high + room)
    margin = 0 if low < high else abs(low) / 10 or 1
    return low - margin, high + margin


def _curve(view: View, name: str, curve: Curve, color: str, width: float = 1, dash: str = "solid") -> Json:
    """A line that passes over a few missing samples, and breaks at a long gap."""
    y = np.array(curve, dtype=np.float64)
    present = np.flatnonzero(np.isfinite(y))
    x = np.array(view["x"])[present]
    xs, ys = coordinates(x, view["dated"]), y[present].tolist()
    if len(x) > 1:
        bucket = (x[-1] - x[0]) / len(x) if len(view["x"]) < view["samples"] else 0
        pause = max(GAP_SHARE * (x[-1] - x[0]), GAP_SPACINGS * max(float(np.median(np.diff(x))), bucket))
        for gap in np.flatnonzero(np.diff(x) > pause)[::-1]:
            xs.insert(gap + 1, xs[gap])
            ys.insert(gap + 1, None)
    return line(name, xs, ys, color, width, dash) | {
        "hovertemplate": f"%{{x}}<br>{name} %{{y}}<extra></extra>"
    }


def _outlier_marks(view: View, low: float, high: float) -> Json:
    """An outlier beyond the axis is marked at its edge."""
    values = np.array(view["value"], dtype=np.float64)[view["outliers"]]
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "outlier",
        "x": _on_axis(view, [view["x"][place] for place in view["outliers"]]),
        "y": values.clip(low, high).tolist(),
        "customdata": values.tolist(),
        "marker": {"symbol": "x-thin", "size": 6, "line": {"color": INK, "width": 1.2}},
        "hovertemplate": "%{x}<br>outlier %{customdata}<extra></extra>",
    }


def _intervals(view: View, span: list[float]) -> list[Json]:
    wide = [change for change in view["changes"] if change["low"] < change["high"]]
    if not wide:
        return []
    lows, highs = _on_axis(view, [c["low"] for c in wide]), _on_axis(view, [c["high"] for c in wide])
    x = [corner for a, b in zip(lows, highs, strict=True) for corner in (a, a, b, b, a, None)]
    y = [*span, *span[::-1], span[0], None] * len(wide)
    band = {"fill": "toself", "fillcolor": INTERVAL_FILL, "hoverinfo": "skip"}
    return [line("interval", x, y, VERMILION, width=0) | band]


def _written_out(view: View) -> set[int]:
    """The changes whose shift has room to be written, the largest first."""
    room = LABEL_ROOM * (view["x"][-1] - view["x"][0])
    written: list[Change] = []
    for change in sorted(view["changes"], key=lambda change: -abs(change["shift"])):
        if all(abs(change["x"] - other["x"]) >= room for other in written):
            written.append(change)
    return {change["index"] for change in written}


def _change_marks(
    view: View, changes: list[Change], written: set[int], span: list[float], is_new: bool
) -> list[Json]:
    name = "new change" if is_new else "change"
    x = _on_axis(view, [change["x"] for change in changes])
    symbols = [f"triangle-{'down' if change['shift'] < 0 else 'up'}" for change in changes]
    marks = {
        "type": "scatter",
        "mode": "markers+text",
        "name": name,
        "x": x,
        "y": [span[1]] * len(x),
        "marker": {
            "symbol": symbols,
            "size": 13 if is_new else 10,
            "color": VERMILION,
            "line": {"color": INK, "width": 1.5 if is_new else 0},
        },
        "text": [labels.number(c["shift"], signed=True) if c["index"] in written else "" for c in changes],
        "textposition": "top center",
        "textfont": {"color": INK},
        "cliponaxis": False,
        "hovertext": ["<br>".join(map(labels.plain, change["details"])) for change in changes],
        "hoverinfo": "text",
    }
    return [uprights(name, x, span, VERMILION, "solid" if is_new else "dot") | {"showlegend": False}, marks]


def _on_axis(view: View, x: list[float]) -> list[Any]:
    return coordinates(np.array(x), view["dated"])
