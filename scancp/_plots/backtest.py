"""A backtest's page: the alerts at each threshold, and each series with its own."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, IntArray
from scancp._plots import labels
from scancp._plots.axis import Axis, choose_axis, coordinates
from scancp._plots.canvas import BLUE, FONT, GREY, INK, MUTED, VERMILION, Json, Row, line, stack, uprights

MOST_SERIES = 30  # that are drawn: those with the most alerts
BUCKETS = 1000  # of a series, each drawn by its least and its greatest sample
LANE = 20  # pixels for each threshold under a series

_PAGE = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>scancp backtest</title><link rel="icon" href="data:,">
<style>
body {{{{ font: 15px/1.5 {FONT}; color: {INK}; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }}}}
p {{{{ color: {MUTED} }}}} h2 {{{{ font-size: 1.1rem; margin: 2rem 0 0; overflow-wrap: anywhere }}}}</style>
<script>{{script}}</script></head><body><h1>scancp backtest</h1>{{body}}</body></html>
"""


def backtest_page(
    summary: str,
    rates: "pd.Series[float]",
    alerts: Mapping[str, pd.DataFrame],
    series: Mapping[str, pd.Series],
) -> str:
    """One file that opens offline.

    Args:
        summary: A sentence on the schedule.
        rates: The rate at each threshold, by its label, the job's own first. Its name gives the unit.
        alerts: At each threshold, a row an alert: series, index, delay, shift, withdrawn and sent_at.
        series: The whole history.
    """
    from plotly.offline import get_plotlyjs

    chosen = str(rates.index[0])
    counts = pd.concat([table["series"] for table in alerts.values()]).value_counts()
    parts = [f"<p>{html.escape(summary)}</p>", _embedded(_rates_figure(rates, chosen))]
    if len(counts):
        parts.append(
            "<p>Under each series is a lane for each threshold. A line runs from a change to the run that "
            "would have sent it. It ends in a cross if a later run withdrew it.</p>"
        )
    for name in map(str, counts.index[:MOST_SERIES]):
        own = {label: table[table["series"] == name] for label, table in alerts.items()}
        parts += [f"<h2>{html.escape(name)}</h2>", _embedded(_series_figure(series[name], own, chosen))]
    if len(counts) > MOST_SERIES:
        parts.append(f"<p>{len(counts) - MOST_SERIES:,} more series have alerts, and are not drawn.</p>")
    return _PAGE.format(script=get_plotlyjs(), body="\n".join(parts))


def _rates_figure(rates: "pd.Series[float]", chosen: str) -> Json:
    bars = {
        "type": "bar",
        "orientation": "h",
        "name": "rate",
        "showlegend": False,
        "x": rates.tolist(),
        "y": [labels.plain(label) for label in rates.index],
        "text": [labels.number(rate) + " (this job)" * (label == chosen) for label, rate in rates.items()],
        "textposition": "outside",
        "hoverinfo": "skip",
        "marker": {"color": [VERMILION if label == chosen else GREY for label in rates.index]},
    }
    yaxis = {"autorange": "reversed", "showgrid": False, "nticks": 0, "ticksuffix": " "}
    xaxis = {"range": [0, 1.25 * rates.max() or 1]}
    return stack([Row(str(rates.name).capitalize(), 30 * len(rates), [bars], yaxis, xaxis)])


def _series_figure(series: pd.Series, alerts: Mapping[str, pd.DataFrame], chosen: str) -> Json:
    axis = choose_axis(series.index.to_series())
    values = series.to_numpy(np.float64)
    drawn = _extremes(values)
    changes = _at(axis, alerts[chosen]["index"])
    curves = [
        line("value", _at(axis, drawn), values[drawn].tolist(), BLUE) | {"showlegend": False},
        uprights("alert", changes, [np.nanmin(values), np.nanmax(values)], VERMILION, "dash")
        | {"showlegend": False},
    ]
    lanes = [
        _lane(axis, number, table, VERMILION if label == chosen else MUTED)
        for number, (label, table) in enumerate(alerts.items())
    ]
    ticks = {
        "tickvals": list(range(len(alerts))),
        "ticktext": [labels.plain(label) + " " for label in alerts],
        "range": [len(alerts) - 0.5, -0.5],
        "fixedrange": True,
    }
    return stack([Row("", 170, curves), Row("Alerts", LANE * len(alerts), lanes, ticks)])


def _lane(axis: Axis, number: int, alerts: pd.DataFrame, color: str) -> Json:
    """A stroke for each alert, from its change to the newest row of the run that sent it."""
    ends = zip(_at(axis, alerts["index"]), _at(axis, alerts["index"] + alerts["delay"] - 1), strict=True)
    x = [each for start, end in ends for each in (start, end, None)]
    marks = [
        each for gone in alerts["withdrawn"] for each in ("line-ns", "x" if gone else "circle", "circle")
    ]
    notes = [
        f"{labels.shift(size)}, sent at {labels.plain(sent_at)}" + ", and later withdrawn" * gone
        for size, sent_at, gone in zip(alerts["shift"], alerts["sent_at"], alerts["withdrawn"], strict=True)
    ]
    return line(f"lane {number}", x, [number, number, None] * len(alerts), color, width=2) | {
        "mode": "lines+markers",
        "marker": {"symbol": marks, "size": 8, "line": {"color": color, "width": 1}},
        "hovertext": np.repeat(notes, 3).tolist(),
        "hoverinfo": "x+text",
        "showlegend": False,
    }


def _at(axis: Axis, rows: Sequence[int] | IntArray | pd.Series) -> list[Any]:
    return coordinates(axis.x[np.asarray(rows, np.int64)], axis.dated)


def _extremes(values: FloatArray) -> IntArray:
    """The rows that keep a curve's outline. An empty bucket keeps one row, which breaks the curve."""
    width = -(-len(values) // BUCKETS)
    buckets = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    lowest = np.where(np.isnan(buckets), np.inf, buckets).argmin(axis=1)
    highest = np.where(np.isnan(buckets), -np.inf, buckets).argmax(axis=1)
    return np.unique(np.arange(len(buckets)) * width + np.array([lowest, highest]))


def _embedded(figure: Json) -> str:
    from plotly.io import to_html

    config = {"displaylogo": False, "responsive": True}
    height = figure["layout"]["height"]
    return str(
        to_html(
            figure, config, include_plotlyjs=False, full_html=False, default_height=height, validate=False
        )
    )
