"""Pair a run's changes with the ledger's."""

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, IntArray

NEAR = 10  # samples that a change may move, and be the same one
FAR = 50  # or this far, or as far as its interval is wide, if its size stays alike
ALIKE = 3.0  # the ratio of two such sizes
UNPAIRED = -1
_COMPARED = ["at", "position", "step", "width", "shift", "seen"]


def pair(rows: pd.DataFrame, known: pd.DataFrame) -> IntArray:
    """For each row, the label of its partner in `known`, or `UNPAIRED`.

    Partners are in one series, of one kind, and go one way. Each has at most one, nearest first, so that a
    second change beside an old one is still new. They are compared by time if both have one, and else by
    position.
    """
    partner = np.full(len(rows), UNPAIRED)
    if rows.empty or known.empty:
        return partner
    series = pd.factorize(pd.concat([table["kind"] + table["key"] for table in (rows, known)]))[0]
    now, old = (
        table.assign(group=3 * codes + np.sign(table["shift"].fillna(0)).astype(np.int64))
        for table, codes in (
            (rows[[*_COMPARED, "pace"]].assign(row=np.arange(len(rows))), series[: len(rows)]),
            (known[_COMPARED].assign(label=known.index), series[len(rows) :]),
        )
    )
    for axis in ("at", "position"):
        while len(pairs := _nearest(now, old, axis)):
            partner[pairs["row"]] = pairs["label"]
            now, old = now[~now["row"].isin(pairs["row"])], old[~old["label"].isin(pairs["label"])]
    return partner


def shared(rows: pd.DataFrame, known: pd.DataFrame, peer_groups: pd.Series) -> BoolArray:
    """Which rows lie at a change that `known` has, either way, in any series of their group.

    `peer_groups` has each series' group, by its key.
    """
    rows, known = (
        table.assign(key=table["key"].map(peer_groups).fillna("").astype("str"), shift=np.nan)
        for table in (rows, known)
    )
    distinct = rows.drop_duplicates(["key", "index"])
    paired = distinct[pair(distinct, known) != UNPAIRED]
    return pd.MultiIndex.from_frame(rows[["key", "index"]]).isin(
        pd.MultiIndex.from_frame(paired[["key", "index"]])
    )


def _nearest(now: pd.DataFrame, old: pd.DataFrame, axis: str) -> pd.DataFrame:
    """The pairs of neighbours that may be one change, and of which neither has a nearer such partner."""
    left, right = (
        table.assign(place=table[axis]).dropna(subset="place").sort_values("place") for table in (now, old)
    )
    if left.empty or right.empty:
        return left.iloc[:0]
    pairs = pd.concat(
        pd.merge_asof(left, right, on="place", by="group", direction=side, suffixes=("", "_old"))
        for side in ("backward", "forward")
    )
    pairs = pairs.dropna(subset="label").reset_index(drop=True)
    by_time = pairs["at"].notna() & pairs["at_old"].notna()
    # If the series' step has changed, a sample is one of the coarser kind.
    old_step = pairs["step_old"].where(by_time)
    pace = np.fmax(pairs["pace"], old_step) if axis == "at" else 1
    distance = (pairs[axis] - pairs[f"{axis}_old"]).abs() / pace
    ratio = pairs["shift"] / pairs["shift_old"]
    alike = ~((ratio > ALIKE) | (ratio < 1 / ALIKE))
    reach = pairs[["width", "width_old"]].max(axis="columns").clip(lower=FAR)
    # What happened after a change was first seen is not that change.
    one_clock = pairs["at"].isna() == pairs["at_old"].isna()
    later = one_clock & (pairs["place"] > pairs["seen_old"] + NEAR * np.fmax(pairs["step"], old_step))
    fits = ((distance <= NEAR) | (alike & (distance <= reach))) & ~later & (by_time == (axis == "at"))
    ranked = pairs.assign(distance=distance)[fits].sort_values("distance", kind="stable")
    best = ~ranked["row"].duplicated() & ~ranked["label"].duplicated()
    return ranked[best].astype({"label": np.int64})
