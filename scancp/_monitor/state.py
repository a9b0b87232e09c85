"""All that a Monitor knows of one series."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scancp._arrays import FloatArray
from scancp._kinds import KINDS
from scancp._monitor.changes import CONFIRMED, LATE, NO_RECORDS, Records, with_status
from scancp._monitor.covariates import Explained
from scancp._monitor.history import History
from scancp._monitor.screen import Profile


@dataclass(frozen=True, eq=False)
class SeriesState:
    """One series' state. Its size is bounded by that of its history.

    Attributes:
        changes: Those in the history, of any status, in order of index.
        profile: What the screen compares new samples with. None until the first scan.
        version: `MonitorSettings.version` at the latest scan. None until the first.
        judged: The rows before this index have been screened or scanned as they now stand.
        since_scan: The samples that have come, or been revised, since the latest scan.
        due: The value of `since_scan` at which the next scan is due.
        youngest_flag: The age of the newest position that the screen has flagged, if it is still young.
        periods: Those of the cycles that the latest scan removed, in samples.
        detectable_shift: As of the latest scan.
        explained: What its covariates explain, if it has any.
    """

    name: str
    history: History
    changes: Records = field(default_factory=NO_RECORDS.copy)
    profile: Profile | None = None
    version: str | None = None
    judged: int = 0
    since_scan: int = 0
    due: int = 0
    youngest_flag: int | None = None
    periods: tuple[float, ...] = ()
    detectable_shift: float = np.nan
    explained: Explained | None = None

    @cached_property
    def net(self) -> History:
        """What is screened and scanned: the history, less what its covariates explain."""
        return replace(self.history, values=self.explained.net) if self.explained else self.history

    @property
    def standing(self) -> Records:
        """The changes that are neither provisional nor withdrawn."""
        return with_status(self.changes, CONFIRMED, LATE)

    def without_steps(self) -> tuple[FloatArray, FloatArray]:
        """The samples that are not missing, less the standing shifts of level, and their clock."""
        history = self.net
        standing = self.standing
        rows = history.present - history.first
        values = history.values[rows]
        for step in standing[standing["kind"] == KINDS.index("level")]:
            values[history.present.searchsorted(step["index"]) :] -= step["shift"]
        return values, history.clock()[rows]

    def trimmed(self, length: int) -> "SeriesState":
        """The state with only the newest `length` rows, and their changes."""
        history = self.history.trimmed(length)
        return replace(
            self,
            history=history,
            changes=self.changes[self.changes["index"] >= history.first],
            explained=self.explained.trimmed_to(history) if self.explained else None,
        )
