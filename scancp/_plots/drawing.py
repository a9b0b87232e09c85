"""Draw series with their changes, their score against its limit, and their residuals."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from scancp._arrays import FloatArray
from scancp._plots import labels
from scancp._plots.canvas import BLUE, GREEN, GREY, INK, MUTED, SKY, Json, Row, axis_title, stack
from scancp._plots.curves import Curves, floats
from scancp._plots.marks import change_marks, outlier_marks
from scancp._plots.names import short_names
from scancp._plots.view import View

# In pixels.
LONE_SERIES_HEIGHT, SERIES_HEIGHT, SMALL_HEIGHT = 290, 150, 84
HEADROOM, MARK_RISE, FOOTROOM = 40, 14, 8  # above the series, for the changes' marks; and below it

DOTTED_SAMPLES = 150  # a series this short shows each sample as a dot
LOG_RATIO = 10  # on a linear axis, a score this many times its limit would press the limit into the floor
OUTLIER_ROOM = 1.0  # outliers may stretch the axis by this many times the range of the other samples


def draw(
    views: Sequence[View],
    *,
    named: bool = True,
    joint: bool = False,
    new: Collection[int] = (),
    below: Sequence[Row] = (),
) -> Json:
    """The figure of series that share their rows.

    Args:
        views: The series.
        named: Whether a plot is headed by its series' name.
        joint: Whether the score is that of several series, of which these may be only one.
        new: The samples whose changes are marked as new.
        below: Further rows.
    """
    drawn = [Curves(view) for view in views]
    height = LONE_SERIES_HEIGHT if len(views) == 1 else SERIES_HEIGHT
    names = short_names((view["series"] for view in views), labels.LONGEST_LABEL) if named else {}
    rows = []
    for curves in drawn:
        title = _title(curves.view, names)
        if "given" in curves.view:
            rows.append(_explained_row(curves, title))
            title = "Net of what is explained"
        rows.append(_series_row(curves, title, height, new))
    if views[0]["score"]:  # Series that are scanned together share one score.
        rows.append(_score_row(drawn[0], "Score of all series" if joint or views[1:] else "Score"))
    rows.append(_residual_row(drawn))
    x = views[0]["x"]
    xaxis: Json = {"title": axis_title(labels.plain(views[0]["axis"]))}
    xaxis |= {"type": "date"} if views[0]["dated"] else {"type": "linear", "exponentformat": "none"}
    if x[0] < x[-1]:
        xaxis["range"] = drawn[0].place([x[0], x[-1]])
    return stack([*rows, *below], xaxis)


def _title(view: View, names: Mapping[str, str]) -> str:
    notes = []
    if len(view["x"]) < view["samples"]:
        notes.append(f"{view['samples']:,} samples, thinned to their highs and lows")
    if view["changes_left_out"]:
        notes.append(f"{labels.counted(view['changes_left_out'], 'smaller change')} not marked")
    note = f'  <span style="font-size:11px;color:{MUTED}">{"; ".join(notes)}</span>' if notes else ""
    return (f"<b>{labels.escaped(names[view['series']])}</b>" if names else "Series") + note


def _explained_row(curves: Curves, title: str) -> Row:
    traces = [
        curves.line("series", floats(curves.view["given"]), GREY),
        curves.line("explained", floats(curves.view["expected"]), SKY, width=1.3),
    ]
    return Row(title, SERIES_HEIGHT, traces, {})


def _series_row(curves: Curves, title: str, height: int, new: Collection[int]) -> Row:
    view = curves.view
    value, fit = floats(view["value"]), floats(view["fit"])
    low, high = _span(value, view["extent"])
    pixel = (high - low) / (height - HEADROOM - FOOTROOM)
    bottom = low - FOOTROOM * pixel
    traces = [curves.line("net" if "given" in view else "series", value, GREY)]
    if view["samples"] <= DOTTED_SAMPLES:
        traces[0] |= {"mode": "lines+markers", "marker": {"size": 4, "color": MUTED}}
    if view["season"] and view["fit"]:
        seasonal = curves.line("with season", fit + floats(view["season"]), SKY)
        traces.append(seasonal | {"visible": "legendonly"})
    traces.append(curves.line("trend + steps", fit, BLUE, width=2))
    traces += outlier_marks(curves, low, high)
    traces += change_marks(curves, [bottom, high + MARK_RISE * pixel], new)
    return Row(title, height, traces, {"range": [bottom, high + HEADROOM * pixel]})


def _score_row(curves: Curves, title: str) -> Row:
    score, limit = floats(curves.view["score"]), floats(curves.view["limit"])
    traces = [curves.line("score", score, GREEN, width=1.3) | {"showlegend": False}]
    yaxis: Json = {"rangemode": "tozero", "nticks": 4}
    if len(limit):
        traces.append(curves.level("limit", limit, INK, "dash"))
        title += " against its limit"
        lowest, peak = np.nanmin(limit), np.nanmax(score)
        if 0 < lowest < peak / LOG_RATIO:
            title += ", on a log scale"
            decades = np.log10([lowest / LOG_RATIO, 1.5 * peak])
            yaxis = {"type": "log", "range": decades.tolist(), "dtick": 1 + int(np.ptp(decades) // 4)}
    return Row(title, SMALL_HEIGHT, traces, yaxis)


def _residual_row(drawn: Sequence[Curves]) -> Row:
    several = len(drawn) > 1
    traces, reach = [], 0.0
    for curves in drawn:
        view, residual = curves.view, floats(curves.view["residual"])
        unit = (view["noise"] or 1.0) if several else 1.0
        traces.append(curves.line("residual", residual / unit, GREY) | {"showlegend": False})
        reach = max(reach, *(abs(end) / unit for end in _span(residual, view["residual_extent"])))
    yaxis = {"range": [-1.05 * reach, 1.05 * reach], "zeroline": True, "zerolinecolor": MUTED}
    # Left to itself, Plotly often labels only the zero of so low a plot.
    decade = 10 ** np.floor(np.log10(reach))
    yaxis |= {"tick0": 0, "dtick": float(decade * max(1, reach // decade))}
    title = "Residuals, each in units of its noise" if several else "Residuals"
    return Row(title, SMALL_HEIGHT, traces, yaxis)


def _span(curve: FloatArray, extent: list[float]) -> tuple[float, float]:
    """The range to show: all of `curve`, unless its outliers would flatten what lies within `extent`."""
    low, high = extent
    room = OUTLIER_ROOM * (high - low) or np.inf
    low = max(float(np.nanmin(curve, initial=low)), low - room)
    high = min(float(np.nanmax(curve, initial=high)), high + room)
    margin = 0 if low < high else abs(low) / 10 or 1
    return low - margin, high + margin
