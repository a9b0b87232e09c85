"""Tell people, by Slack, email or any other service that Apprise knows."""

from dataclasses import dataclass, field
from typing import Any

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from scancp_pipeline.alerts.channels.receiver import DeliveryError
from scancp_pipeline.alerts.messages.wording import LONGEST_BODY, LONGEST_TITLE, FailureNotice, Notification

ROOM = 0.9  # of a service's limit. The rest is for what Apprise adds.


def plugin_for(address: str) -> Any:
    """Apprise's client for the address, or None if it knows none."""
    return Apprise.instantiate(address, asset=AppriseAsset(app_id="scancp", app_desc="scancp"))


@dataclass
class Service:
    """An Apprise URL. It gets one text, as long as it allows."""

    id: str
    label: str
    plugin: Any = field(repr=False)

    def parts(self, notification: Notification) -> int:
        return 1

    def send(self, notification: Notification, part: int) -> None:
        self._send(notification)

    def send_failure(self, failure: FailureNotice) -> None:
        self._send(failure)

    def _send(self, notification: Notification | FailureNotice) -> None:
        plugin, room = self.plugin, min(int(ROOM * self.plugin.body_maxlen), LONGEST_BODY)
        titled = plugin.title_maxlen > 0
        title = notification.title(min(plugin.title_maxlen if titled else room // 3, LONGEST_TITLE))
        if not titled or plugin.overflow_amalgamate_title:
            room -= len(title)
        sender = Apprise()
        sender.add(plugin)
        taken = sender.notify(
            notification.body(room),
            title,
            NotifyType.WARNING,
            body_format=NotifyFormat.TEXT,
            interpret_escapes=False,
        )
        if not taken:  # Apprise's own reasons may quote the address.
            raise DeliveryError("it did not take the message. `apprise -vv -b test ADDRESS` shows why")
