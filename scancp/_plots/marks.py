"""Mark a series' changes, their intervals and its outliers."""

from collections.abc import Collection

from scancp._plots import labels
from scancp._plots.canvas import INK, VERMILION, Json, line, uprights
from scancp._plots.curves import Curves, floats
from scancp._plots.view import View

CHARACTER_ROOM = 0.011  # of the axis: what a character of a written shift takes in a figure 800 pixels wide
INTERVAL_FILL = "rgba(213, 94, 0, 0.2)"


def outlier_marks(curves: Curves, low: float, high: float) -> list[Json]:
    """A cross on each outlier. One beyond `low` or `high` is marked there."""
    view = curves.view
    if not view["outliers"]:
        return []
    values = floats(view["value"])[view["outliers"]]
    crosses = {
        "type": "scatter",
        "mode": "markers",
        "name": "outlier",
        "x": curves.place([view["x"][place] for place in view["outliers"]]),
        "y": values.clip(low, high).tolist(),
        "customdata": values.tolist(),
        "marker": {"symbol": "x-thin", "size": 6, "line": {"color": INK, "width": 1.2}},
        "hovertemplate": "%{x}<br>outlier %{customdata}<extra></extra>",
    }
    return [crosses]


def change_marks(curves: Curves, span: list[float], new: Collection[int]) -> list[Json]:
    """For each change a band over its interval, a line, and at the top of `span` an arrow with its shift."""
    traces = _intervals(curves, span)
    written = _written_out(curves.view)
    for name, is_new in (("change", False), ("new change", True)):
        changes = [change for change in curves.view["changes"] if (change["index"] in new) == is_new]
        if not changes:
            continue
        x = curves.place([change["x"] for change in changes])
        arrows = {
            "type": "scatter",
            "mode": "markers+text",
            "name": name,
            "x": x,
            "y": [span[1]] * len(x),
            "marker": {
                "symbol": ["triangle-down" if change["shift"] < 0 else "triangle-up" for change in changes],
                "size": 12 if is_new else 11,
                "color": VERMILION,
                "line": {"color": INK, "width": 1.5 if is_new else 0},
            },
            "text": [written.get(change["index"], "") for change in changes],
            "textposition": "top center",
            "textfont": {"color": INK},
            "cliponaxis": False,
            "hovertext": ["<br>".join(map(labels.plain, change["details"])) for change in changes],
            "hoverinfo": "text",
        }
        lines = uprights(name, x, span, VERMILION, "solid" if is_new else "dot")
        traces += [lines | {"showlegend": False}, arrows]
    return traces


def _intervals(curves: Curves, span: list[float]) -> list[Json]:
    wide = [change for change in curves.view["changes"] if change["low"] < change["high"]]
    if not wide:
        return []
    lows, highs = curves.place([c["low"] for c in wide]), curves.place([c["high"] for c in wide])
    x = [corner for a, b in zip(lows, highs, strict=True) for corner in (a, a, b, b, a, None)]
    y = [*span, *span[::-1], span[0], None] * len(wide)
    band = {"fill": "toself", "fillcolor": INTERVAL_FILL, "hoverinfo": "skip"}
    return [line("interval", x, y, VERMILION, width=0) | band]


def _written_out(view: View) -> dict[int, str]:
    """The shifts that have room to be written, by their sample. The largest get theirs first."""
    room = CHARACTER_ROOM * (view["x"][-1] - view["x"][0])
    written: dict[int, str] = {}
    taken: list[tuple[float, float]] = []
    for change in sorted(view["changes"], key=lambda change: -abs(change["shift"])):
        text = change["size"]
        reach = room * len(text) / 2
        if change["shift"] and all(abs(change["x"] - x) >= reach + other for x, other in taken):
            written[change["index"]] = text
            taken.append((change["x"], reach))
    return written
