"""Name each change by the commit, version or batch at which it came."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray

# Of a step. Sync mode rounds depths by less, and so moves none past a neighbour.
ROUNDING = 1e-3


def label_table(series: Mapping[str, pd.Series], labels: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row for each sample that is not missing: its series, index, time as a number, and label."""
    rows = {name: np.flatnonzero(series[name].notna()) for name in labels}
    lengths = [len(own) for own in rows.values()]
    return pd.DataFrame(
        {
            "series": pd.Categorical.from_codes(
                np.repeat(np.arange(len(rows)), lengths), pd.Index(list(rows))
            ),
            "index": np.concatenate(list(rows.values())),
            "tick": np.concatenate([_ticks(series[name].index[own]) for name, own in rows.items()]),
            "label": pd.concat([labels[name].iloc[own] for name, own in rows.items()], ignore_index=True),
        }
    )


def with_labels(changes: pd.DataFrame, tables: Iterable[pd.DataFrame], *, joint: bool) -> pd.DataFrame:
    """Add `label` and `label_before`, if the input had labels.

    They are those of the measured samples on either side, since the cause lies anywhere between them.
    A `joint` change counts the rows of all series, so it is found by its time.
    """
    cells, labelled = np.full((2, len(changes)), None, object), False
    changed = changes.groupby("series", sort=False).indices
    for table in tables:
        labelled = True
        for name, own in table[table["series"].isin(list(changed))].groupby("series", observed=True):
            rows = changed[name]
            times = changes["time"].iloc[rows]
            if joint and times.notna().all():
                ticks = own["tick"].to_numpy()
                slack = ROUNDING * np.diff(ticks).min() if len(ticks) > 1 else 0
                at = np.searchsorted(ticks, _ticks(pd.Index(times)) - slack)
            else:
                at = np.searchsorted(own["index"], changes["index"].iloc[rows])
            padded = np.array([None, *own["label"], None], object)
            cells[:, rows] = padded[at + 1], padded[at]
    if not labelled:
        return changes
    return changes.assign(label=pd.array(cells[0], "str"), label_before=pd.array(cells[1], "str"))


def _ticks(times: pd.Index) -> FloatArray:
    if isinstance(times, pd.DatetimeIndex):
        times = times.as_unit("us").astype(np.int64)
    return times.to_numpy(np.float64)
