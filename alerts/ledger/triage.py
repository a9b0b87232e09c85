"""The state of each change, and what people can do about it."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp._direction import verdicts
from scancp._errors import InputError
from scancp_pipeline.alerts.ledger.contents import SHOWN, Ledger, Unsent, among
from scancp_pipeline.alerts.ledger.notes import Notes
from scancp_pipeline.alerts.selectors import select
from scancp_pipeline.schemas.alert_rules import seconds_in

ALIKE_FOR = timedelta(days=30)  # how long a dismissal covers the changes like it
LONGEST_NOTE = 2000  # characters
_LISTED = ["id", "series", "state", *SHOWN[1:], "verdict", "suspected", "told", "unsent", "ended_by"]
_LISTED += ["first_run", "incident_id", "recovery", "note", "alike_of"]


def mutes_in_force(ledger: Ledger, now: datetime) -> dict[str, datetime | None]:
    """Each muted pattern, and until when."""
    return {each: until for each, until in (ledger.notes.mutes or {}).items() if not until or until > now}


def muted(names: pd.Series, labels: pd.Series, ledger: Ledger, now: datetime) -> BoolArray:
    """Which of these series are muted. `labels` has each one's `labels_text`."""
    found = np.zeros(len(names), bool)
    for pattern in mutes_in_force(ledger, now):
        found |= select(pattern, names, labels)
    return found


def states(changes: pd.DataFrame, ledger: Ledger, now: datetime) -> pd.Series:
    """The state of each of these rows of the ledger: the first that applies."""
    applies: dict[str, Any] = {
        "withdrawn": changes["withdrawn"],
        "dismissed": changes["dismissed"] | (changes["alike_of"] != ""),
        "ended": changes["ended_by"] != "",
        "acknowledged": changes["acknowledged"],
        "muted": muted(changes["series"], changes["series_labels"], ledger, now),
    }
    return pd.Series(
        np.select(list(applies.values()), [np.array(name) for name in applies], "open"), changes.index, "str"
    )


def listing(changes: pd.DataFrame, ledger: Ledger, now: datetime) -> pd.DataFrame:
    """These rows of the ledger, as people and their programs see them. What a row lacks is missing."""
    table = changes.assign(
        state=states(changes, ledger, now),
        verdict=verdicts(changes),
        told=changes["told"] > 0,
        label_count=changes["label_count"].astype("Int64").mask(changes["label_count"] == 0),
    )[_LISTED]
    texts = [name for name in _LISTED if table[name].dtype == "str" and name != "series"]
    return table.assign(**{name: table[name].mask(table[name] == "") for name in texts})


def acknowledgement(ledger: Ledger, ids: Sequence[str], *, note: str = "", undo: bool = False) -> Ledger:
    """The entry that acknowledges these changes or incidents, or takes that back."""
    return Ledger(changes=_noted(_rows_of(ledger, ids), note).assign(acknowledged=not undo))


def dismissal(
    ledger: Ledger, ids: Sequence[str], now: datetime, *, note: str = "", alike: bool = False
) -> Ledger:
    """The entry that marks these changes or incidents as false alarms, and with `alike` those like them."""
    rows = _noted(_rows_of(ledger, ids), note).assign(dismissed=True)
    if alike:
        rows = rows.assign(alike_until=(now + ALIKE_FOR).timestamp(), alike_size=rows["shift"].abs())
    return Ledger(changes=rows)


def undone_dismissal(ledger: Ledger, ids: Sequence[str]) -> Ledger:
    """The entry that takes a dismissal back. The next run sends the changes that it had covered."""
    named, changes = _rows_of(ledger, ids), ledger.changes
    rows = changes[among(changes["id"], named["id"]) | among(changes["alike_of"], named["id"])].copy()
    rows.loc[named.index, ["dismissed", "alike_until", "alike_size"]] = False, np.nan, np.nan
    rows.loc[rows["alike_of"] != "", ["alike_of", "unsent"]] = "", Unsent.REOPENED.value
    return Ledger(changes=rows)


def covering_dismissals(rows: pd.DataFrame, changes: pd.DataFrame, now: datetime) -> pd.Series:
    """For each of `rows`, the id of a change that was dismissed with others like it and covers it, or ""."""
    dismissed = changes[changes["alike_until"].notna()]
    if dismissed.empty:
        return pd.Series("", rows.index, "str")
    pairs = rows.reset_index(names="row").merge(dismissed, on=["key", "kind"], suffixes=("", "_dismissed"))
    in_force = (pairs["alike_until_dismissed"] > now.timestamp()) | (
        pairs["alike_of"] == pairs["id_dismissed"]
    )
    covered = pairs[
        in_force
        & (pairs["id"] != pairs["id_dismissed"])
        & (pairs["shift"] * pairs["shift_dismissed"] > 0)
        & (pairs["shift"].abs() <= pairs["alike_size_dismissed"])
    ]
    return covered.drop_duplicates("row").set_index("row")["id_dismissed"].reindex(rows.index, fill_value="")


def mute(ledger: Ledger, pattern: str, until: datetime | None, now: datetime) -> Ledger:
    """The entry that mutes a pattern."""
    return Ledger(notes=Notes(mutes=mutes_in_force(ledger, now) | {_checked_text("pattern", pattern): until}))


def unmute(ledger: Ledger, pattern: str, now: datetime) -> Ledger:
    """The entry that ends a pattern's mute."""
    mutes = mutes_in_force(ledger, now)
    if pattern not in mutes:
        others = f"These are: {', '.join(map(repr, mutes))}." if mutes else "Nothing is."
        raise InputError(f"{pattern!r} is not muted. {others}")
    del mutes[pattern]
    return Ledger(notes=Notes(mutes=mutes))


def parse_until(text: str, now: datetime) -> datetime:
    """The end of a mute, from a time in ISO 8601 or a span such as 12h."""
    try:
        seconds = seconds_in(text)
        moment = datetime.fromisoformat(text) if seconds is None else now + timedelta(seconds=seconds)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"--until takes a time such as 2030-01-31T08:00, or a span from now such as 12h, not {text!r}."
        ) from None
    if moment <= now:
        raise InputError(f"--until {text} has passed. Give a later time. One without a zone is in UTC.")
    return moment


def _rows_of(ledger: Ledger, ids: Sequence[str]) -> pd.DataFrame:
    changes = ledger.changes
    ids = [ledger.successor(_checked_text("id", each)) for each in ids]
    wanted = pd.Series(ids, dtype="str")
    rows: pd.DataFrame = changes[among(changes["id"], wanted) | among(changes["incident_id"], wanted)]
    if unknown := sorted(set(ids) - set(rows["id"]) - set(rows["incident_id"])):
        raise InputError(
            f"The ledger has no change {', '.join(map(repr, unknown))}, nor such an incident, so nothing was "
            "done. `scancp alerts` lists the ids."
        )
    return rows


def _noted(rows: pd.DataFrame, note: str) -> pd.DataFrame:
    if len(note) > LONGEST_NOTE:
        raise InputError(f"The note has {len(note):,} characters. Shorten it to {LONGEST_NOTE:,}.")
    return rows.assign(note=_checked_text("note", note)) if note else rows


def _checked_text(what: str, text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"The {what} {text!a} is not valid UTF-8. Type it again.") from None
    return text
