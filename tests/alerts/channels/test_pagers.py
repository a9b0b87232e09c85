"""What can be resolved is: in a real Alertmanager, and in mocks of PagerDuty and Opsgenie."""

import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from benchmarks import local_servers
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.channels.failures import report_failure, resolve_failure
from scancp_pipeline.alerts.review import Review
from tests.server_fixtures import started

RISE = {"cart-b": {900: 30}}
EPISODE = {"cart-b": {900: 30, 1020: -30}}


@contextmanager
def _alertmanager():
    if not (program := shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")):
        raise local_servers.NotInstalledError(
            "needs Alertmanager: sudo apt-get install prometheus-alertmanager"
        )
    with tempfile.TemporaryDirectory() as name:
        port = local_servers.free_port()
        Path(name, "am.yml").write_text("route: {receiver: nobody}\nreceivers: [{name: nobody}]")
        command = [program, "--config.file=am.yml", "--storage.path=data", "--cluster.listen-address="]
        command += [f"--web.listen-address=127.0.0.1:{port}"]
        ready = f"http://127.0.0.1:{port}/-/ready"
        with local_servers._serving(command, Path(name), lambda: httpx.get(ready).raise_for_status()):
            yield port


@pytest.fixture
def alertmanager(monkeypatch):
    """Give the alerts that are firing in an Alertmanager, to which runs send theirs."""
    with started(_alertmanager()) as port:
        monkeypatch.setenv("SCANCP_NOTIFY", f"alertmanager+http://127.0.0.1:{port}")
        yield lambda: httpx.get(f"http://127.0.0.1:{port}/api/v2/alerts").json()


@pytest.fixture
def pagerduty(hook, monkeypatch):
    monkeypatch.setattr("apprise.plugins.pagerduty.PAGERDUTY_API_LOOKUP", {"us": hook.url})
    monkeypatch.setenv("SCANCP_NOTIFY", "pagerduty://made-up-key@made-up-token")
    return lambda: [(post["event_action"], post["dedup_key"]) for post in hook.posts]


def test_an_incident_fires_with_its_labels_and_its_end_resolves_it(job_with, alertmanager, scancp):
    job = job_with(direction="up", ui_url="https://review.example.org/")
    assert job.run({"cart-b0": {900: 30}, "cart-b1": {902: 30}}) == {}
    assert job.run(RISE, stop=1010) == {}
    (alert,), (incident,) = alertmanager(), job.incidents()
    assert alert["labels"].items() >= {"service": "cart", "zone": "b", "incident_id": incident}.items()
    assert alert["generatorURL"] == f"https://review.example.org/incidents/{incident}"
    assert "3 series rose" in alert["annotations"]["summary"]
    assert job.run(EPISODE, stop=1100) == {}  # The fall is against the direction, and is sent to nobody.
    assert alertmanager() == []

    report_failure(job.out.url, "The disk is full.")
    assert [alert["labels"]["severity"] for alert in alertmanager()] == ["critical"]
    resolve_failure(job.out.url, addressed_receivers())
    assert (scancp("notify", "--test").status, alertmanager()) == (0, [])


@pytest.mark.parametrize("ending", ["recovery", "dismissal"])
def test_pagerduty_resolves_the_alert_that_it_opened(job, pagerduty, ending):
    job.run(RISE)
    if ending == "dismissal":
        Review(job.out).dismiss(list(job.incidents()))
    for _ in range(2):
        job.run(EPISODE if ending == "recovery" else RISE, stop=1100)
    key = pagerduty()[0][1]
    assert pagerduty() == [("trigger", key), ("resolve", key)]


def test_a_failure_is_critical_and_a_series_that_recovers_opens_nothing(job, pagerduty, hook, hosts):
    job.run({})
    job.run({}, hosts=dict(list(hosts.items())[1:]))
    job.run({})
    report_failure(job.out.url, "The disk is full.")
    (_, series), _, (_, failure) = pagerduty()
    assert pagerduty() == [("trigger", series), ("resolve", series), ("trigger", failure)]
    assert [post["payload"]["severity"] for post in hook.posts[::2]] == ["warning", "critical"]


def test_a_flood_opens_ten_alerts_and_one_for_the_rest(job, pagerduty, hook, hosts):
    job.run({name: {20 + 27 * number: 10} for number, name in enumerate(hosts)})
    assert len(pagerduty()) == 11
    assert "36 changes" in hook.posts[-1]["payload"]["summary"]


def test_a_message_that_waited_does_not_open_an_incident_that_has_ended_since(job, pagerduty, hook):
    hook.gate = lambda payload: 503
    job.run(RISE)
    hook.gate = lambda payload: None
    job.run(EPISODE, stop=1100)
    assert {action for action, _ in pagerduty()} == {"resolve"}


def test_opsgenie_closes_an_alert_by_its_alias(job, hook, monkeypatch):
    monkeypatch.setattr("apprise.plugins.opsgenie.OPSGENIE_API_LOOKUP", {"us": hook.url})
    monkeypatch.setenv("SCANCP_NOTIFY", "opsgenie://made-up-key")
    hook.answer = b'{"result": "Request will be processed", "requestId": "1"}'
    assert (job.run(RISE), job.run(EPISODE, stop=1100)) == ({}, {})
    assert len(hook.posts) == 2
    assert hook.paths[1].endswith(f"/{hook.posts[0]['alias']}/close?identifierType=alias")
