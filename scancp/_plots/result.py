"""The figure of `Result.plot()`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from scancp._plots.drawing import draw
from scancp._plots.shares import shares_row
from scancp._plots.view import FIGURE_POINTS, view_series

if TYPE_CHECKING:
    from scancp._result import Result

MOST_SERIES = 8  # more than these do not fit on two screens


def plot_result(result: "Result") -> Figure:
    """The series with their changes, the score, the residuals and, if joint, each series' share."""
    changes, outliers = result.to_frame(), result.outliers
    shares = result.shares() if hasattr(result, "shares") else pd.DataFrame()
    names = [str(name) for name in result._signal.names]
    columns = _most_involved(names, changes, shares)
    views = [
        view_series(
            result._components(column),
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
