"""Tell the changes that are new from those that the previous run had."""

import numpy as np
import pandas as pd

from scancp._for_pipeline.series import BoolArray, FloatArray
from scancp_pipeline.schemas.time_column import as_numbers

DRIFT = 10  # samples: a change may move this far, or as far as its interval is wide, and be the same one
PACE = "pace"


def with_pace(changes: pd.DataFrame, decomposition: pd.DataFrame) -> pd.DataFrame:
    """Add the time from one sample to the next near each change, which turns a time into samples."""
    starts = np.flatnonzero(decomposition["index"].to_numpy() == 0)
    series = pd.Index(decomposition["series"].iloc[starts]).get_indexer(pd.Index(changes["series"]))
    first, last = starts[series], np.r_[starts[1:], len(decomposition)][series] - 1
    rows = first + changes["index"].to_numpy()
    before, after = np.maximum(rows - DRIFT, first), np.minimum(rows + DRIFT, last)
    times = decomposition["time"]
    span = as_numbers(times.iloc[after]) - as_numbers(times.iloc[before])
    return changes.assign(**{PACE: span / (after - before)})


def mark_new(changes: pd.DataFrame, previous: pd.DataFrame | None, *, joint: bool) -> pd.DataFrame:
    """Replace the column that `with_pace` added by `new`.

    Changes are compared by time where they have one, so an input that drops its oldest rows keeps its
    old changes. A `joint` change is one change, whichever series are said to have moved.
    """
    new = np.ones(len(changes), bool)
    if previous is not None and joint:
        distinct = changes.drop_duplicates("index")
        now, before = (
            _facts(table.assign(shift=0)) for table in (distinct, previous.drop_duplicates("index"))
        )
        unmatched = _unmatched(now, before, distinct[PACE].to_numpy())
        new = changes["index"].isin(distinct["index"][unmatched]).to_numpy()
    elif previous is not None:
        now, before, pace = _facts(changes), _facts(previous), changes[PACE].to_numpy()
        earlier = previous.groupby("series").indices
        for name, rows in changes.groupby("series").indices.items():
            if name in earlier:
                new[rows] = _unmatched(now[rows], before[earlier[name]], pace[rows])
    return changes.drop(columns=PACE).assign(new=new)


def _facts(changes: pd.DataFrame) -> FloatArray:
    """A row a change: its index, time, leeway and direction."""
    width = (changes["index_high"] - changes["index_low"]).to_numpy(np.float64, na_value=0)
    direction = np.sign(changes["shift"].fillna(0))
    return np.column_stack(
        [changes["index"], as_numbers(changes["time"]), np.maximum(width, DRIFT), direction]
    )


def _unmatched(now: FloatArray, before: FloatArray, pace: FloatArray) -> BoolArray:
    """Pair changes off, nearest first, so that a second change beside an old one is still new."""
    pairs = []
    for row, (index, time, leeway, direction) in enumerate(now):
        by_time = np.abs(before[:, 1] - time) / pace[row]
        distance = np.where(np.isnan(by_time), np.abs(before[:, 0] - index), by_time)
        near = (distance <= np.maximum(before[:, 2], leeway)) & (before[:, 3] * direction >= 0)
        pairs += [(distance[old], row, old) for old in np.flatnonzero(near)]
    unmatched, free = np.ones(len(now), bool), np.ones(len(before), bool)
    for _, row, old in sorted(pairs):
        if unmatched[row] and free[old]:
            unmatched[row] = free[old] = False
    return unmatched
