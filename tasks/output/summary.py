"""Put a run into words and plain rows, for whoever is told of it."""

import math
from datetime import datetime
from typing import Any

import pandas as pd

from scancp._for_pipeline.storage import Manifest


def as_rows(changes: pd.DataFrame) -> list[dict[str, Any]]:
    """The table in types that JSON holds. Times are ISO 8601, and what is missing is None."""
    return [{str(name): _plain(cell) for name, cell in row.items()} for row in changes.to_dict("records")]


def describe_run(manifest: Manifest, changes: pd.DataFrame) -> str:
    """What a run found and what it cost, in a sentence or two."""
    distinct = changes.drop_duplicates("index") if manifest.settings["mode"] == "sync" else changes
    found = f"{len(distinct):,} change{'s' * (len(distinct) != 1)} in {manifest.series:,} series"
    cost = f"Analysed {manifest.series_fitted:,} series afresh."
    if manifest.windows_fitted or manifest.windows_reused:
        cost = f"Fitted {manifest.windows_fitted:,} windows and reused {manifest.windows_reused:,}."
    return f"Run {manifest.id}: {found}, {distinct['new'].sum():,} new. {cost}"


def _plain(cell: Any) -> Any:
    if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)):
        return None
    return cell.isoformat() if isinstance(cell, datetime) else cell
