"""The rows of the tables: where each series has its own, and how JSON holds them."""

import math
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import IntArray


def series_rows(components: pd.DataFrame) -> tuple[IntArray, IntArray]:
    """The first row of each series, and the one after its last."""
    starts = np.flatnonzero(components["index"].to_numpy() == 0)
    return starts, np.append(starts, len(components))[1:]


def as_rows(changes: pd.DataFrame) -> list[dict[str, Any]]:
    """The table in types that JSON holds. Times are ISO 8601, and what is missing is None."""
    return [{str(name): _plain(cell) for name, cell in row.items()} for row in changes.to_dict("records")]


def _plain(cell: Any) -> Any:
    if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)):
        return None
    return cell.isoformat() if isinstance(cell, datetime) else cell
