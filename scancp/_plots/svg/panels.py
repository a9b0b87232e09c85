"""The plots of a whole series: its samples with every change, and the parts of its decomposition."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scancp._plots.cards import Change
from scancp._plots.svg.chart import Chart
from scancp._plots.svg.curves import Curves

NET_PARTS = ("value", "explained")  # the series as it was given, and what covariates or peers account for
MOST_MARKS = 200  # more lines than this would hide the samples


def overview(curves: Curves, changes: Sequence[Change]) -> Chart:
    """The samples and the fit, with a line at each change."""
    chart = Chart.around(curves, whole=curves.fit, most_of=curves.value)
    chart.add_line("samples", curves.value)
    chart.add_line("fit", curves.fit)
    chart.notes += ["net of covariates or peers"] * curves.is_net
    shown = [change for change in changes if curves.index[0] <= change.index <= curves.index[-1]]
    for change in shown[-MOST_MARKS:]:
        chart.add_mark(f"change {change.verdict}", curves.x_at(change.index))
    return chart


def parts(curves: Curves, rows: pd.DataFrame) -> dict[str, Chart]:
    """A chart of each part that the series has, by its title. `rows` are those of the decomposition."""
    charts = {}
    for column in (*(NET_PARTS if curves.is_net else ()), "steps", "trend", "season", "residual"):
        y = rows[column].to_numpy(np.float64)
        if np.nan_to_num(y).any():
            chart = charts[column.capitalize()] = Chart.around(curves, whole=y)
            chart.add_line("fit" if column in ("steps", "trend") else "samples", y)
    score = rows["score"].to_numpy(np.float64)
    limit = rows["limit"].to_numpy(np.float64)
    if np.isfinite(score).any():
        chart = charts["Score"] = Chart.around(curves, whole=np.r_[score, limit])
        chart.add_line("samples", score)
        chart.add_line("expected", limit)
        chart.notes += ["with its limit, dashed"] * bool(np.isfinite(limit).any())
    return charts
