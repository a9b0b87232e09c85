"""Notify people, by Slack, email or any other service that Apprise knows."""

from dataclasses import dataclass, field
from typing import Any

from apprise import NotifyType

from scancp_pipeline.alerts.channels.apprise_calls import notify
from scancp_pipeline.alerts.ledger.notes import Route
from scancp_pipeline.alerts.messages.wording import LONGEST_BODY, LONGEST_TITLE, Notice, Notification

ROOM = 0.9  # of a service's limit. The rest is for what Apprise adds.


@dataclass
class Service:
    """An Apprise URL. It gets one text, as long as it allows."""

    id: str
    route: Route
    plugin: Any = field(repr=False)

    def parts(self, notification: Notification) -> int:
        return int(notification.message.has_news)

    def send(self, notification: Notification, part: int) -> None:
        self._send(notification, NotifyType.SUCCESS if notification.is_good_news else NotifyType.WARNING)

    def send_notice(self, notice: Notice) -> None:
        self._send(notice, NotifyType.INFO if notice.is_test else NotifyType.FAILURE)

    def _send(self, text: Notification | Notice, kind: NotifyType) -> None:
        plugin = self.plugin
        room = min(int(ROOM * plugin.body_maxlen), LONGEST_BODY)
        titled = plugin.title_maxlen > 0
        title = text.title(min(plugin.title_maxlen if titled else room // 3, LONGEST_TITLE))
        if not titled or plugin.overflow_amalgamate_title:
            room -= len(title)
        notify(plugin, title, text.body(room), kind, text.reached)
