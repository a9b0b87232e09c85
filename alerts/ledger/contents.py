"""What the ledger holds. An entry has the same form, and holds only what it adds or replaces."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scancp_pipeline.alerts.ledger.notes import Claim as Claim
from scancp_pipeline.alerts.ledger.notes import Delivery, Notes, Queue, merged
from scancp_pipeline.alerts.ledger.notes import Row as Row


class Notified(IntEnum):
    """How much of a change has been put in a message."""

    NOTHING = 0
    SUSPICION = 1
    CHANGE = 2


class Unsent(StrEnum):
    """Why a change has not been put in a message."""

    RULES = "rules"
    MUTED = "muted"
    ALIKE = "alike"
    OLD_DATA = "old data"
    REWOUND = "time went back"
    REOPENED = "reopened"
    REPAIRED = "repaired"


class Trouble(StrEnum):
    """What is wrong with a series. The last three are no reason for an alert."""

    STALE = "stale"
    FROZEN = "frozen"
    VANISHED = "vanished"
    REJECTED = "set aside"
    YOUNG = "young"  # It has never had enough samples for a scan.
    RENAMED = "renamed"  # It goes on under another name.
    EXPIRED = "expired"  # An entry removes a row by this.


# Each column, with the value that a row starts with. A place is a time as a number, or else a position.
CHANGE_COLUMNS: Row = {
    "id": "",
    "key": "",  # of its series, which a new name does not alter
    "series": "",
    "series_labels": "",  # as JSON
    "index": 0,
    "time": "",
    "shift": np.nan,
    "before": np.nan,
    "after": np.nan,
    "percent": np.nan,
    "kind": "level",
    "sample_seconds": np.nan,
    "p_value": np.nan,
    "label": "",
    "label_before": "",
    "label_low": "",
    "label_high": "",
    "label_count": 0,
    "diff_url": "",
    "unit": "",
    "better": "",
    "scope": "",
    "at": np.nan,  # its time as a number
    "position": np.nan,  # its index, counting the rows that have been dropped since the series was first seen
    "step": np.nan,  # from one sample's place to the next, when it was last measured
    "width": 0.0,  # of its interval, in samples
    "lead": 0,  # the samples before it, when it was first seen
    "seen": np.nan,  # the place of its series' end by then
    "first_run": "",
    "new_in": "",  # the run in whose table it was new
    "suspected": False,
    "withdrawn": False,
    "misses": 0,  # runs in a row that should have found it
    "ended_by": "",  # the id of the change at which the level came back
    "incident_id": "",
    "recovery": False,  # whether it belongs to the end of its incident
    "acknowledged": False,
    "dismissed": False,
    "note": "",
    "alike_until": np.nan,  # until when its dismissal covers changes like it, in seconds since 1970
    "alike_size": np.nan,  # the largest shift that it covers
    "alike_of": "",  # the id of the change whose dismissal covers this one
    "told": 0,  # a `Notified`
    "unsent": "",  # an `Unsent`
    "retract": False,  # whether the next message is to say that it was withdrawn
}
COMMIT_RANGE = ["label_low", "label_high", "label_count", "diff_url"]
SHOWN = ["series", "index", "time", "shift", "before", "after", "percent", "kind", "sample_seconds"]
SHOWN += ["p_value", "label", "label_before", *COMMIT_RANGE, "unit", "better", "scope"]
SERIES_COLUMNS: Row = {
    "name": "",
    "key": "",  # the name under which it was first scanned. Empty if it never was.
    "labels": "",  # as JSON
    "landmark": np.nan,  # the hash of a few of its samples
    "landmark_position": np.nan,
    "landmark_at": np.nan,
    "origin": 0.0,  # the rows that have been dropped from its start
    "trouble": "",
    "told": False,  # whether the last alert about it said that it was silent
    "vanished_at": np.nan,  # in seconds since 1970
    "stuck_at": np.nan,
    "tail": np.nan,  # the hash of its end, and
    "grew": np.nan,  # when that last differed, for a series that must not go stale and has no dates
    "clocked": False,  # whether its places are times
    "lag": np.nan,  # how far its end lay behind the ledger's `front`, or else
    "reached": np.nan,  # the place of that end itself
    "newest": np.nan,  # the latest end that it has had, while its time has gone back
}
INCIDENT_COLUMNS: Row = {
    "id": "",
    "labels": "",  # as JSON: those that single its series out
    "matching": 0,  # the series that have those labels
    "fleet": 0,  # all series
    "events": "",  # as JSON, the likeliest cause first
    "alert_labels": "",  # as JSON: `labels` when it was first sent, by which Alertmanager knows it
    "merged_into": "",  # the incident that it turned out to be a part of
    "resolved": False,  # whether pagers have been sent its end
}
TABLES = {"changes": CHANGE_COLUMNS, "series": SERIES_COLUMNS, "incidents": INCIDENT_COLUMNS}


def table_of(columns: Row, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with just these columns, in their types. What they lack gets its starting value."""
    table: dict[str, Any] = {}
    for name, start in columns.items():
        if name in rows:
            table[name] = rows[name].fillna(start).astype(type(start)).array
        else:
            table[name] = pd.array([start] * len(rows), "str") if start == "" else np.full(len(rows), start)
    return pd.DataFrame(table, pd.RangeIndex(len(rows)))


def altered(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The rows of `new` that differ from those of `old` in the same place, or that follow them."""
    differs = np.arange(len(new)) >= len(old)
    for name, column in old.items() if len(old) else ():
        was, now = column.array, new[name].array[: len(old)]
        differs[: len(old)] |= np.asarray((was != now) & ~(was.isna() & now.isna()), bool)
    return new[differs]


def places(changes: pd.DataFrame) -> pd.Series:
    """Where each change lies: at its time as a number, or else at its position."""
    return changes["at"].fillna(changes["position"])


def incident_id_for(change_id: str) -> str:
    """The id of the incident that starts with this change."""
    return f"i{change_id[1:]}"


@cache
def _no_rows(table: str) -> pd.DataFrame:
    return table_of(TABLES[table], pd.DataFrame())


@dataclass(frozen=True, eq=False)
class Ledger:
    """A row a change, a row a series, the notes, and a row an incident."""

    changes: pd.DataFrame = field(default_factory=lambda: _no_rows("changes"))
    series: pd.DataFrame = field(default_factory=lambda: _no_rows("series"))
    notes: Notes = field(default_factory=Notes)
    incidents: pd.DataFrame = field(default_factory=lambda: _no_rows("incidents"))

    @property
    def queues(self) -> dict[str, Queue]:
        """The queue of each receiver."""
        return {name: queue for name, queue in self.notes.queues.items() if queue}

    @property
    def undelivered(self) -> list[Delivery]:
        """What is pending or parked, but for a receiver that has been replaced."""
        receivers = {name for name, queue in self.queues.items() if not queue.replaced}
        return [each for each in self.notes.deliveries if each.receiver in receivers]

    def successor(self, id: str) -> str:
        """The id itself, unless it is of an incident that has been merged into another."""
        return next(iter(self.incidents["merged_into"][self.incidents["id"] == id]), "") or id

    def after(self, entries: Sequence["Ledger"]) -> "Ledger":
        """The ledger with these entries in it."""
        every = [self, *entries]
        series = _newest_rows([each.series for each in every], "name")
        if series is not self.series and (expired := series["trouble"] == Trouble.EXPIRED).any():
            series = series[~expired].reset_index(drop=True)
        return Ledger(
            _newest_rows([each.changes for each in every], "id"),
            series,
            merged([each.notes for each in every]),
            _newest_rows([each.incidents for each in every], "id"),
        )


def _newest_rows(tables: list[pd.DataFrame], key: str) -> pd.DataFrame:
    oldest, *later = [table for table in tables if len(table)] or tables[:1]
    if not later:
        return oldest if oldest is tables[0] else oldest.reset_index(drop=True)
    rows = pd.concat(later, ignore_index=True).drop_duplicates(key, keep="last")
    return pd.concat([oldest[~among(oldest[key], rows[key])], rows], ignore_index=True)


def among(texts: pd.Series, wanted: pd.Series) -> Any:
    """`Series.isin`, which takes a second for a long list of texts."""
    found = pc.is_in(pa.array(texts, pa.large_string()), pa.array(wanted, pa.large_string()))
    return found.to_numpy(zero_copy_only=False)
