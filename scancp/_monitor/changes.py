"""The changes that a Monitor knows of, as structured arrays, and the changepoint table of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scancp._arrays import IntArray
from scancp._kinds import KINDS
from scancp._monitor.history import History

Records = NDArray[np.void]

PROVISIONAL = 0  # It passes alpha, but is too young for its evidence.
CONFIRMED = 1  # An update has returned it.
LATE = 2  # It was found only after its position had closed.
WITHDRAWN = 3  # It was confirmed, and the latest scan has no trace of it.

INDICES = ("index", "index_low", "index_high")
_COLUMNS = ("shift", "shift_se", "p_value", "index_low", "index_high", "before", "after", "percent")
RECORD = np.dtype(
    [("index", np.int64)]
    + [(name, np.int64 if name in INDICES else np.float64) for name in _COLUMNS]
    + [("sample_seconds", np.float64), ("kind", np.int8), ("status", np.int8)]
)
NO_RECORDS: Records = np.empty(0, RECORD)


def records_of(table: pd.DataFrame, first: int) -> Records:
    """A scan's table as provisional changes. `first` is the index of the first row that it saw."""
    records = np.zeros(len(table), RECORD)
    for name in ("index", *_COLUMNS):
        records[name] = table[name].to_numpy(RECORD[name]) + (first if name in INDICES else 0)
    records["sample_seconds"] = table.get("sample_seconds", np.nan)
    records["kind"] = [KINDS.index(kind) for kind in table["kind"]]
    return records


def with_status(records: Records, *statuses: int) -> Records:
    wanted: Records = records[(records["status"][:, None] == statuses).any(axis=1)]
    return wanted


def successors(known: Records, found: Records, reach: int) -> IntArray:
    """For each known change, which of those found is the same one, or -1. The nearest pairs go first."""
    distance = np.abs(known["index"][:, None] - found["index"])
    same = (
        (known["kind"][:, None] == found["kind"])
        & (np.sign(known["shift"])[:, None] == np.sign(found["shift"]))
        & (known["index_low"][:, None] - reach <= found["index_high"])
        & (known["index_high"][:, None] + reach >= found["index_low"])
    )
    successor = np.full(len(known), -1)
    for old, new in np.argwhere(same)[np.argsort(distance[same], kind="stable")]:
        if successor[old] < 0 and new not in successor:
            successor[old] = new
    return successor


def change_table(parts: Iterable[tuple[str, History, Records]], *, slopes: bool = False) -> pd.DataFrame:
    """One changepoint table of each named series' records. With `slopes` it has `sample_seconds`."""
    names: list[str] = []
    times: list[pd.Series] = []
    arrays = [NO_RECORDS]
    for name, history, records in parts:
        if len(records):
            names += [name] * len(records)
            labels = history.index(records["index"] - history.first)
            no_times = np.full(len(records), np.datetime64("NaT", "ns"))
            times.append(pd.Series(no_times if labels is None else labels))
            arrays.append(records)
    records = np.concatenate(arrays)
    columns: dict[str, Any] = {
        "series": pd.array(names, dtype="str"),
        "index": records["index"],
        "time": pd.concat(times, ignore_index=True) if times else pd.NaT,
    }
    for name in _COLUMNS:
        columns[name] = pd.array(records[name], dtype="Int64") if name in INDICES else records[name]
    columns["kind"] = pd.array(np.array(KINDS)[records["kind"]], dtype="str")
    if slopes:
        columns["sample_seconds"] = records["sample_seconds"]
    return pd.DataFrame(columns)
