"""Bring the ledger's changes up to date with what a run saw."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, IntArray
from scancp._kinds import KINDS
from scancp._storage.digest import digest
from scancp_pipeline.alerts.ledger.contents import CHANGE_COLUMNS, SHOWN, Notified, among, places, table_of
from scancp_pipeline.alerts.ledger.endings import ended_by
from scancp_pipeline.alerts.ledger.matching import FAR, UNPAIRED, pair, shared
from scancp_pipeline.alerts.ledger.survey import Survey

MISSES = 3  # runs in a row that must lack a change to withdraw it, where the method has no laxer test
LEAD = 200  # samples before a change, short of which it may fade only because the oldest rows are dropped
RESIZED = 0.1  # the share by which a shift must differ to be recorded again
PATIENCE = 50  # samples after which a suspicion that still is neither confirmed nor renewed has passed
RESAMPLED = 1.5  # the ratio of two steps of a series, from which on its scans cannot be compared
_MEASURED = [*SHOWN, "at", "position", "step", "width"]


class Reconciliation:
    """The ledger's changes, and those of one run.

    A run that was `overtaken` by one that started later has older data. It adds what is new, and no more.
    `kinds` are the kinds of change that the run looked for.

    Attributes:
        changes: The ledger's rows in their order, and then any new ones.
    """

    def __init__(
        self,
        known: pd.DataFrame,
        series: pd.DataFrame,
        run: str = "",
        *,
        overtaken: bool = False,
        kinds: Collection[str] = KINDS,
    ) -> None:
        self.changes = known.copy()
        self._run = run
        self._overtaken = overtaken
        self._series = series
        self._of_key = series.reset_index().set_index("key")
        own = self._of_key[["clocked", "first", "last", "step"]].reindex(known["key"]).set_axis(known.index)
        lead = (places(known) - own["first"]) / own["step"]
        one_clock = own["clocked"] == known["at"].notna()
        in_sight = own["step"].notna() & ~(
            one_clock & (lead * (own["step"] / known["step"]).clip(upper=1).fillna(1) < -FAR)
        )
        # Without dates, other samples in the same places may be another day's, to which no old id belongs.
        reused = series["key"][series["rewritten"] & ~series["dated"]]
        in_sight &= ~(known["withdrawn"] & among(known["key"], reused))
        self._unpaired: BoolArray = in_sight.to_numpy(copy=True)
        enough_before = known["suspected"] | (lead >= np.minimum(known["lead"] / 2, LEAD))
        finer = known["step"] / own["step"]
        comparable = known["kind"].isin(kinds) & ~((finer > RESAMPLED) | (finer < 1 / RESAMPLED))
        self._expected = one_clock & comparable & enough_before & (own["last"] >= known["seen"])

    def in_doubt(self, survey: Survey) -> frozenset[str]:
        """The series in which the run lacks a change that it should have found."""
        self._pair(self._placed(survey.changes))
        missing = self._missing()
        return frozenset(self._of_key["name"][missing["key"][~missing["suspected"]].unique()])

    def take(self, survey: Survey, early: BoolArray) -> tuple[IntArray, IntArray]:
        """Enter the survey's changes and its `early` suspicions. Return the ledger's row for each of both."""
        known, rows = self.changes.copy(), self._placed(survey.changes)
        found = self._pair(rows)
        young = self._placed(survey.suspected)
        suspected = self._pair(young)
        if not self._overtaken:
            self._refine(rows, found)
            self._withdraw(survey)
        old = found[found != UNPAIRED]
        confirmed = old[known["suspected"].to_numpy()[old]]
        self.changes.loc[confirmed, ["suspected", "withdrawn", "new_in"]] = False, False, self._run

        rows = rows.assign(new_in=self._run, told=Notified.NOTHING)
        if survey.joint:  # A series that is now said to have moved with others brings no news.
            others = known[~known["suspected"]]
            notified = others[others["told"] == Notified.CHANGE]
            groups = self._of_key.get("peer_group", pd.Series("", self._of_key.index))
            rows.loc[shared(rows, others, groups), "new_in"] = ""
            rows.loc[shared(rows, notified, groups), "told"] = Notified.CHANGE
        found[found == UNPAIRED] = self._add(rows[found == UNPAIRED])
        wanted = early & (suspected == UNPAIRED)
        suspected[wanted] = self._add(young[wanted].assign(suspected=True))

        stood = (~(known["withdrawn"] | known["suspected"])).reindex(self.changes.index, fill_value=False)
        self.changes["ended_by"] = ended_by(self.changes, ~stood.to_numpy() & stood.index.isin(found))
        return found, suspected

    def _placed(self, rows: pd.DataFrame) -> pd.DataFrame:
        own = self._series[["key", "origin", "last", "step"]].reindex(rows["series"]).set_axis(rows.index)
        return rows.assign(
            key=own["key"],
            position=own["origin"] + rows["index"],
            width=(rows["index_high"] - rows["index_low"]).to_numpy(np.float64, na_value=0),
            lead=rows["index"],
            seen=np.fmax(own["last"], rows["at"]),
            step=own["step"],
        )

    def _pair(self, rows: pd.DataFrame) -> IntArray:
        partner = pair(rows, self.changes[self._unpaired]) if len(rows) else np.empty(0, np.int64)
        self._unpaired[partner[partner != UNPAIRED]] = False
        return partner

    def _missing(self) -> pd.DataFrame:
        return self.changes[self._unpaired & self._expected & ~self.changes["withdrawn"]]

    def _refine(self, rows: pd.DataFrame, found: IntArray) -> None:
        """Record what has changed enough to matter, so that an entry is small in most runs."""
        rows = rows.set_axis(found)[found != UNPAIRED]
        old = self.changes.loc[rows.index]
        self.changes.loc[rows.index, ["withdrawn", "retract", "misses"]] = False, False, 0
        moved = places(rows) != places(old)
        resized = (rows["shift"] - old["shift"]).abs() > RESIZED * old["shift"].abs()
        renamed = rows["series"] != old["series"]
        texts = [name for name in ("label", "label_low", "label_high", "diff_url", "scope") if name in rows]
        relabelled = (rows[texts].fillna("") != old[texts]).any(axis="columns")
        relabelled |= rows.get("better", pd.Series("", rows.index)).fillna("") != old["better"]
        unstepped = old["step"].isna() & rows["step"].notna()
        levelled = rows.get("before", old["before"]).notna() & old["before"].isna()
        stale = rows[moved | resized | renamed | relabelled | levelled | unstepped | old["suspected"]]
        if len(stale):
            self.changes.loc[stale.index, _MEASURED] = _entered(stale).set_axis(stale.index)[_MEASURED]
            on_new_clock = rows[rows["at"].isna() != old["at"].isna()]
            self.changes.loc[on_new_clock.index, "seen"] = on_new_clock["seen"]

    def _withdraw(self, survey: Survey) -> None:
        if survey.weaker is not None:
            doubted = self._placed(survey.weaker)
            firm = self.changes[~self._unpaired & among(self.changes["key"], doubted["key"])]
            self._pair(doubted[pair(doubted, firm) == UNPAIRED])
        missing = self._missing()
        own = self._of_key.reindex(missing["key"]).set_axis(missing.index)
        age = (own["last"] - places(missing)) / own["step"]
        came_back = (own["level"] - missing["before"]).abs() < (own["level"] - missing["after"]).abs()
        if survey.weaker is None:
            self.changes.loc[missing.index, "misses"] += 1
            refuted = missing["misses"] + 1 >= MISSES
        else:
            refuted = own["name"].isin(survey.retested)
        gone = np.where(missing["suspected"], came_back | (age > PATIENCE), refuted).astype(bool)
        self.changes.loc[missing.index[gone], "withdrawn"] = True
        self.changes.loc[missing.index[gone & (missing["told"] == Notified.CHANGE)], "retract"] = True

    def _add(self, rows: pd.DataFrame) -> IntArray:
        start = len(self.changes)
        if len(rows):
            entered = _entered(rows.assign(id=_ids(rows, self.changes["id"]), first_run=self._run))
            self.changes = pd.concat([self.changes, entered], ignore_index=True)
        return np.arange(start, len(self.changes))


def _entered(rows: pd.DataFrame) -> pd.DataFrame:
    times = rows["time"].astype(object).map(lambda time: getattr(time, "isoformat", time.__str__)())
    return table_of(CHANGE_COLUMNS, rows.assign(time=times.where(rows["time"].notna())))


def _ids(rows: pd.DataFrame, taken: pd.Series) -> pd.Series:
    """Ids follow from the changes as they were first seen, unless a stored run has them already."""

    def made(seeds: list[object]) -> pd.Series:
        return pd.Series([f"c{digest(repr(seed).encode())[:11]}" for seed in seeds], dtype="str")

    seeds = zip(rows["key"], places(rows), rows["value"], strict=True)
    ids = rows["id"].reset_index(drop=True) if "id" in rows else made(list(seeds))
    while (clash := among(ids, taken[among(taken, ids)]) | ids.duplicated().to_numpy()).any():
        ids[clash] = made(ids[clash].tolist()).array
    return ids.set_axis(rows.index)
