"""The column `incident` of a message's rows, which goes by time alone. `incident_id` says more."""

import numpy as np
import pandas as pd

from scancp_pipeline.alerts.incidents.grouping import TOGETHER
from scancp_pipeline.alerts.severity import sizes


def largest_of_their_time(changes: pd.DataFrame) -> pd.Series:
    """For each of a survey's rows, the id of the largest at its time, if several series changed then."""
    rows = changes.assign(group=_groups(changes), size=sizes(changes))
    together = rows.sort_values("size", ascending=False, kind="stable").groupby("group")
    largest = together["id"].transform("first").where(together["series"].transform("nunique") > 1)
    return largest.reindex(changes.index)


def _groups(changes: pd.DataFrame) -> list[int]:
    """Each group is measured from its first change, so that a steady trickle does not become one."""
    clock = changes["at"].isna().to_numpy(np.int64) + changes["elapsed"].isna().to_numpy()
    place = changes["at"].fillna(changes["index"]).to_numpy()
    reach = TOGETHER * changes["step"].to_numpy()
    groups = [0] * len(changes)
    first = None
    for row in np.lexsort((place, clock)).tolist():
        apart = first is None or clock[row] != clock[first]
        if apart or place[row] - place[first] > min(reach[row], reach[first]):
            first = row
        groups[row] = first or 0
    return groups
