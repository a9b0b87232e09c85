"""The figure of `Result.plot()`."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from scancp._plots.drawing import draw
from scancp._plots.shares import shares_row
from scancp._plots.view import FIGURE_POINTS, view_series

MOST_SERIES = 8  # more than these do not fit on two screens


def plot_result(
    names: list[str],
    components: Callable[[int], pd.DataFrame],
    changes: pd.DataFrame,
    outliers: pd.DataFrame,
    shares: pd.DataFrame,
) -> Figure:
    """The series with their changes, the score, the residuals and, if there are any, their shares.

    `components` gives the table of the series at a position in `names`, so that only those drawn are built.
    """
    columns = _most_involved(names, changes, shares)
    views = [
        view_series(
            components(column),
            changes[changes["series"] == names[column]],
            outliers[outliers["series"] == names[column]],
            FIGURE_POINTS // len(columns),
        )
        for column in columns
    ]
    figure = Figure(draw(views, below=[] if shares.empty else [shares_row(shares)]))
    if len(columns) < len(names):
        text = f"The {len(columns)} of {len(names):,} series that changed most"
        figure.update_layout(title={"text": text, "x": 0.5, "font": {"size": 14}}, margin={"t": 88})
    return figure


def _most_involved(names: list[str], changes: pd.DataFrame, shares: pd.DataFrame) -> list[int]:
    """The columns to draw, in their own order. Shifts are in each series' units, so they cannot rank."""
    if shares.empty:
        weight = (changes["shift"] / changes["shift_se"]).abs().fillna(1).groupby(changes["series"]).sum()
    else:
        weight = shares.groupby("series")["share"].sum()
    ranked = np.argsort(-weight.reindex(names, fill_value=0).to_numpy(), kind="stable")
    return sorted(ranked[:MOST_SERIES].tolist())
