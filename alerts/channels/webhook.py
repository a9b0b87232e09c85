"""Tell a program, by a POST of JSON."""

import json
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

import httpx

from scancp_pipeline.alerts.channels.receiver import ANSWER_SECONDS, CONNECT_SECONDS, DeliveryError
from scancp_pipeline.alerts.ledger.contents import SECTIONS, Row
from scancp_pipeline.alerts.messages.wording import LONGEST_BODY, FailureNotice, Notification

ROWS_BYTES = 400_000  # of one POST, which then stays well under the 1 MB that nginx allows by default
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


@dataclass
class Webhook:
    """An http:// or https:// address. It gets every row, in as many POSTs as that takes."""

    id: str
    label: str
    address: str = field(repr=False)

    def parts(self, notification: Notification) -> int:
        return len(pages(notification))

    def send(self, notification: Notification, part: int) -> None:
        every, message = pages(notification), notification.message
        own = notification.only(every[part])
        payload = {
            "id": f"{message.id}-{part + 1}",
            "part": part + 1,
            "parts": len(every),
            "digest": message.digest,
            "count": message.count,
            "output": notification.output,
            "run": notification.run,
            "report": notification.report,
            "text": f"{own.title()}\n\n{own.body()}",
            **{name: getattr(own.message, name) for name in SECTIONS},
        }
        self._post(payload)

    def send_failure(self, failure: FailureNotice) -> None:
        """It has every field of a message too, so that a program that knows only those takes it."""
        empty = {"part": 1, "parts": 1, "digest": False, "count": 0, "run": None, "report": None}
        text, reason = f"{failure.title()}\n\n{failure.body()}", failure.reason[:LONGEST_BODY]
        own = {"id": failure.id, "output": failure.output, "text": text, "failure": reason}
        self._post(own | empty | {name: [] for name in SECTIONS})

    def _post(self, payload: dict[str, Any]) -> None:
        headers = {"Content-Type": "application/json", "Idempotency-Key": payload["id"]}
        timeout = httpx.Timeout(ANSWER_SECONDS, connect=CONNECT_SECONDS)
        try:
            with httpx.stream(
                "POST", self.address, content=json.dumps(payload), headers=headers, timeout=timeout
            ) as answer:
                status = answer.status_code
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            fault = (
                "has a certificate that is not trusted" if "CERTIFICATE" in str(error) else "is not reachable"
            )
            raise DeliveryError(f"it {fault}", again=True) from None
        except httpx.HTTPError as error:
            raise DeliveryError(f"it gave no answer ({type(error).__name__})") from None
        if not 200 <= status < 300:
            busy = status >= 500 or status in _BUSY
            raise DeliveryError(f"it answered with status {status}", again=busy, answers=not busy)


def pages(notification: Notification) -> list[dict[str, list[Row]]]:
    """The rows of each POST. A change's state may alter meanwhile, and moves no row."""
    found: list[dict[str, list[Row]]] = [{}]
    room = ROWS_BYTES
    for name in SECTIONS:
        for row in getattr(notification.message, name):
            size = len(json.dumps(row | {"state": "acknowledged"})) + 2
            if size > room:
                found.append({})
                room = ROWS_BYTES
            found[-1].setdefault(name, []).append(row)
            room -= size
    return found
