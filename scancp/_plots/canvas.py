"""A Plotly figure as plain data: rows of plots, one above the other, in the product's colours.

Plain data, because Plotly's own classes take too long to check a thousand figures for a page.
"""

from dataclasses import dataclass, field
from typing import Any

Json = dict[str, Any]

# From Okabe and Ito's palette for colour-blind readers. Shapes repeat what the colours say.
BLUE, VERMILION, GREEN, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9"
INK, MUTED, GREY, GRID = "#1c2530", "#56616e", "#a3adb8", "#eceff2"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"

# In pixels.
HEADING, AXIS_LABELS = 32, 48
MARGIN = {"l": 64, "r": 32, "t": 40, "b": 8}


@dataclass
class Row:
    """One plot of a figure. Rows without an `xaxis` of their own share the figure's."""

    title: str
    height: int
    traces: list[Json]
    yaxis: Json = field(default_factory=dict)
    xaxis: Json | None = None


def stack(rows: list[Row], xaxis: Json | None = None) -> Json:
    """The figure of `rows`, from the top down. Those that share `xaxis` come first."""
    sharing = sum(row.xaxis is None for row in rows)
    footers = [AXIS_LABELS if number >= sharing else 0 for number in range(1, len(rows) + 1)]
    height = sum(HEADING + row.height for row in rows) + sum(footers)
    layout, top = _layout(height), height
    data: list[Json] = []
    for number, (row, footer) in enumerate(zip(rows, footers, strict=True), start=1):
        top -= HEADING
        y = _suffix(number)
        x = "" if row.xaxis is None else y
        domain = [(top - row.height) / height, top / height]
        layout[f"yaxis{y}"] = _axis(domain=domain, anchor=f"x{x}", exponentformat="SI", nticks=6) | row.yaxis
        if footer:
            layout[f"xaxis{x}"] = _axis(anchor=f"y{y}", showline=True) | (row.xaxis or xaxis or {})
        layout["annotations"].append(_heading(row.title, domain[1]))
        data += [trace | {"xaxis": f"x{x}", "yaxis": f"y{y}"} for trace in row.traces]
        top -= row.height + footer
    _list_each_name_once(data)
    if not any(trace["showlegend"] for trace in data):
        layout |= {"height": layout["height"] - MARGIN["t"], "margin": MARGIN | {"t": 0}}
    return {"data": data, "layout": layout}


def line(name: str, x: list[Any], y: list[Any], color: str, width: float = 1, dash: str = "solid") -> Json:
    """A curve. None in `y` breaks it."""
    style = {"color": color, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style}


def axis_title(text: str) -> Json:
    """An axis' title, in the size of its numbers."""
    return {"text": text, "standoff": 8, "font": {"size": 12}}


def uprights(name: str, x: list[Any], span: list[float], color: str, dash: str) -> Json:
    """A vertical line at each `x`. They are one trace, which stays quick where shapes do not."""
    ends = [end for each in x for end in (each, each, None)]
    return line(name, ends, [*span, None] * len(x), color, dash=dash) | {"hoverinfo": "skip"}


def _suffix(number: int) -> str:
    return "" if number == 1 else str(number)


def _layout(height: int) -> Json:
    return {
        "template": {"layout": {}},
        "height": height + MARGIN["t"] + MARGIN["b"],
        "margin": MARGIN,
        "font": {"family": FONT, "size": 12, "color": MUTED},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "align": "left"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "annotations": [],
    }


def _axis(**settings: Any) -> Json:
    return {"gridcolor": GRID, "linecolor": GREY, "zeroline": False, "automargin": True, **settings}


def _heading(text: str, y: float) -> Json:
    place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": "paper", "y": y, "yanchor": "bottom"}
    return {"text": text, "showarrow": False, "font": {"size": 13, "color": INK}, **place}


def _list_each_name_once(data: list[Json]) -> None:
    """Traces of one name get one entry in the legend, which hides and shows them together."""
    listed = set()
    for trace in data:
        trace["legendgroup"] = trace["name"]
        if trace.setdefault("showlegend", trace["name"] not in listed):
            listed.add(trace["name"])
