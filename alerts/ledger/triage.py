"""The state of each change, and what people can do about it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp._errors import InputError
from scancp_pipeline.alerts.ledger.contents import SHOWN, Ledger, Notes, among
from scancp_pipeline.schemas.alert_rules import name_pattern


def mutes_in_force(ledger: Ledger, now: datetime) -> dict[str, datetime | None]:
    """Each muted pattern, and until when."""
    return {each: until for each, until in (ledger.notes.mutes or {}).items() if not until or until > now}


def muted(names: pd.Series, ledger: Ledger, now: datetime) -> BoolArray:
    """Which of these series are muted."""
    patterns = [name_pattern(each) for each in mutes_in_force(ledger, now)]
    fitting = [name for name in (names.unique() if patterns else []) if any(p.match(name) for p in patterns)]
    return np.asarray(among(names, pd.Series(fitting, dtype="str")), bool)


def states(changes: pd.DataFrame, ledger: Ledger, now: datetime) -> pd.Series:
    """The state of each of these rows of the ledger: the first that applies."""
    applies: dict[str, Any] = {
        "withdrawn": changes["withdrawn"],
        "ended": changes["ended_by"] != "",
        "acknowledged": changes["acknowledged"],
        "muted": muted(changes["series"], ledger, now),
    }
    return pd.Series(
        np.select(list(applies.values()), [np.array(name) for name in applies], "open"), changes.index, "str"
    )


def listing(changes: pd.DataFrame, ledger: Ledger, now: datetime) -> pd.DataFrame:
    """These rows of the ledger, as people and their programs see them."""
    table = changes.assign(state=states(changes, ledger, now), told=changes["told"] > 0)
    table = table[["id", "series", "state", *SHOWN[1:], "suspected", "told", "ended_by", "first_run"]]
    texts = ("time", "label", "label_before", "ended_by")
    return table.assign(**{name: table[name].mask(table[name] == "") for name in texts})


def acknowledgement(ledger: Ledger, ids: Sequence[str], *, undo: bool) -> Ledger:
    """The entry that acknowledges these changes, or takes that back."""
    rows = ledger.changes[ledger.changes["id"].isin(ids)]
    if unknown := sorted(set(ids) - set(rows["id"])):
        raise InputError(
            f"The ledger has no change {', '.join(map(repr, unknown))}, so nothing was done. "
            "`scancp alerts` lists the ids."
        )
    return Ledger(changes=rows.assign(acknowledged=not undo))


def mute(ledger: Ledger, pattern: str, until: datetime | None, now: datetime) -> Ledger:
    """The entry that mutes a pattern."""
    return Ledger(notes=Notes(mutes=mutes_in_force(ledger, now) | {pattern: until}))


def unmute(ledger: Ledger, pattern: str, now: datetime) -> Ledger:
    """The entry that ends a pattern's mute."""
    mutes = mutes_in_force(ledger, now)
    if pattern not in mutes:
        others = f"These are: {', '.join(map(repr, mutes))}." if mutes else "Nothing is."
        raise InputError(f"{pattern!r} is not muted. {others}")
    del mutes[pattern]
    return Ledger(notes=Notes(mutes=mutes))
