"""What the receivers share that keep an alert open until it is resolved."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from scancp_pipeline.alerts.ledger.notes import Route
from scancp_pipeline.alerts.messages.keyed import KeyedAlert, alert_for_notice, alerts_in
from scancp_pipeline.alerts.messages.wording import Notice, Notification


@dataclass
class Pager(ABC):
    """Gets an alert for each incident and each silent series. Each has a key, so a repeat does no harm."""

    ALERTS_A_PART: ClassVar[int]
    MOST_OPENED: ClassVar[int | None]  # of each sort by one message. One more alert stands for the rest.

    id: str
    route: Route

    def parts(self, notification: Notification) -> int:
        return -(-len(alerts_in(notification, self.MOST_OPENED)) // self.ALERTS_A_PART)

    def send(self, notification: Notification, part: int) -> None:
        start = part * self.ALERTS_A_PART
        self.post(alerts_in(notification, self.MOST_OPENED)[start : start + self.ALERTS_A_PART])

    def send_notice(self, notice: Notice) -> None:
        self.post([alert_for_notice(notice)])
        if notice.is_test:
            self.resolve(notice)

    def resolve(self, notice: Notice) -> None:
        """Close the alert that a notice like this one has opened, if any has."""
        self.post([replace(alert_for_notice(notice), firing=False)])

    @abstractmethod
    def post(self, alerts: Sequence[KeyedAlert]) -> None:
        """Open or resolve each alert, or raise `DeliveryError`."""
