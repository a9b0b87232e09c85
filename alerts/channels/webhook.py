"""Notify a program, by a POST of JSON."""

import json
from dataclasses import dataclass, field

from scancp_pipeline.alerts.channels.http import post_json
from scancp_pipeline.alerts.ledger.notes import SECTIONS, Route, Row
from scancp_pipeline.alerts.messages.wording import LONGEST_BODY, Notice, Notification

ROWS_BYTES = 400_000  # of one POST, which then stays well under the 1 MB that nginx allows by default
_LISTS = (*SECTIONS, "incidents")


@dataclass
class Webhook:
    """An http:// or https:// address. It gets every row, in as many POSTs as that takes."""

    id: str
    route: Route
    address: str = field(repr=False)

    def parts(self, notification: Notification) -> int:
        return len(_pages(notification)) if notification.message.has_news else 0

    def send(self, notification: Notification, part: int) -> None:
        pages, message = _pages(notification), notification.message
        which = f" (part {part + 1} of {len(pages)})" if len(pages) > 1 else ""
        payload = {
            "id": f"{message.id}-{part + 1}",
            "part": part + 1,
            "parts": len(pages),
            "digest": message.digest,
            "count": message.count,
            "output": notification.output,
            "run": notification.run,
            "report": notification.report,
            "text": f"{notification.title()}{which}\n\n{notification.body()}",
        }
        self._post(payload | pages[part])

    def send_notice(self, notice: Notice) -> None:
        """It has every field of a message too, so that a program that knows only those takes it."""
        payload: Row = {
            "id": notice.id,
            "output": notice.output,
            "text": f"{notice.title()}\n\n{notice.body()}",
        }
        payload |= {"test": True} if notice.is_test else {"failure": notice.reason[:LONGEST_BODY]}
        payload |= {"part": 1, "parts": 1, "digest": False, "count": 0, "run": None, "report": None}
        self._post(payload | _empty_page())

    def _post(self, payload: Row) -> None:
        post_json(self.address, payload, {"Idempotency-Key": payload["id"]})


def _pages(notification: Notification) -> list[dict[str, list[Row]]]:
    """The rows of each POST, with their incidents. A state may alter meanwhile, and moves no row."""
    incidents = {row["id"]: row for row in notification.incidents()}
    # A link does not count, since it alters if its run is pruned.
    weights = {row["id"]: _size(row) for row in notification.message.incidents}
    pages = [_empty_page()]
    listed: set[str | None] = set()
    room = ROWS_BYTES
    for name in SECTIONS:
        for row in getattr(notification.message, name):
            incident = row.get("incident_id") if name in ("changes", "suspected") else None
            if _size(row) + (0 if incident in listed else weights.get(incident, 0)) > room:
                pages.append(_empty_page())
                listed = set()
                room = ROWS_BYTES
            pages[-1][name].append(row)
            room -= _size(row)
            if incident in incidents and incident not in listed:
                pages[-1]["incidents"].append(incidents[incident])
                listed.add(incident)
                room -= weights[incident]
    return pages


def _size(row: Row) -> int:
    return len(json.dumps(row | {"state": "acknowledged"})) + 2


def _empty_page() -> dict[str, list[Row]]:
    return {name: [] for name in _LISTS}
