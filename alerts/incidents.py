"""Put changes in the order in which they are told: the largest first, and those of one time together."""

import numpy as np
import pandas as pd

TOGETHER = 3  # samples within which changes in different series are at one time


def by_size(changes: pd.DataFrame) -> pd.DataFrame:
    """The largest percentage first. A change that has none counts as its share of the larger level."""
    levels = changes[["before", "after"]].abs().max(axis="columns")
    size = changes["percent"].abs().fillna(100 * changes["shift"].abs() / levels)
    return changes.iloc[np.argsort(-size.to_numpy(), kind="stable")]


def in_incidents(changes: pd.DataFrame) -> pd.DataFrame:
    """A survey's rows by size. Those that share their time get the largest one's id as their `incident`."""
    rows = by_size(changes.assign(group=_groups(changes)))
    together = rows.groupby("group")
    incident = together["id"].transform("first").where(together["series"].transform("nunique") > 1)
    return rows.assign(incident=incident).drop(columns="group")


def _groups(changes: pd.DataFrame) -> list[int]:
    """Each group is measured from its first change, so that a steady trickle does not become one."""
    clock = changes["at"].isna().to_numpy(np.int64) + changes["elapsed"].isna().to_numpy()
    place = changes["at"].fillna(changes["index"]).to_numpy()
    reach = TOGETHER * changes["step"].to_numpy()
    groups, first = [0] * len(changes), None
    for row in np.lexsort((place, clock)).tolist():
        apart = first is None or clock[row] != clock[first]
        if apart or place[row] - place[first] > min(reach[row], reach[first]):
            first = row
        groups[row] = first or 0
    return groups
