"""Each message has its own fate at each receiver, and none blocks another."""

import time
from datetime import UTC, datetime

import pytest

from scancp_pipeline.alerts.channels import retries
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.channels.failures import report_failure
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.notes import Message
from scancp_pipeline.alerts.outbox.delivery import Dispatcher
from scancp_pipeline.alerts.outbox.queues import queued


@pytest.fixture
def send(job):
    """A run whose only news is that one series is stale, or that has none. It returns its faults."""
    journal = Journal(job.out)
    receivers = []

    def run(series=None):
        receivers[:] = receivers or addressed_receivers()
        now = datetime.now(UTC)
        silent = [{"series": series, "trouble": "stale", "detail": ""}]
        messages = [(Message(run="run", created=now, silent=silent), [each.id for each in receivers])]
        notes = queued(
            journal.read(), {each.id: each.route for each in receivers}, messages * bool(series), now
        )
        assert journal.append(Ledger(notes=notes.model_copy(update={"started": now})))
        return Dispatcher(journal, "run").to_all(receivers)

    return run


@pytest.fixture(params=["http", "json"], ids=["webhook", "apprise"])
def receiver(request, hook, monkeypatch):
    """The same server, as a webhook or through Apprise."""
    monkeypatch.setenv("SCANCP_NOTIFY", hook.url.replace("http", request.param, 1))
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.request_rate_per_sec", 0)
    return hook


def arrived(hook):
    return [(post.get("text") or post["message"]).split("• ")[1].split()[0] for post in hook.posts]


def fates(scancp):
    return [row["state"] for row in scancp("outbox", "out", "--json").rows]


@pytest.mark.parametrize("status", [400, 413])
def test_a_refused_message_is_parked_and_fails_no_later_run(send, receiver, scancp, status):
    receiver.gate = lambda payload: status if "poison" in str(payload) else None
    failed = [bool(send(name)) for name in ("poison", None, None, None, "good", None)]
    assert failed == [True, True, True, False, False, False]
    assert (arrived(receiver), receiver.tries) == (["good"], 4)
    (row,) = scancp("outbox", "out", "--json").rows
    assert (row["state"], row["tries"], row["reason"]) == ("parked", 3, f"it answered with status {status}")


def test_a_message_that_breaks_its_receiver_blocks_no_other_and_is_parked_too(send, receiver, scancp):
    receiver.gate = lambda payload: 500 if "poison" in str(payload) else None
    for name in ("poison", "a", "b", "c"):
        assert send(name)
    assert (send("d"), arrived(receiver), fates(scancp)) == ({}, list("abcd"), ["parked"])


def test_a_receiver_that_is_down_keeps_its_messages_pending(send, receiver, scancp):
    receiver.gate = lambda payload: 503
    assert all(send(name) for name in "abcdef")
    assert fates(scancp) == ["pending"] * 6
    receiver.gate = lambda payload: None
    assert (send(), arrived(receiver), fates(scancp)) == ({}, list("abcdef"), [])


def test_a_parked_message_can_be_resent_or_dropped(send, hook, scancp):
    hook.gate = lambda payload: 400
    for name in ("a", "b", None, None):
        send(name)
    first, second = (row["id"] for row in scancp("outbox", "out", "--json").rows)
    assert first in scancp("outbox", "out").out
    assert scancp("outbox", "out", "--resend", first).status == 1
    assert scancp("outbox", "out", "--drop", f"{second}-1").status == 0
    hook.gate = lambda payload: None
    assert scancp("outbox", "out", "--resend", "all").out == f"Delivered: {first}\n"
    assert (send(), arrived(hook), fates(scancp)) == ({}, ["a"], [])
    unknown = scancp("outbox", "out", "--drop", first)
    assert (unknown.status, "has no message" in unknown.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("status", [400, 503])
def test_a_hundred_failed_runs_cost_linearly_and_lose_nothing(send, hook, tmp_path, monkeypatch, status):
    monkeypatch.setattr(retries, "PAUSES", ())
    hook.gate = lambda payload: status
    names = [f"s{number}" for number in range(100)]
    costs = []
    for half in (names[:50], names[50:]):
        assert all(send(name) for name in half)
        costs.append((hook.tries, sum(path.stat().st_size for path in tmp_path.glob("out/ledger/*"))))
    (tries, size), (all_tries, whole_size) = costs
    assert all_tries <= min(2.05 * tries, 300)
    assert whole_size <= 2.05 * size

    hook.gate = lambda payload: None
    assert send() == {}
    assert sorted(arrived(hook)) == sorted(names)


def test_a_recipient_that_bounces_costs_the_other_nothing(send, mailbox, monkeypatch, scancp):
    monkeypatch.setattr("apprise.plugins.email.NotifyEmail.request_rate_per_sec", 0)
    monkeypatch.setenv("SCANCP_NOTIFY", f"{mailbox.url},nobody@example.org")
    faults = [send(name) for name in ("a", "b", None, None, None)]
    assert "some of its recipients" in str(faults[0])
    assert faults[-1] == {}
    assert [mail.get_body(["plain"]).get_content().split("• ")[1][0] for mail in mailbox] == ["a", "b"]
    assert fates(scancp) == ["parked"] * 2


def test_a_mail_server_that_is_down_parks_nothing(send, free_port, monkeypatch, scancp):
    monkeypatch.setattr("apprise.plugins.email.NotifyEmail.request_rate_per_sec", 0)
    monkeypatch.setenv("SCANCP_NOTIFY", f"mailto://127.0.0.1:{free_port}?from=a@example.org&to=b@example.org")
    assert all(send(name) for name in ("a", None, None, None))
    assert fates(scancp) == ["pending"]


def test_a_short_retry_after_is_waited_for_and_a_long_one_outlasts_the_run(send, receiver):
    times = []
    receiver.headers = {"Retry-After": "1"}
    receiver.gate = lambda payload: times.append(time.monotonic()) or (429 if len(times) == 1 else None)
    assert send("a") == {}
    assert times[1] - times[0] >= 1

    receiver.headers = {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}
    receiver.gate = lambda payload: 429
    send("b")
    assert "asked for a pause" in str(send("c"))
    assert receiver.tries == 3


def test_a_failure_notice_is_tried_again(job, receiver):
    receiver.gate = lambda payload: 503 if receiver.tries == 1 else None
    report_failure("out", "The disk is full.")
    (post,) = receiver.posts
    assert post.get("type") == "failure" or post["failure"] == "The disk is full."


@pytest.mark.slow
def test_a_service_may_take_longer_than_apprise_would_wait(send, hook, monkeypatch):
    monkeypatch.setenv("SCANCP_NOTIFY", hook.url.replace("http", "json", 1))
    hook.gate = lambda payload: time.sleep(4.5)
    assert (send("a"), hook.tries) == ({}, 1)
