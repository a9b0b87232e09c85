"""Give each new change of the ledger its incident, and describe the incidents that have grown."""

import json
from collections import Counter
from datetime import timedelta

import numpy as np
import pandas as pd

from scancp._direction import REGRESSION, verdicts
from scancp_pipeline.alerts.incidents.events import Events
from scancp_pipeline.alerts.incidents.fleet import Fleet, label_set
from scancp_pipeline.alerts.incidents.grouping import (
    COUNTED,
    DATED,
    NUMBERED,
    TOGETHER,
    Change,
    Group,
    grouped,
)
from scancp_pipeline.alerts.ledger.contents import INCIDENT_COLUMNS, among, incident_id_for, places, table_of
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.selectors import labels_text

# From one step of a rollout to the next, this many samples may pass:
PAUSE_SAMPLES = 12
LONGEST_PAUSE_SAMPLES = 40  # or more in frequent samples, to reach
SHORTEST_PAUSE = timedelta(hours=2)  # or fewer in rare ones, to stay within
LONGEST_PAUSE = timedelta(days=2)
# A level that comes back later than both of these had become the usual one, and its end is a new incident.
LONGEST_EPISODE = timedelta(days=30)
LONGEST_EPISODE_SAMPLES = 500


class Assignment:
    """One run's work on the incidents.

    Args:
        changes: The ledger's changes. Those without an `incident_id` are new.
        series: The run's keyed series.
        joint: Whether the method finds changes in all series together.
    """

    def __init__(
        self,
        changes: pd.DataFrame,
        series: pd.DataFrame,
        *,
        joint: bool = False,
    ) -> None:
        self._changes = changes
        self._series = series
        self._joint = joint
        self._incident_of: dict[int, str] = {}
        self._recoveries: list[int] = []
        self._merged: dict[str, str] = {}

    def done(self, incidents: pd.DataFrame, events: Events | None) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The changes with their incidents, and the ledger's `incidents` in their order and then the new."""
        changes = self._changes.copy()
        new = changes["incident_id"] == ""
        if new.any():
            fleet = Fleet(self._series["labels"])
            groups = self._assign(grouped(self._groups(new), fleet))
            changes.loc[list(self._incident_of), "incident_id"] = list(self._incident_of.values())
            changes.loc[self._recoveries, "recovery"] = True
            described = [_described(name, group, fleet, events) for name, group in groups.items()]
            incidents = _updated(incidents, described)
            if self._merged:
                changes["incident_id"] = changes["incident_id"].replace(self._merged)
                incidents = _updated(
                    incidents, [{"id": old, "merged_into": name} for old, name in self._merged.items()]
                )
                incidents["merged_into"] = incidents["merged_into"].replace(self._merged)
        # Once its onset is withdrawn, a recovery is a change like any other.
        onsets = changes["incident_id"][~changes["recovery"] & ~changes["withdrawn"]]
        changes["recovery"] &= among(changes["incident_id"], onsets) | changes["withdrawn"]
        return changes, incidents

    def _groups(self, new: pd.Series) -> list[Group]:
        """A group for each new change, and one for each known incident that is near any of them."""
        changes = self._changes
        own = self._series.set_index("key")[["step", "dated"]].reindex(changes["key"]).set_axis(changes.index)
        step = (
            own["step"].where(own["step"] > 0).fillna(changes["step"].where(changes["step"] > 0)).fillna(1.0)
        )
        clock = np.select([changes["at"].isna(), own["dated"].eq(False)], [COUNTED, NUMBERED], DATED)
        table = changes.assign(place=places(changes), step=step, clock=clock, pause=_pauses(step, clock))

        wanted = np.sort(table["place"][new])
        low = np.searchsorted(wanted, table["place"] - table["pause"])
        high = np.searchsorted(wanted, table["place"] + table["pause"], "right")
        onsets = ~new & ~table["withdrawn"] & ~table["recovery"]
        nearby = onsets & among(table["incident_id"], table["incident_id"][onsets & (high > low)])

        groups = [Group([change]) for change in self._as_changes(table[new])]
        known: dict[str, list[Change]] = {}
        for name, change in zip(table["incident_id"][nearby], self._as_changes(table[nearby]), strict=True):
            known.setdefault(name, []).append(change)
        return groups + [Group(members, (name,), is_fresh=False) for name, members in known.items()]

    def _as_changes(self, table: pd.DataFrame) -> list[Change]:
        own = (
            self._series.set_index("key")[["sketch", "peer_group"]]
            .reindex(table["key"])
            .set_axis(table.index)
        )
        is_one = self._joint | (table["scope"] == "shared")
        table = table.assign(cohort=("peers " + own["peer_group"].fillna("")).where(is_one, ""))
        changes = []
        columns = ["key", "kind", "series_labels", "clock", "place", "step", "pause", "shift", "cohort"]
        cells = zip(table.index, own["sketch"], *(table[name].tolist() for name in columns), strict=True)
        for row, sketch, key, kind, text, clock, place, step, pause, shift, cohort in cells:
            labels = label_set(text)
            noise = np.frombuffer(sketch, np.float16).astype(float) if isinstance(sketch, bytes) else None
            changes.append(
                Change(row, (key, kind), labels, clock, place, step, pause, shift > 0, cohort, noise)
            )
        return changes

    def _assign(self, groups: list[Group]) -> dict[str, Group]:
        """Name each group, or make it the recovery of earlier ones. Return the incidents that have grown."""
        ids, incident_ids = self._changes["id"], self._changes["incident_id"]
        onset_of = self._onsets()
        grown = {}
        for group in sorted((group for group in groups if group.is_fresh), key=lambda group: group.start):
            rows = [change.row for change in group.changes]
            if group.incidents:
                name = self._senior(rows)
                self._incident_of |= dict.fromkeys(rows, name)
                self._merged |= {other: name for other in group.incidents if other != name}
                grown[name] = group
                continue
            onsets = {each.row: onset_of[each.row] for each in group.changes if each.row in onset_of}
            ends = {row: self._incident_of.get(onset) or incident_ids[onset] for row, onset in onsets.items()}
            if episodes := _episodes(rows, {row: name for row, name in ends.items() if name}):
                self._incident_of |= episodes
                self._recoveries += rows
            else:
                name = incident_id_for(ids[group.first.row])
                self._incident_of |= dict.fromkeys(rows, name)
                grown[name] = group
        return grown

    def _senior(self, rows: list[int]) -> str:
        """Of the incidents that turn out to be one, the id that lives on: the first that was sent."""
        # The ledger's rows are in the order in which they were entered. Runs' ids sort only to the second.
        known = self._changes.loc[sorted(rows)].query("incident_id != ''")
        sent = known[known["told"] != 0]
        return str((known if sent.empty else sent)["incident_id"].iloc[0])

    def _onsets(self) -> dict[int, int]:
        """For each new change that brings a level back, the row of the first change that it undoes."""
        changes = self._changes.assign(place=places(self._changes)).reset_index(names="row")
        # The return from an improvement is a regression, and must not pass for a recovery.
        returns = changes[(changes["incident_id"] == "") & (verdicts(changes) != REGRESSION)]
        ended = changes[changes["ended_by"] != ""].sort_values("place").drop_duplicates("ended_by")
        pairs = returns.merge(ended, left_on="id", right_on="ended_by", suffixes=("", "_onset"))
        dated = self._series.set_index("key")["dated"].reindex(pairs["key"]).eq(True).to_numpy()
        longest = np.maximum(LONGEST_EPISODE_SAMPLES * pairs["step"], dated * LONGEST_EPISODE.total_seconds())
        pairs = pairs[pairs["place"] - pairs["place_onset"] <= longest]
        return dict(zip(pairs["row"], pairs["row_onset"], strict=True))


def _episodes(rows: list[int], ends: dict[int, str]) -> dict[int, str]:
    """The incident that each of a group's changes is the recovery of, or nothing if the group is new."""
    if len(ends) == len(rows):
        return ends
    for name, count in Counter(ends.values()).most_common(1):
        if 2 * count > len(rows):
            return {row: ends.get(row, name) for row in rows}
    return {}


def _pauses(step: pd.Series, clock: np.ndarray) -> pd.Series:
    least = np.minimum(SHORTEST_PAUSE.total_seconds(), LONGEST_PAUSE_SAMPLES * step)
    most = np.maximum(LONGEST_PAUSE.total_seconds(), TOGETHER * step)
    pause = PAUSE_SAMPLES * step
    return pause.where(clock != DATED, np.clip(pause, least, most))


def _described(name: str, group: Group, fleet: Fleet, events: Events | None) -> Row:
    labels = fleet.singling_out(group.labels)
    nearby = events.near(group.changes, fleet) if events else []
    return {
        "id": name,
        "labels": labels_text(dict(labels)),
        "matching": fleet.count(labels),
        "fleet": fleet.size,
        "events": json.dumps(nearby) if nearby else "",
    }


def _updated(incidents: pd.DataFrame, described: list[Row]) -> pd.DataFrame:
    if not described:
        return incidents
    fresh = pd.DataFrame(described).set_index("id")
    known = incidents.set_index("id")
    table = known.reindex(known.index.append(fresh.index).drop_duplicates())
    table.loc[fresh.index, list(fresh)] = fresh
    return table_of(INCIDENT_COLUMNS, table.reset_index(names="id"))
