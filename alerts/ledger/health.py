"""Notice the series that fall silent, and those that recover."""

from collections.abc import Mapping
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from scancp_pipeline.alerts.ledger.contents import SERIES_COLUMNS, Ledger, Row, among, table_of
from scancp_pipeline.alerts.ledger.survey import LEAST_STILL
from scancp_pipeline.alerts.ledger.triage import muted

STALE, FROZEN, VANISHED, SET_ASIDE = "stale", "frozen", "vanished", "set aside"
RENAMED = "renamed"  # which is no trouble: the series goes on under another name
_BEARINGS = ["key", "origin", "landmark", "landmark_position", "landmark_at"]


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
    was_told = pd.Series(among(series["key"], known["key"][known["told"]]), series.index)

    watched = allowed.notna() & ~series["dated"]
    tail = (series["tail"] + series["last"]).where(watched)
    grew = old["grew"].where(old["tail"] == tail, now.timestamp()).where(watched)
    stale = now.timestamp() - series["last_at"].where(series["dated"], grew) > allowed
    # Once its moving samples have all been dropped, only the ledger knows that a series is frozen.
    frozen = series["frozen"] | ((series["value"] == old["stuck_at"]) & (series["still"] >= LEAST_STILL))

    goes_on = among(table["key"], series["key"]) | (table["trouble"] == RENAMED)
    table["trouble"] = np.select([goes_on, table["key"] != ""], [RENAMED, VANISHED], "")
    table.loc[goes_on, "told"] = False
    table.loc[list(rejected), "trouble"] = SET_ASIDE
    update = series[_BEARINGS].assign(
        trouble=np.select([stale, frozen], [STALE, FROZEN], ""),
        told=old["told"] | was_told,
        stuck_at=series["value"].where(frozen),
        tail=tail,
        grew=grew,
        # The landmark gives the origin, which would otherwise be recorded again on every night.
        origin=series["origin"].where(series["landmark"] != old["landmark"], old["origin"]),
    )
    table.loc[series.index, list(update)] = update
    return table_of(SERIES_COLUMNS, table.reset_index())


def in_trouble(table: pd.DataFrame) -> pd.Series:
    """Which of the ledger's series are silent."""
    return (table["trouble"] != "") & (table["trouble"] != RENAMED)


def news_of(
    table: pd.DataFrame, series: pd.DataFrame, rejected: Mapping[str, str], ledger: Ledger, now: datetime
) -> tuple[pd.DataFrame, list[Row], list[Row]]:
    """The table once its news is told, the series that have fallen silent, and those that have recovered."""
    troubled = in_trouble(table)
    news = (troubled != table["told"]) & ~muted(table["name"], ledger, now)
    silent = [
        {"series": name, "trouble": trouble, "detail": _detail(name, trouble, grew, series, rejected)}
        for name, trouble, grew in table.loc[news & troubled, ["name", "trouble", "grew"]].to_numpy()
    ]
    recovered = [{"series": name} for name in table["name"][news & ~troubled]]
    return table.assign(told=table["told"] ^ news), silent, recovered


def _detail(name: str, trouble: str, grew: float, series: pd.DataFrame, rejected: Mapping[str, str]) -> str:
    if trouble == SET_ASIDE:
        return rejected[name]
    if trouble == VANISHED:
        return "It is no longer in the input."
    if trouble == FROZEN:
        return f"Its newest {series['still'][name]:,} samples are all {series['value'][name]:.6g}."
    newest = series["last_at"][name] if series["dated"][name] else grew
    since = datetime.fromtimestamp(0, UTC) + pd.Timedelta(round(newest), "s")
    return f"It has had no sample since {since:%Y-%m-%d %H:%M} UTC."
