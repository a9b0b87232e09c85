"""Tell which changes have ended, because a later one brought the level, slope or spread back."""

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp_pipeline.alerts.ledger.contents import among

BACK = 0.3  # of a shift: how near its old level a series must come
STEPS = 8  # changes in which it may get there


def ended_by(changes: pd.DataFrame, fresh: BoolArray) -> pd.Series:
    """The column `ended_by`, now that the `fresh` changes stand and some others may have been withdrawn.

    A change that brings a level back is not ended in turn: the next excursion is a new one.
    """
    standing = ~(changes["withdrawn"] | changes["suspected"])
    column = changes["ended_by"].mask(~standing | among(changes["ended_by"], changes["id"][~standing]), "")
    own = changes[standing & among(changes["key"], changes["key"][fresh])]
    series = pd.factorize(own["kind"] + own["key"])[0]
    order = np.lexsort((own["at"].fillna(own["position"]), series))
    labels, series, shift = own.index[order], series[order], own["shift"].to_numpy()[order]
    ended = (column[labels] != "").to_numpy(copy=True)
    returns, ids = among(own["id"], column[labels][ended])[order], own["id"].array[order]
    ends: dict[int, str] = {}
    near_fresh = np.unique(np.flatnonzero(fresh[labels])[:, None] + np.arange(STEPS + 1))
    for last in near_fresh[near_fresh < len(labels)].tolist():
        if ended[last] or returns[last]:
            continue
        left = shift[last]
        for first in range(last - 1, max(last - STEPS, 0) - 1, -1):
            if series[first] != series[last]:
                break
            left += shift[first]
            undone = (shift[first] > 0) != (shift[last] > 0) and abs(left) <= BACK * abs(shift[first])
            if undone and not (ended[first] or returns[first]):
                between = [each for each in range(first, last) if not (ended[each] or returns[each])]
                ends |= dict.fromkeys(between, ids[last])
                ended[between], returns[last] = True, True
                break
    column.loc[labels[list(ends)]] = list(ends.values())
    return column
