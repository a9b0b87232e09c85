"""A message as alerts that each have a key, by which a pager opens and later resolves them."""

from dataclasses import dataclass

from scancp._storage.digest import digest
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.messages.inert import inert
from scancp_pipeline.alerts.messages.wording import (
    LONGEST_TITLE,
    Notice,
    Notification,
    by_incident,
    cut,
    describe_silence,
    incident_lines,
    sender,
)
from scancp_pipeline.alerts.severity import ONGOING


@dataclass(frozen=True)
class KeyedAlert:
    """An alert that opens, or is resolved. Its `labels` are the same both times, and hold its `severity`."""

    labels: dict[str, str]
    firing: bool
    summary: str
    description: str = ""
    url: str = ""

    @property
    def key(self) -> str:
        """What names it at a pager that does not go by labels."""
        return f"scancp-{digest(sorted(self.labels.items()))[:24]}"


def alerts_in(notification: Notification, most_opened: int | None) -> list[KeyedAlert]:
    """An alert for each incident and each series. A flood is cut to `most_opened`, and one for the rest."""
    message, output = notification.message, notification.output
    rows = by_incident([*message.changes, *message.suspected])
    onsets = {name for name, own in rows.items() if not all(row.get("recovery") for row in own)}
    opened = [row for row in message.incidents if row["id"] in onsets]
    # A part of an incident that has recovered opens nothing, and its end resolves it.
    closing = [row for row in message.incidents if row["id"] not in onsets and row["state"] not in ONGOING]

    alerts = [_of_incident(notification, row, rows[row["id"]]) for row in opened[:most_opened]]
    alerts += [
        _of_series(output, row, describe_silence(row), firing=True) for row in message.silent[:most_opened]
    ]
    if most_opened is not None and max(len(opened), len(message.silent)) > most_opened:
        labels = _labels("ScancpFlood", output, message=message.id)
        alerts.append(
            KeyedAlert(labels, True, notification.title(), notification.body(), message.ui_url or "")
        )
    alerts += [
        _of_series(output, row, f"{inert(row['series'])} has recovered.", firing=False)
        for row in message.recovered
    ]
    return alerts + [_of_incident(notification, row, []) for row in (*message.resolved, *closing)]


def alert_for_notice(notice: Notice) -> KeyedAlert:
    """The alert for a failure, which is one for all the failures of a job, or for a test."""
    name, severity = ("ScancpTest", "info") if notice.is_test else ("ScancpJobFailed", "critical")
    summary = cut(f"{notice.title()}. {notice.body()}", 2 * LONGEST_TITLE)
    return KeyedAlert(_labels(name, notice.output, severity=severity), True, summary, notice.body())


def _of_incident(notification: Notification, incident: Row, rows: list[Row]) -> KeyedAlert:
    own = _labels("ScancpIncident", notification.output, incident_id=incident["id"])
    labels = incident["alert_labels"] | own | {"severity": incident["alert_labels"]["severity"]}
    link = notification.link(incident["id"])
    lines = incident_lines(incident, rows) if rows else [f"It is {incident['state']}."]
    shared = ", ".join(f"{name}={value}" for name, value in incident["labels"].items())
    title = (
        f"{incident['title']} ({shared})" if shared and incident["series_count"] > 1 else incident["title"]
    )
    summary = f"{sender(notification.output)}: {inert(title, 2 * LONGEST_TITLE)}"
    return KeyedAlert(labels, incident["state"] in ONGOING, summary, "\n".join([*lines, link]), link)


def _of_series(output: str, row: Row, text: str, *, firing: bool) -> KeyedAlert:
    labels = _labels("ScancpSeriesSilent", output, series=row["series"])
    return KeyedAlert(labels, firing, f"{sender(output)}: {text}", text)


def _labels(name: str, output: str, **others: str) -> dict[str, str]:
    return {"alertname": name, "output": output, "severity": "warning", **others}
