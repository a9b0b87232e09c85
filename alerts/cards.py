"""Make the cards of incidents, for the review page and the report."""

from collections.abc import Sequence
from typing import NamedTuple

from scancp._plots import times
from scancp._plots.cards import Card, Change, Event
from scancp._plots.series_names import metric_of, name_among
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.alerts.selectors import labels_in

MOST_EVENTS = 3  # the likeliest, on a card in a list


class _Shared(NamedTuple):
    """What all the series of an incident have in common."""

    metric: str
    labels: dict[str, str]


def cards_of(
    overview: Overview, incidents: Sequence[Row], most_events: int | None = MOST_EVENTS
) -> list[Card]:
    """The cards of some of `overview.rows`."""
    by_id = overview.changes_with([incident["lead"] for incident in incidents])
    leads = [by_id[incident["lead"]] for incident in incidents]
    shared = _shared_by_members(overview, [incident["id"] for incident in incidents])
    return [
        _card(incident, lead, end, shared[incident["id"]], most_events)
        for incident, lead, end in zip(incidents, leads, ends_of(overview, leads), strict=True)
    ]


def change_of(row: Row) -> Change:
    """One of the overview's changes, as a card shows it."""
    return Change.of(row | {"at": times.as_number(row["time"])})


def ends_of(overview: Overview, rows: Sequence[Row]) -> list[Change | None]:
    """For each change, the one that brought its series back, if there is one."""
    ids = [row["ended_by"] for row in rows if row["ended_by"]]
    ends = overview.changes_with(ids) if ids else {}
    return [change_of(ends[row["ended_by"]]) if row["ended_by"] in ends else None for row in rows]


def remark_on(row: Row) -> str:
    """Why no alert was sent of a change, if none was."""
    return f"Not sent. {row['unsent']}" if row["unsent"] else ""


def _shared_by_members(overview: Overview, ids: Sequence[str]) -> dict[str, _Shared]:
    changes = overview.ledger.changes
    members = changes.loc[changes["incident_id"].isin(ids), ["incident_id", "series", "series_labels"]]
    shared: dict[str, _Shared] = {}
    for incident, name, text in members.drop_duplicates().to_numpy():
        labels = labels_in(text)
        metric = metric_of(name, labels)
        so_far = shared.get(incident, _Shared(metric, labels))
        shared[incident] = _Shared(
            metric if metric == so_far.metric else "",
            {label: value for label, value in so_far.labels.items() if labels.get(label) == value},
        )
    return shared


def _card(incident: Row, lead: Row, end: Change | None, shared: _Shared, most_events: int | None) -> Card:
    alone = incident["series_count"] == 1
    lasted = incident["duration"] if incident["dated"] else None
    return Card(
        lead=change_of(lead),
        id=incident["id"],
        time=incident["time"],
        state=incident["state"],
        verdict="" if incident["severity"] == "change" else incident["severity"],
        series_count=incident["series_count"],
        lead_name=name_among(lead["series"], lead["labels"], shared.metric, shared.labels),
        metric=shared.metric,
        labels=shared.labels,
        scope="" if alone else incident["extent"],
        events=[_event(row, incident) for row in incident["events"][:most_events]],
        end=end,
        over=incident["state"] == "ended" or incident["end"] is not None,
        duration=times.duration(lasted, decimals=1) if lasted else "",
        note=incident["note"] or "",
        remark="" if incident["notified"] else remark_on(lead),
    )


def _event(row: Row, incident: Row) -> Event:
    at = times.as_number(row["time"])
    lead_time = ""
    if incident["dated"] and times.as_datetime(row["time"]):
        early = incident["start"] - at
        lead_time = (
            f"{times.duration(early)} {'before' if early > 0 else 'after'}" if early else "at the start"
        )
    return Event(time=row["time"], text=row["text"], at=at, lead_time=lead_time)
