"""Draw which series contributed to each joint change."""

import pandas as pd

from scancp._plots import labels
from scancp._plots.canvas import BLUE, Row
from scancp._plots.names import short_names

MOST_SERIES, MOST_CHANGES = 15, 40  # more cells than these cannot be read
WRITTEN_CHANGES = 16  # with more, a cell is too narrow for its figure
NAMED_CHANGES = 8  # with more, only some are named on the axis
CELL_HEIGHT = 26  # pixels
LONGEST_NAME = 24  # characters, because the names take their room from every plot in the figure


def shares_row(shares: pd.DataFrame) -> Row:
    """A grid with a row a series and a column a change, from a table of series, index, time and share."""
    times = shares.drop_duplicates("index").set_index("index")["time"].sort_index()
    latest = times.tail(MOST_CHANGES)
    grid = shares[shares["index"].isin(latest.index)].pivot(index="series", columns="index", values="share")
    largest = grid.loc[grid.max(axis="columns").nlargest(MOST_SERIES).index].fillna(0)
    names = _labels(largest.index, labels.LONGEST_LABEL)
    dated = zip(latest.index, labels.moments(latest), strict=True)
    moments = [labels.plain(time or f"sample {index:,}") for index, time in dated]
    cells = {
        "type": "heatmap",
        "name": "share",
        "z": largest.to_numpy().round(3).tolist(),
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "#f4f8fb"], [1, BLUE]],
        "xgap": 2,
        "ygap": 2,
        "showscale": False,
        "showlegend": False,
        "texttemplate": "%{z:.0%}" if len(moments) <= WRITTEN_CHANGES else "",
        "hovertext": [[f"{name}<br>{moment}" for moment in moments] for name in names],
        "hovertemplate": "%{hovertext}<br>share %{z:.0%}<extra></extra>",
    }
    title = "Each series' share of each change"
    if len(largest) < len(grid):
        title += f", for the top {len(largest)} of {len(grid):,} series"
    if len(latest) < len(times):
        title += f", at the latest {len(latest)} of {len(times):,} changes"
    named = range(0, len(moments), 1 + (len(moments) - 1) // NAMED_CHANGES)
    bare = {"showgrid": False, "showline": False, "fixedrange": True}
    ticks = _labels(largest.index, LONGEST_NAME)
    yaxis = {"tickvals": list(range(len(names))), "ticktext": ticks, "autorange": "reversed"}
    xaxis = {"tickvals": list(named), "ticktext": [moments[column] for column in named]}
    return Row(title, CELL_HEIGHT * len(names), [cells], bare | yaxis, bare | xaxis)


def _labels(names: pd.Index, most: int) -> list[str]:
    return [labels.escaped(label) for label in short_names(names, most).values()]
