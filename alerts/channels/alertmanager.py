"""Post alerts to Prometheus' Alertmanager, by its API v2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from scancp._reading.series_labels import METRIC
from scancp_pipeline.alerts.channels.http import post_json
from scancp_pipeline.alerts.channels.pager import Pager
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.messages.keyed import KeyedAlert

API = "/api/v2/alerts"
# Alertmanager resolves an alert within minutes unless it is repeated, or says how long it lasts.
LASTS = timedelta(days=30)


def alerts_endpoint(address: str) -> str | None:
    """Where to post, if the address is an Alertmanager's."""
    web = re.sub(r"(?i)^alertmanager(?:\+(https?))?://", lambda found: f"{found[1] or 'http'}://", address)
    parts = urlsplit(web)
    path = parts.path.rstrip("/")
    if parts.scheme in ("http", "https") and parts.hostname and (web != address or path.endswith(API)):
        return parts._replace(path=path.removesuffix(API) + API).geturl()
    return None


@dataclass
class Alertmanager(Pager):
    """It groups and routes alerts by their labels, so it gets every one."""

    ALERTS_A_PART = 200
    MOST_OPENED = None

    endpoint: str = field(repr=False)

    def post(self, alerts: Sequence[KeyedAlert]) -> None:
        now = datetime.now(UTC)
        post_json(self.endpoint, [_posted(alert, now) for alert in alerts])


def _posted(alert: KeyedAlert, now: datetime) -> Row:
    posted: Row = {
        "labels": {_label_name(name): value for name, value in alert.labels.items()},
        "annotations": {"summary": alert.summary, "description": alert.description},
        "endsAt": (now + LASTS if alert.firing else now).isoformat(),
    }
    return posted | ({"generatorURL": alert.url} if alert.url.startswith("http") else {})


def _label_name(name: str) -> str:
    """Names that start with two underscores are reserved, and older versions take only ASCII."""
    plain = "metric" if name == METRIC else re.sub(r"[^a-zA-Z0-9_]", "_", name).strip("_")
    return plain if plain[:1].isalpha() else f"label_{plain}"
