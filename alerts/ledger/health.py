"""Notice the series that fall silent, and those that recover."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp_pipeline.alerts.ledger.contents import SERIES_COLUMNS, Trouble, among, table_of
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.ledger.progress import date_text
from scancp_pipeline.alerts.ledger.survey import LEAST_STILL

EXPIRY = timedelta(days=30)  # after which the ledger forgets a vanished series. Its changes stay.
SILENT = [Trouble.STALE.value, Trouble.FROZEN.value, Trouble.VANISHED.value, Trouble.REJECTED.value]
_TOO_SHORT = re.compile(r"too short|Give more samples")  # as the methods word it
_BEARINGS = ["key", "labels", "origin", "landmark", "landmark_position", "landmark_at"]


def examined(
    known: pd.DataFrame, series: pd.DataFrame, rejected: Mapping[str, str], allowed: pd.Series, now: datetime
) -> pd.DataFrame:
    """The ledger's series in their order and then any new ones, each with its trouble, if it has any.

    `allowed` has the seconds after which each is stale. One without dates ages from when it last grew.
    """
    names = pd.concat([known["name"], series.index.to_series(), pd.Series(list(rejected), dtype="str")])
    rows = known.set_index("name").reindex(names.drop_duplicates()).rename_axis("name").reset_index()
    table = table_of(SERIES_COLUMNS, rows).set_index("name")
    old = table.loc[series.index]
    was_notified = pd.Series(among(series["key"], known["key"][known["told"]]), series.index)

    watched = allowed.notna() & ~series["dated"]
    tail = (series["tail"] + series["last"]).where(watched)
    grew = old["grew"].where(old["tail"] == tail, now.timestamp()).where(watched)
    stale = now.timestamp() - _newest(series).where(series["dated"], grew) > allowed
    # Once its moving samples have all been dropped, only the ledger knows that a series is frozen.
    frozen = series["frozen"] | ((series["value"] == old["stuck_at"]) & (series["still"] >= LEAST_STILL))

    goes_on = among(table["key"], series["key"]) | (table["trouble"] == Trouble.RENAMED)
    table["trouble"] = np.select([goes_on, table["key"] != ""], [Trouble.RENAMED, Trouble.VANISHED], "")
    table.loc[goes_on, "told"] = False
    never_scanned = table["key"] == ""
    table.loc[list(rejected), "trouble"] = Trouble.REJECTED.value
    short = [name for name, reason in rejected.items() if _TOO_SHORT.search(reason)]
    table.loc[never_scanned & table.index.isin(short) & ~table["told"], "trouble"] = Trouble.YOUNG.value
    update = series[_BEARINGS].assign(
        trouble=np.select([stale, frozen], [Trouble.STALE, Trouble.FROZEN], ""),
        told=old["told"] | was_notified,
        stuck_at=series["value"].where(frozen),
        tail=tail,
        grew=grew,
        # The landmark gives the origin, which would otherwise be recorded again in every run.
        origin=series["origin"].where(series["landmark"] != old["landmark"], old["origin"]),
    )
    table.loc[series.index, list(update)] = update

    gone = table["trouble"].isin([Trouble.VANISHED.value, Trouble.RENAMED.value])
    table["vanished_at"] = table["vanished_at"].fillna(now.timestamp()).where(gone)
    left_unscanned = (table["key"] == "") & (table["trouble"] == "") & ~table["told"]
    expired = left_unscanned | (table["vanished_at"] < (now - EXPIRY).timestamp())
    table.loc[expired, "trouble"] = Trouble.EXPIRED.value
    return table_of(SERIES_COLUMNS, table.reset_index())


def in_trouble(table: pd.DataFrame) -> pd.Series:
    """Which of the ledger's series are silent."""
    return table["trouble"].isin(SILENT)


def news_of(
    table: pd.DataFrame, series: pd.DataFrame, rejected: Mapping[str, str], quiet: BoolArray
) -> tuple[pd.DataFrame, list[Row], list[Row]]:
    """The table once its news is sent, the series that have fallen silent, and those that have recovered.

    The `quiet` rows bring no news in this run.
    """
    falls_silent = in_trouble(table) & ~table["told"] & ~quiet
    recovers = (table["trouble"] == "") & table["told"] & ~quiet
    silent = [
        {"series": name, "trouble": trouble, "detail": _detail(name, trouble, grew, series, rejected)}
        for name, trouble, grew in table.loc[falls_silent, ["name", "trouble", "grew"]].to_numpy()
    ]
    recovered = [{"series": name} for name in table["name"][recovers]]
    return table.assign(told=table["told"] ^ (falls_silent | recovers)), silent, recovered


def _newest(series: pd.DataFrame) -> pd.Series:
    """The time of the newest sample that any run has seen."""
    return series["last_at"].mask(series["rewound"], series["judged"])


def _detail(name: str, trouble: str, grew: float, series: pd.DataFrame, rejected: Mapping[str, str]) -> str:
    if trouble == Trouble.REJECTED:
        return rejected[name]
    if trouble == Trouble.VANISHED:
        return "It is no longer in the input."
    if trouble == Trouble.FROZEN:
        return f"Its newest {series['still'][name]:,} samples are all {series['value'][name]:.6g}."
    newest = series["judged" if series["rewound"][name] else "last_at"][name]
    return f"It has had no sample since {date_text(newest if series['dated'][name] else grew)}."
