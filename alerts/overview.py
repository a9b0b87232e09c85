"""The ledger as people see it: incidents with their members, a series' history, the job's health."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray
from scancp_pipeline.alerts.ledger.contents import Ledger, Trouble, Unsent, among, places
from scancp_pipeline.alerts.ledger.health import in_trouble
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.ledger.triage import listing, mutes_in_force, states
from scancp_pipeline.alerts.messages.changes import incident_extent, incident_title
from scancp_pipeline.alerts.messages.wording import headline
from scancp_pipeline.alerts.selectors import labels_in, matchers_in, select_all
from scancp_pipeline.alerts.severity import SEVERITIES, STATES, severity_ranks, sizes, worst_first
from scancp_pipeline.schemas.rows import as_rows

UNSENT_REASONS = {
    Unsent.RULES: "It does not pass the alert rules.",
    Unsent.MUTED: "Its series was muted.",
    Unsent.ALIKE: "A change like it was dismissed.",
    Unsent.OLD_DATA: "It lies in data that earlier runs had judged.",
    Unsent.REWOUND: "It was found in an input that was older than the one before.",
    Unsent.REOPENED: "Its dismissal was undone. The next run sends it.",
    Unsent.REPAIRED: "The ledger was repaired. The next run sends it, if it passes the alert rules.",
}
_SEARCH_WORD = re.compile(r'(?:"(?:[^"\\]|\\.)*"|\S)+')


class Overview:
    """A ledger at one moment. Each table is worked out once, when it is first needed."""

    def __init__(self, ledger: Ledger, now: datetime) -> None:
        self.ledger = ledger
        self.now = now

    def incidents(self, state: str | None = None, search: str = "") -> pd.DataFrame:
        """A row for each incident in this state with a change that fits the search, the worst first."""
        table = self._incidents
        if state:
            table = table[table["state"] == state]
        if search.strip():
            table = table[among(table["id"], self.changes(search)["incident_id"])]
        return table

    def changes(self, search: str = "") -> pd.DataFrame:
        """The ledger's rows of the changes that fit the search."""
        changes = self.ledger.changes
        texts = [changes[name] for name in ("id", "incident_id", "note", "label")]
        return changes[_fitting(search, changes["series"], changes["series_labels"], texts)]

    def rows(self, incidents: pd.DataFrame) -> list[Row]:
        """Some rows of `incidents` in types that JSON holds, each with its title, labels and events."""
        leads = self._changes_by_id.loc[incidents["lead"]]
        stored = self._descriptions.reindex(incidents["id"])
        rows = as_rows(incidents)
        for row, lead, own in zip(rows, as_rows(self._listed(leads)), as_rows(stored), strict=True):
            row["labels"] = labels_in(own["labels"] or "")
            row["events"] = json.loads(own["events"] or "[]")
            row["extent"] = incident_extent(row, int(own["matching"] or 0), int(own["fleet"] or 0))
            row["title"] = incident_title(row, lead)
        return rows

    def incident(self, id: str) -> Row | None:
        """The incident with this id, or with this change."""
        table = self._incidents
        return next(iter(self.rows(table[table["id"] == self._incident_id(id)])), None)

    def members(self, id: str) -> list[Row]:
        """An incident's changes: the worst first, and the recoveries last."""
        changes = self.ledger.changes
        own = worst_first(changes[changes["incident_id"] == self._incident_id(id)])
        return self._described(own.sort_values("recovery", kind="stable"))

    def history(self, series: str) -> list[Row]:
        """A series' changes in the order of time, under its earlier names too."""
        changes, known = self.ledger.changes, self.ledger.series
        keys = known["key"][(known["name"] == series) & (known["key"] != "")]
        own = changes[(changes["series"] == series) | changes["key"].isin(keys)]
        return self._described(own.sort_values(["at", "position"]))

    def change(self, id: str) -> Row | None:
        """The change with this id."""
        return self.changes_with([id]).get(id)

    def changes_with(self, ids: Sequence[str]) -> dict[str, Row]:
        """The changes with these ids, by id."""
        changes = self.ledger.changes
        own = changes[among(changes["id"], pd.Series(ids, dtype="str"))]
        return {row["id"]: row for row in self._described(own)}

    def series(self, search: str = "") -> pd.DataFrame:
        """The `name`, the `labels` as JSON and the `trouble` of each series that fits the search."""
        table = self.ledger.series[["name", "labels", "trouble"]]
        table = table[table["trouble"] != Trouble.RENAMED]
        return table[_fitting(search, table["name"], table["labels"], [])]

    def labels(self, series: str) -> dict[str, str]:
        """A series' labels."""
        table = self.ledger.series
        return labels_in(next(iter(table["labels"][table["name"] == series]), ""))

    def mutes(self) -> list[Row]:
        """The mutes in force."""
        mutes = mutes_in_force(self.ledger, self.now)
        return [{"pattern": each, "until": until and until.isoformat()} for each, until in mutes.items()]

    def suppressions(self) -> list[Row]:
        """The dismissals in force that cover the changes like them."""
        changes = self.ledger.changes
        return [
            {name: row[name] for name in ("id", "series", "kind", "note")}
            | {
                "direction": "up" if (row["shift"] or 0) > 0 else "down",
                "size": row["alike_size"],
                "until": datetime.fromtimestamp(row["alike_until"], UTC).isoformat(timespec="seconds"),
            }
            for row in as_rows(changes[changes["alike_until"] > self.now.timestamp()])
        ]

    def health(self) -> Row:
        """When the job last ran, and what is wrong with its series and its messages."""
        series, started = self.ledger.series, self.ledger.notes.started
        rejected = series["trouble"].isin([Trouble.REJECTED.value, Trouble.YOUNG.value])
        silent = series.loc[in_trouble(series) & ~rejected, ["name", "trouble"]]
        gone = series["trouble"].isin([Trouble.RENAMED.value, Trouble.VANISHED.value])
        fates = [each.state for each in self.ledger.undelivered]
        return {
            "last_run": started and started.isoformat(),
            "series": int((~gone).sum()),
            "silent": [{"series": name, "trouble": trouble} for name, trouble in silent.to_numpy()],
            "rejected": series["name"][rejected].tolist(),
            "pending": fates.count("pending"),
            "parked": fates.count("parked"),
        }

    def outbox(self) -> list[Row]:
        """A row for each message and each receiver that lacks it, the oldest first."""
        rows = []
        queues = self.ledger.queues
        for delivery in self.ledger.undelivered:
            message = self.ledger.notes.messages[delivery.message]
            rows.append(
                {
                    "id": message.id,
                    "receiver": queues[delivery.receiver].route.label or delivery.receiver,
                    "state": delivery.state,
                    "created": message.created.isoformat(timespec="seconds"),
                    "tries": delivery.tries,
                    "reason": delivery.reason or None,
                    "title": headline(message),
                    "changes": [row["id"] for row in message.changes],
                }
            )
        return sorted(rows, key=lambda row: row["created"])

    @cached_property
    def _incidents(self) -> pd.DataFrame:
        changes = self.ledger.changes
        place = places(changes)
        every = changes.assign(
            place=place,
            state=states(changes, self.ledger, self.now).map({name: n for n, name in enumerate(STATES)}),
            severity=severity_ranks(changes),
            size=sizes(changes),
            ended_at=place.set_axis(changes["id"]).reindex(changes["ended_by"]).to_numpy(),
        )
        onsets = every[~every["recovery"]]
        # Withdrawn changes count only in an incident that has no others.
        onsets = onsets[~onsets["withdrawn"] | onsets.groupby("incident_id")["withdrawn"].transform("all")]
        by_incident = onsets.assign(lasts=onsets["ended_at"].isna()).groupby("incident_id")

        def first_by(rows: pd.DataFrame, *order: str) -> pd.DataFrame:
            return rows.sort_values(list(order)).drop_duplicates("incident_id").set_index("incident_id")

        lead = first_by(onsets.assign(smallness=-onsets["size"]), "severity", "smallness")
        earliest = first_by(onsets, "place")
        table = pd.DataFrame(
            {
                "state": by_incident["state"].min(),
                "severity": lead["severity"],
                "size": by_incident["size"].max(),
                "notified": by_incident["told"].max() > 0,
                "suspected": by_incident["suspected"].all(),
                "time": earliest["time"].mask(earliest["time"] == ""),
                "start": earliest["place"],
                "end": by_incident["ended_at"].max().mask(by_incident["lasts"].any()),
                "dated": earliest["time"].str.match(r"\d{4}-\d\d-\d\d"),
                "series_count": by_incident["key"].nunique(),
                "change_count": by_incident.size(),
                "rises": (onsets["shift"] > 0).groupby(onsets["incident_id"]).sum(),
                "lead": lead["id"],
                "series": lead["series"],
                "note": first_by(every[every["note"] != ""], "place")["note"],
            },
            lead.index,
        )
        table["duration"] = (table["end"] - table["start"]).where(table["dated"])
        impact = table["size"].fillna(0) * np.sqrt(table["series_count"])
        table = table.iloc[np.lexsort((-impact, table["severity"], ~table["notified"], table["state"]))]
        return table.assign(
            state=table["state"].map(dict(enumerate(STATES))).astype("str"),
            severity=table["severity"].map(dict(enumerate(SEVERITIES))).astype("str"),
        ).reset_index(names="id")

    @cached_property
    def _changes_by_id(self) -> pd.DataFrame:
        return self.ledger.changes.set_index("id", drop=False)

    @cached_property
    def _descriptions(self) -> pd.DataFrame:
        return self.ledger.incidents.set_index("id")

    def _incident_id(self, id: str) -> str:
        return self.ledger.successor(str(self._changes_by_id["incident_id"].get(id, id)))

    def _listed(self, changes: pd.DataFrame) -> pd.DataFrame:
        return listing(changes.reset_index(drop=True), self.ledger, self.now)

    def _described(self, changes: pd.DataFrame) -> list[Row]:
        return [
            row | {"labels": labels_in(text), "unsent": UNSENT_REASONS.get(row["unsent"])}
            for row, text in zip(as_rows(self._listed(changes)), changes["series_labels"], strict=True)
        ]


def _fitting(search: str, names: pd.Series, labels: pd.Series, texts: list[pd.Series]) -> BoolArray:
    """The rows that every word fits: as label matchers, or as a part of a name, a label or another text."""
    found = np.ones(len(names), bool)
    for word in _SEARCH_WORD.findall(search):
        matchers = matchers_in(word)
        fits = select_all(matchers, names, labels) if matchers else np.zeros(len(names), bool)
        for column in (names, labels, *texts):
            fits |= column.str.lower().str.contains(word.lower(), regex=False).to_numpy(bool)
        found &= fits
    return found
