"""The units in which people read a slope."""

from typing import Any

import numpy as np
import pandas as pd

HOUR, DAY, YEAR = 3600, 86_400, 31_557_600  # seconds


def slope_unit(sample_seconds: Any) -> tuple[str, float]:
    """The span by which a slope is read, and the samples in it."""
    if pd.isna(sample_seconds):
        return "sample", 1.0
    for name, seconds, finer_than in (("hour", HOUR, HOUR), ("day", DAY, 27 * DAY)):
        if sample_seconds < finer_than:
            return name, seconds / sample_seconds
    return "year", YEAR / sample_seconds


def for_reading(changes: pd.DataFrame) -> pd.DataFrame:
    """A table with its slopes by the span in a new column `per`. Where all are levels, it has no `kind`."""
    if "kind" not in changes or (changes["kind"] == "level").all():
        return changes.drop(columns=["kind", "sample_seconds"], errors="ignore").assign(per=None)
    seconds = changes.get("sample_seconds", [None] * len(changes))
    units = [
        slope_unit(own) if kind == "slope" else (None, 1.0)
        for kind, own in zip(changes["kind"], seconds, strict=True)
    ]
    spans, samples = zip(*units, strict=True)
    sizes = changes.filter(["shift", "shift_se", "before", "after"]).mul(np.array(samples), axis="index")
    table = changes.drop(columns="sample_seconds", errors="ignore").assign(**sizes)
    table.insert(list(table).index("kind") + 1, "per", np.array(spans, object))
    return table
