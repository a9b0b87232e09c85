"""A result as a notebook shows it."""

from html import escape

import pandas as pd

SHOWN_ROWS = 60


def as_html(heading: str, table: pd.DataFrame) -> str:
    """The heading over the table. Names and labels are the user's text, and so are escaped."""
    html = f"<p>{escape(heading)}</p>"
    if len(table):
        html += table.to_html(
            index=False, max_rows=SHOWN_ROWS, float_format="{:.4g}".format, na_rep="", border=0
        )
    return f"<div>{html}</div>"
