import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from examples.services import TIMES
from scancp import open_run


def milliseconds(sample):
    return round(1000 * TIMES[sample].timestamp())


def annotations(client, **parameters):
    return {row["incident"]: row for row in client.get("/api/annotations", params=parameters).json()}


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (each.name, *sorted(each.labels.values())): each.value
        for family in families
        for each in family.samples
    }


def test_an_incident_is_a_line_and_an_episode_a_region(client, shop):
    rows = annotations(client)
    assert (rows[shop.cart]["time"], rows[shop.cart]["timeEnd"]) == (milliseconds(600), milliseconds(600))
    assert (rows[shop.cache]["time"], rows[shop.cache]["timeEnd"]) == (milliseconds(290), milliseconds(340))
    assert rows[shop.cart]["tags"] == "scancp,regression,open,service=cart,zone=b"
    assert client.cards(rows[shop.cart]["url"]) == [shop.cart]


def test_annotations_follow_the_dashboards_range_and_leave_out_false_alarms(client, shop):
    assert set(annotations(client, **{"from": milliseconds(300), "to": milliseconds(310)})) == {shop.cache}
    assert set(annotations(client, **{"from": milliseconds(450)})) == {shop.cart, shop.checkout}
    assert set(annotations(client, q="service=search")) == {shop.search}
    assert set(annotations(client, limit=1)) == {shop.cart}
    client.act("dismiss", id=shop.cart)
    assert shop.cart not in annotations(client)
    assert client.get("/api/annotations?from=yesterday").status_code == 400


def test_an_annotations_html_holds_no_markup_but_its_own(serve, out, shop):
    text = annotations(serve(out, urls=["https://ops.example.org/scancp/"]))[shop.marked]["text"]
    link = f'<a href="https://ops.example.org/scancp/incidents/{shop.marked}">Open in scancp</a>'
    assert "&lt;script&gt;" in text
    assert "<" not in text.removesuffix(link).replace("<br>", "")


def test_the_metrics_are_the_jobs_health(client, out, shop):
    client.act("acknowledge", id=shop.cart)
    found = gauges(client)
    assert {name: value for name, value in found.items() if value} == {
        ("scancp_last_run_timestamp_seconds",): open_run(out).manifest.created.timestamp(),
        ("scancp_scanned_series",): 21,
        ("scancp_rejected_series",): 1,
        ("scancp_undelivered_messages", "pending"): 1,
        ("scancp_incidents", "acknowledged", "regression"): 1,
        ("scancp_incidents", "open", "regression"): 2,
        ("scancp_incidents", "improvement", "open"): 1,
        ("scancp_incidents", "ended", "regression"): 1,
    }
    assert found["scancp_silent_series", "stale"] == 0
    (out / "latest.json").unlink()
    assert gauges(client)["scancp_last_run_timestamp_seconds",] == 0


@pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not on PATH")
def test_prometheus_finds_no_fault_in_the_metrics(client):
    checked = subprocess.run(
        ["promtool", "check", "metrics"], input=client.get("/metrics").content, capture_output=True
    )
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")
