"""The kinds of change, and the units in which people read a slope."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from scancp._errors import InputError, check_choice

Kind = Literal["level", "slope", "spread"]
KINDS: tuple[Kind, ...] = get_args(Kind)
LEVELS: tuple[Kind, ...] = ("level",)
HOUR, DAY, YEAR = 3600, 86_400, 31_557_600  # seconds


def checked_kinds(kinds: Any) -> tuple[Kind, ...]:
    """Those of a list, or of a text with commas, once each and in the usual order."""
    if isinstance(kinds, str):
        kinds = [name.strip() for name in kinds.split(",")]
    names = list(kinds) if isinstance(kinds, Iterable) else [kinds]
    if not names:
        raise InputError(f"kinds is empty. Name one or more of {', '.join(KINDS)}.")
    for name in names:
        check_choice("Each of kinds", name, KINDS)
    return tuple(kind for kind in KINDS if kind in names)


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
