"""What the ledger holds. An entry has the same form, and holds only what it adds or replaces."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, Field

Row = dict[str, Any]


class Notified(IntEnum):
    """How much of a change has been put in a message."""

    NOTHING = 0
    SUSPICION = 1
    CHANGE = 2


# Each column, with the value that a row starts with. A place is a time as a number, or else a position.
CHANGE_COLUMNS: Row = {
    "id": "",
    "key": "",  # of its series, which a new name does not alter
    "series": "",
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
    "at": np.nan,  # its time as a number
    "position": np.nan,  # its index, counting the rows that have been dropped since the series was first seen
    "width": 0.0,  # of its interval, in samples
    "lead": 0,  # the samples before it, when it was first seen
    "seen": np.nan,  # the place of its series' end by then
    "first_run": "",
    "new_in": "",  # the run in whose table it was new
    "suspected": False,
    "withdrawn": False,
    "misses": 0,  # runs in a row that should have found it
    "ended_by": "",  # the id of the change at which the level came back
    "acknowledged": False,
    "told": 0,
}
SHOWN = ["series", "index", "time", "shift", "before", "after", "percent", "kind", "sample_seconds"]
SHOWN += ["p_value", "label", "label_before"]
SERIES_COLUMNS: Row = {
    "name": "",
    "key": "",  # the name under which it was first scanned. Empty if it never was.
    "landmark": np.nan,  # the hash of a few of its samples
    "landmark_position": np.nan,
    "landmark_at": np.nan,
    "origin": 0.0,  # the rows that have been dropped from its start
    "trouble": "",
    "told": False,  # whether it was last said to be in trouble
    "stuck_at": np.nan,
    "tail": np.nan,  # the hash of its end, and
    "grew": np.nan,  # when that last differed, for a series that must not go stale and has no dates
}


class Message(BaseModel, frozen=True):
    """What one run has to tell. `count` is more than the rows of `changes` only in a digest."""

    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    run: str
    created: datetime
    digest: bool = False
    count: int = 0
    changes: list[Row] = Field(default_factory=list)
    suspected: list[Row] = Field(default_factory=list)
    passed: list[Row] = Field(default_factory=list)
    silent: list[Row] = Field(default_factory=list)
    recovered: list[Row] = Field(default_factory=list)


SECTIONS = ("changes", "suspected", "passed", "silent", "recovered")


class Claim(BaseModel, frozen=True):
    """A run's word that it is sending to a receiver now."""

    run: str
    machine: str
    pid: int
    since: datetime


class Queue(BaseModel, frozen=True):
    """What one receiver is owed: the next part of each message."""

    owed: dict[str, int] = Field(default_factory=dict)
    claim: Claim | None = None
    replaced: bool = False


class Notes(BaseModel, frozen=True):
    """All but the two tables. In an entry, None leaves a field as it is, and closes an account."""

    started: datetime | None = None  # of the newest run that has been recorded
    mutes: dict[str, datetime | None] | None = None  # each pattern, and until when
    messages: dict[str, Message] = Field(default_factory=dict)
    accounts: dict[str, Queue | None] = Field(default_factory=dict)


def table_of(columns: Row, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with just these columns, in their types. What they lack gets its starting value."""
    table = {
        name: (rows[name].fillna(start) if name in rows else pd.Series(start, rows.index)).astype(type(start))
        for name, start in columns.items()
    }
    return pd.DataFrame(table).reset_index(drop=True)


def altered(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The rows of `new` that differ from those of `old` in the same place, or that follow them."""
    differs = np.arange(len(new)) >= len(old)
    for name, was in old.items():
        now = new[name].iloc[: len(old)]
        differs[: len(old)] |= ((was != now) & (was.notna() | now.notna())).to_numpy()
    return new[differs]


@cache
def _no_rows(of_changes: bool) -> pd.DataFrame:
    return table_of(CHANGE_COLUMNS if of_changes else SERIES_COLUMNS, pd.DataFrame())


@dataclass(frozen=True, eq=False)
class Ledger:
    """A row a change, a row a series, and the notes."""

    changes: pd.DataFrame = field(default_factory=lambda: _no_rows(True))
    series: pd.DataFrame = field(default_factory=lambda: _no_rows(False))
    notes: Notes = field(default_factory=Notes)

    @property
    def accounts(self) -> dict[str, Queue]:
        """The account of each receiver."""
        return {name: account for name, account in self.notes.accounts.items() if account}

    def after(self, entries: Sequence["Ledger"]) -> "Ledger":
        """The ledger with these entries in it. A message that nobody is owed is let go."""
        every = [self, *entries]
        notes = [each.notes for each in reversed(every)]
        accounts = {name: one for each in every for name, one in each.notes.accounts.items()}
        owed = {name for account in accounts.values() if account for name in account.owed}
        return Ledger(
            _newest_rows([each.changes for each in every], "id"),
            _newest_rows([each.series for each in every], "name"),
            Notes(
                started=next((each.started for each in notes if each.started), None),
                mutes=next((each.mutes for each in notes if each.mutes is not None), None),
                messages={name: one for each in notes for name, one in each.messages.items() if name in owed},
                accounts={name: account for name, account in accounts.items() if account},
            ),
        )


def _newest_rows(tables: list[pd.DataFrame], key: str) -> pd.DataFrame:
    oldest, *later = [table for table in tables if len(table)] or tables[:1]
    if not later:
        return oldest.reset_index(drop=True)
    rows = pd.concat(later, ignore_index=True).drop_duplicates(key, keep="last")
    return pd.concat([oldest[~among(oldest[key], rows[key])], rows], ignore_index=True)


def among(texts: pd.Series, wanted: pd.Series) -> Any:
    """`Series.isin`, which takes a second for a long list of texts."""
    found = pc.is_in(pa.array(texts, pa.large_string()), pa.array(wanted, pa.large_string()))
    return found.to_numpy(zero_copy_only=False)
