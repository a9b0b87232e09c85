"""Notify Prefect's automations. The events go by a request that is answered, as `emit_event` only queues."""

from typing import Any
from uuid import UUID, uuid5

import httpx
from prefect import get_client
from prefect.client.base import ServerType
from prefect.events import Event, RelatedResource, Resource
from prefect.events.related import related_resources_from_run_context
from prefect.utilities.asyncutils import run_coro_as_sync

from scancp._storage.digest import digest
from scancp_pipeline.alerts.channels.http import unconfirmed
from scancp_pipeline.alerts.channels.receiver import SERVER, TEMPORARY_SERVER, DeliveryError
from scancp_pipeline.alerts.ledger.notes import SECTIONS, Route
from scancp_pipeline.alerts.messages.wording import Notification

EVENTS = {"scancp.changes.new": SECTIONS[:1], "scancp.notices.new": SECTIONS[1:]}
ROUTE = Route(label="the Prefect server", groups=None)
EVENT_ROWS = 50  # The server keeps these in its database. The stored run has every row.


class Events:
    """The Prefect server that the flow reports to."""

    def __init__(self) -> None:
        self.route = ROUTE
        temporary = get_client(sync_client=True).server_type == ServerType.EPHEMERAL
        self.id = TEMPORARY_SERVER if temporary else SERVER

    def parts(self, notification: Notification) -> int:
        return int(notification.message.has_news)

    def send(self, notification: Notification, part: int) -> None:
        try:
            events = _events(notification, run_coro_as_sync(_related()) or [])
            with get_client(sync_client=True) as client:
                client.request("POST", "/events", json=[event.model_dump(mode="json") for event in events])
        except httpx.HTTPStatusError as error:
            failure = unconfirmed(error.response.status_code, error.response.headers)
            failure.again = False  # Prefect's client has tried again by itself.
            raise failure from None
        except httpx.HTTPError as error:
            raise DeliveryError(f"it gave no answer ({type(error).__name__})") from None


async def _related() -> list[RelatedResource]:
    """The flow run and its deployment, by which an automation may choose its events."""
    async with get_client() as client:
        return await related_resources_from_run_context(client)


def _events(notification: Notification, related: list[RelatedResource]) -> list[Event]:
    output = {"id": f"scancp.output.{digest(notification.output)[:8]}", "name": notification.output}
    resource = Resource({f"prefect.resource.{label}": value for label, value in output.items()})
    events = []
    for name, sections in EVENTS.items():
        rows = {section: getattr(notification.message, section) for section in sections}
        if any(rows.values()):
            own = notification.only(rows)
            payload: dict[str, Any] = {section: each[:EVENT_ROWS] for section, each in rows.items()}
            payload["count"] = own.message.count or sum(map(len, rows.values()))
            payload |= {
                "run": notification.run,
                "report": notification.report,
                "title": own.title(),
                "text": own.body(),
            }
            identity = uuid5(UUID(notification.message.id), name)
            events.append(Event(event=name, resource=resource, related=related, payload=payload, id=identity))
    return events
