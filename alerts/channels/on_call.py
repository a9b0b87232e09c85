"""Open and resolve alerts in PagerDuty and Opsgenie, with the settings in their Apprise URLs."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from apprise import NotifyType
from apprise.plugins import opsgenie, pagerduty

from scancp_pipeline.alerts.channels.apprise_calls import notify
from scancp_pipeline.alerts.channels.http import post_json
from scancp_pipeline.alerts.channels.pager import Pager
from scancp_pipeline.alerts.ledger.notes import Route
from scancp_pipeline.alerts.messages.keyed import KeyedAlert

_KINDS = {"critical": NotifyType.FAILURE, "warning": NotifyType.WARNING, "info": NotifyType.INFO}


@dataclass
class _OnCallService(Pager):
    """Each alert is a request, and may wake someone."""

    ALERTS_A_PART = 10
    MOST_OPENED = 10

    plugin: Any = field(repr=False)

    def _plugin_with(self, **settings: object) -> Any:
        plugin = copy(self.plugin)
        # Apprise would wait seconds between requests. These services say so if they need a pause.
        vars(plugin).update(settings, request_rate_per_sec=0)
        return plugin


class PagerDuty(_OnCallService):
    """By the Events API v2, whose `dedup_key` names an alert."""

    def post(self, alerts: Sequence[KeyedAlert]) -> None:
        for alert in alerts:
            plugin = self._plugin_with(
                dedup=alert.key,
                action="trigger" if alert.firing else "resolve",
                details={**alert.labels, "description": alert.description, **self.plugin.details},
                click=alert.url if alert.url.startswith("http") else self.plugin.click,
            )
            notify(plugin, "", alert.summary, _KINDS[alert.labels["severity"]], set())


class Opsgenie(_OnCallService):
    """By the Alert API, whose `alias` names an alert. Apprise closes only what its own process has opened."""

    def post(self, alerts: Sequence[KeyedAlert]) -> None:
        for alert in alerts:
            if alert.firing:
                plugin = self._plugin_with(
                    alias=alert.key, action="new", details=alert.labels | self.plugin.details
                )
                notify(plugin, alert.summary, alert.description, _KINDS[alert.labels["severity"]], set())
            else:
                post_json(
                    f"{opsgenie.OPSGENIE_API_LOOKUP[self.plugin.region_name]}/{alert.key}/close?identifierType=alias",
                    {"source": "scancp", "note": alert.summary},
                    {"Authorization": f"GenieKey {self.plugin.apikey}"},
                )


def on_call_service(id: str, route: Route, plugin: Any) -> Pager | None:
    """The pager that a plugin is for, if it is for one."""
    route = route.model_copy(update={"resolves": True})
    if isinstance(plugin, pagerduty.NotifyPagerDuty):
        return PagerDuty(id, route, plugin)
    return Opsgenie(id, route, plugin) if isinstance(plugin, opsgenie.NotifyOpsgenie) else None
