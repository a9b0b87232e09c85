"""Each address gets the channel that its service needs, and the alerts that the rules send there."""

import pytest

from benchmarks.webhook import SECRET, Webhook
from scancp_pipeline.alerts.channels.addresses import addressed_receivers

MADE_UP = "a" * 32


@pytest.mark.parametrize(
    ("address", "channel"),
    [
        (f"https://discord.com/api/webhooks/123456789012345678/{MADE_UP}", "Discord"),
        (f"https://chat.googleapis.com/v1/spaces/AAAA/messages?key={MADE_UP}&token={MADE_UP}", "Google Chat"),
        ("https://open.larksuite.com/open-apis/bot/v2/hook/abcd-1234-abcd-1234", "Lark"),
        (
            f"https://prod-1.westus.logic.azure.com:443/workflows/{MADE_UP}/triggers/manual/paths/invoke"
            f"?api-version=2016-06-01&sig={MADE_UP}",
            "Teams",
        ),
        ("alertmanager+https://alerts.example.org/prefix", "Alertmanager"),
        ("http://alerts.example.org:9093/api/v2/alerts", "Alertmanager"),
    ],
)
def test_a_pasted_address_goes_to_its_service(monkeypatch, address, channel):
    monkeypatch.setenv("SCANCP_NOTIFY", address)
    (receiver,) = addressed_receivers()
    assert channel in receiver.route.label


@pytest.mark.parametrize("path", [f"notify/{MADE_UP}", f"hooks/{MADE_UP}", "api/webhooks/1/2", ""])
def test_an_address_on_a_host_of_ones_own_stays_a_webhook(monkeypatch, path):
    monkeypatch.setenv("SCANCP_NOTIFY", f"https://ops.example.org/{path}")
    assert [type(receiver).__name__ for receiver in addressed_receivers()] == ["Webhook"]


def test_notify_tries_each_address_and_names_none(scancp, hook, mailbox, monkeypatch):
    assert scancp("notify", "--test").status == 0
    assert [(post["test"], post["changes"]) for post in hook.posts] == [(True, [])]
    hook.gate = lambda payload: 403
    monkeypatch.setenv("SCANCP_NOTIFY_DB", mailbox.url)
    outcome = scancp("notify", "--test")
    assert (outcome.status, len(mailbox)) == (1, 1)
    assert "address 1 of SCANCP_NOTIFY: it answered with status 403" in outcome.err
    assert "address 1 of SCANCP_NOTIFY_DB" in outcome.out
    assert SECRET not in outcome.err + outcome.out


def test_notify_says_where_the_addresses_go(scancp):
    outcome = scancp("notify", "--test")
    assert (outcome.status, "SCANCP_NOTIFY is not set" in outcome.err) == (2, True)


def test_a_rule_sends_its_series_to_their_own_receivers(job_with, hook, monkeypatch):
    rules = [
        {"labels": {"service": "db"}, "receivers": "db"},
        {"series": "web-*", "receivers": ["db", "default"]},
    ]
    job = job_with(rules=rules)
    with Webhook() as team:
        monkeypatch.setenv("SCANCP_NOTIFY_DB", team.url)
        assert job.run({"db-a0": {100: 5}, "web-a0": {300: 6}, "cart-a0": {500: 7}}) == {}
    assert [row["series"] for row in team.rows()] == ["web-a0", "db-a0"]
    assert [row["series"] for row in hook.rows()] == ["cart-a0", "web-a0"]
    assert [post["count"] for post in team.posts + hook.posts] == [2, 2]


def test_a_group_of_receivers_that_has_no_address_is_named_before_any_work(
    scancp, hook, series_file, tmp_path
):
    (tmp_path / "job.toml").write_text('[[rules]]\nseries = "*"\nreceivers = ["db"]')
    outcome = scancp("run", series_file, "--out", "out", "--config", "job.toml")
    assert (outcome.status, "SCANCP_NOTIFY_DB is not set" in outcome.err) == (2, True)
