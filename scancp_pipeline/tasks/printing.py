"""Put results into words and rows."""

import math
from datetime import datetime
from typing import Any

import pandas as pd

from scancp_pipeline.schemas.manifest import Manifest
from scancp_pipeline.tasks.terminal import printable


def as_rows(changes: pd.DataFrame) -> list[dict[str, Any]]:
    """The table in types that JSON holds. Times are ISO 8601, and what is missing is None."""
    return [{str(name): _plain(cell) for name, cell in row.items()} for row in changes.to_dict("records")]


def as_text(changes: pd.DataFrame) -> str:
    """The table for a terminal, without the columns that are empty."""
    if changes.empty:
        return "No changes found."
    table = changes.dropna(axis="columns", how="all").assign(series=changes["series"].map(printable))
    formats: dict[Any, Any] = {"p_value": "{:.2g}".format, "time": str}
    formats = {
        name: write for name, write in formats.items() if name in table and table[name].dtype.kind == "f"
    }
    return table.to_string(index=False, float_format=_number, formatters=formats, na_rep="")


def describe_run(manifest: Manifest, changes: pd.DataFrame) -> str:
    """What a run found and what it cost, in a sentence or two."""
    distinct = changes.drop_duplicates("index") if manifest.settings["mode"] == "sync" else changes
    found = f"{len(distinct):,} change{'s' * (len(distinct) != 1)} in {manifest.series:,} series"
    cost = f"Analysed {manifest.series_fitted:,} series afresh."
    if manifest.windows_fitted or manifest.windows_reused:
        cost = f"Fitted {manifest.windows_fitted:,} windows and reused {manifest.windows_reused:,}."
    return f"Run {manifest.id}: {found}, {distinct['new'].sum():,} new. {cost}"


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def _plain(cell: Any) -> Any:
    if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)):
        return None
    return cell.isoformat() if isinstance(cell, datetime) else cell
