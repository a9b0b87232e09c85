"""What other tools read: the incidents as annotations for Grafana, and the job's health for Prometheus."""

from collections.abc import Iterator
from datetime import UTC, datetime
from html import escape
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.overview import Overview
from scancp_pipeline.alerts.severity import SEVERITIES, STATES
from scancp_pipeline.ui.health import TROUBLES, Health
from scancp_pipeline.ui.site import OwnSite

ANNOTATIONS = 100  # as many as Grafana asks of its own store
MOST_ANNOTATIONS = 2_000
FALSE_ALARMS = ("dismissed", "withdrawn")
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"

router = APIRouter()


@router.get("/api/annotations")
def annotations(
    request: Request,
    site: OwnSite,
    start: Annotated[int | None, Query(alias="from")] = None,
    stop: Annotated[int | None, Query(alias="to")] = None,
    q: str = "",
    limit: Annotated[int, Query(ge=1, le=MOST_ANNOTATIONS)] = ANNOTATIONS,
) -> list[dict[str, Any]]:
    """The worst incidents between two times, which are in milliseconds since 1970, as Grafana gives them."""
    overview = site.review.overview()
    table = overview.incidents(search=q.strip())
    table = table[table["dated"] & ~table["state"].isin(FALSE_ALARMS)]
    if start is not None:
        table = table[1000 * table["end"].fillna(table["start"]) >= start]
    if stop is not None:
        table = table[1000 * table["start"] <= stop]
    page = next(iter(site.access.urls), str(request.base_url)).rstrip("/")
    return [_annotation(row, page) for row in overview.rows(table.iloc[:limit])]


@router.get("/metrics")
def metrics(site: OwnSite) -> Response:
    """The job's health, in Prometheus' text format."""
    overview = site.review.overview()
    registry = CollectorRegistry()
    registry.register(_Gauges(overview, Health.of(overview, site.runs, datetime.now(UTC))))
    return Response(generate_latest(registry), media_type=METRICS_TYPE)


def _annotation(incident: Row, page: str) -> dict[str, Any]:
    """Grafana shows `text` as HTML, so it is escaped. It shows `title` and `tags` as they are."""
    url = f"{page}/incidents/{incident['id']}"
    likeliest = [f"Near: {event['text']}" for event in incident["events"][:1]]
    lines = filter(None, [incident["title"], incident["extent"], *likeliest, incident["note"]])
    labels = [f"{label}={value}".replace(",", " ") for label, value in incident["labels"].items()]
    end = incident["start"] if incident["end"] is None else incident["end"]
    return {
        "time": round(1000 * incident["start"]),
        "timeEnd": round(1000 * end),
        "title": f"scancp: {incident['severity']}",
        "text": "<br>".join([*map(escape, lines), f'<a href="{escape(url)}">Open in scancp</a>']),
        "tags": ",".join(["scancp", incident["severity"], incident["state"], *labels]),
        "incident": incident["id"],
        "url": url,
    }


class _Gauges(Collector):
    """Every count is given even at 0, so that an alerting rule need not ask whether it is absent."""

    def __init__(self, overview: Overview, health: Health) -> None:
        self._overview = overview
        self._health = health

    def collect(self) -> Iterator[GaugeMetricFamily]:
        health = self._health
        yield GaugeMetricFamily(
            "scancp_last_run_timestamp_seconds",
            "When the last whole run finished, or 0 if none can be read.",
            health.last_run.timestamp() if health.last_run else 0,
        )
        yield GaugeMetricFamily("scancp_scanned_series", "Series that the last run scanned.", health.series)
        yield GaugeMetricFamily(
            "scancp_rejected_series", "Series that the last run could not scan.", len(health.rejected)
        )

        silent = GaugeMetricFamily("scancp_silent_series", "Series that are silent.", labels=["reason"])
        troubles = list(health.silent.values())
        for trouble in TROUBLES:
            silent.add_metric([trouble], troubles.count(trouble))
        yield silent

        messages = GaugeMetricFamily(
            "scancp_undelivered_messages", "Messages that a receiver has not confirmed.", labels=["state"]
        )
        messages.add_metric(["pending"], health.pending)
        messages.add_metric(["parked"], health.parked)
        yield messages

        incidents = GaugeMetricFamily(
            "scancp_incidents", "Incidents in the ledger.", labels=["state", "severity"]
        )
        counts = self._overview.incidents()[["state", "severity"]].value_counts()
        for state in STATES:
            for severity in SEVERITIES:
                incidents.add_metric([state, severity], counts.get((state, severity), 0))
        yield incidents
