"""Messages reach a real webhook and a real mail server, once."""

import logging
import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.webhook import SECRET, Webhook
from scancp_pipeline.alerts.channels import retries
from scancp_pipeline.alerts.channels.addresses import addressed_receivers
from scancp_pipeline.alerts.ledger.contents import Ledger
from scancp_pipeline.alerts.ledger.journal import Journal
from scancp_pipeline.alerts.ledger.notes import Claim, Notes
from scancp_pipeline.alerts.messages.inert import inert
from scancp_pipeline.alerts.outbox import claims

HOSTILE = [
    "@channel <!here> <@U123>",
    "<https://example.org|x> [x](//example.org) www.example.org",
    "x\r\nBcc: other@example.org\r\n\r\n<a href=x>",
]


def test_a_message_says_what_someone_on_call_needs(job, hook, found):
    job.night([found({})])
    assert job.night([found({500: 12})]) == {}
    (post,), (row,) = hook.posts, hook.rows()
    line = rf"a rose 12%, (\S+) → (\S+), at 2024-01-21 20:00:00 \(p-value 1e-12; id {row['id']}\)"
    assert list(map(float, re.search(line, post["text"]).groups())) == pytest.approx([100, 112], abs=0.5)
    assert post["text"].endswith(f"Report: {post['report']}")
    assert not post["digest"]


def test_only_the_receiver_that_was_down_gets_it_later(job, hook, mailbox, found, monkeypatch):
    monkeypatch.setenv("SCANCP_NOTIFY", f"{hook.url} {mailbox.url}")
    hook.gate = lambda payload: 503
    assert job.night([found({500: 12})]) == {"address 1 of SCANCP_NOTIFY": "it answered with status 503"}
    hook.gate = lambda payload: None
    for _ in range(2):
        assert job.night([found({500: 12, 800: -12})]) == {}
    assert [(row["index"], row["state"]) for row in hook.rows()] == [(500, "ended"), (800, "open")]
    assert len(mailbox) == 2


@pytest.mark.parametrize("status", [302, 400])
def test_a_message_that_is_refused_stays_and_holds_up_no_other(job, hook, found, status):
    hook.gate = lambda payload: status if payload["digest"] else None
    job.night([found({500: 12})])
    assert job.night([found({500: 12, 800: 12})])
    assert [row["index"] for row in hook.rows()] == [800]
    hook.gate = lambda payload: None
    assert job.deliver() == {}
    assert [row["index"] for row in hook.rows()] == [800, 500]


def test_a_receiver_that_hangs_is_given_up(job, hook, found, monkeypatch):
    monkeypatch.setattr(retries, "SENDING_SECONDS", 0.2)
    released = threading.Event()
    hook.gate = lambda payload: released.wait() and 503
    assert "no answer" in str(job.night([found({500: 12})]))
    released.set()
    assert len(Journal(job.out).read().notes.messages) == 1


def test_a_corrected_address_gets_what_the_wrong_one_missed_and_an_added_one_nothing_old(
    job, hook, found, monkeypatch, free_port
):
    monkeypatch.setenv("SCANCP_NOTIFY", f"http://127.0.0.1:{free_port}/")
    assert "not reachable" in str(job.night([found({500: 12})]))
    with Webhook() as added:
        for addresses in (hook.url, f"{hook.url} {added.url}"):
            monkeypatch.setenv("SCANCP_NOTIFY", addresses)
            assert job.night([found({500: 12})]) == {}
        assert (len(hook.rows()), added.posts) == (1, [])


@pytest.mark.parametrize(("days", "arrived"), [(1, 1), (40, 0)])
def test_a_run_without_the_addresses_leaves_its_news_for_a_month(
    job, hook, found, monkeypatch, days, arrived
):
    job.night([found({})])
    monkeypatch.delenv("SCANCP_NOTIFY")
    job.night([found({500: 12})])
    job.night([found({500: 12})], now=datetime.now(UTC) + timedelta(days))
    monkeypatch.setenv("SCANCP_NOTIFY", hook.url)
    job.night([found({500: 12})])
    assert len(hook.rows()) == arrived


def test_runs_at_once_send_a_message_once(job, hook, found):
    job.night([found({500: 12})], killed=True)
    hook.gate = lambda payload: threading.Event().wait(0.3)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(job.deliver, "abc")) == [{}] * 3
    assert len(hook.posts) == 1


def test_the_claim_of_a_run_that_died_elsewhere_lapses(job, hook, found, monkeypatch):
    monkeypatch.setattr(claims, "LEASE_SECONDS", 0.3)
    job.night([found({500: 12})], killed=True)
    claim = Claim(run="dead", machine="another", pid=os.getpid(), since=datetime.now(UTC))
    journal = Journal(job.out)
    queues = {name: one.model_copy(update={"claim": claim}) for name, one in journal.read().queues.items()}
    assert journal.append(Ledger(notes=Notes(queues=queues)))
    assert (job.deliver(), len(hook.posts)) == ({}, 1)


def test_a_flood_reaches_a_webhook_whole_and_people_in_one_short_message(
    job, hook, mailbox, found, monkeypatch
):
    monkeypatch.setenv("SCANCP_NOTIFY", f"{hook.url} {mailbox.url}")
    names, shifts = [f"{'é' * 300}{n}" for n in range(3)], dict.fromkeys(range(20, 4900, 15), 5)
    job.night([found({}, name, stop=5000) for name in names])
    hook.gate = lambda payload: 503 if payload["part"] == 3 else None
    job.night([found(shifts, name, stop=5000) for name in names])
    hook.gate = lambda payload: None
    job.deliver()
    assert sorted(row["id"] for row in hook.rows()) == sorted(job.ledger()["id"])
    assert len(hook.rows()) == 3 * len(shifts)
    assert max(hook.sizes) < 500_000
    (mail,) = mailbox
    text = mail.get_body(["plain"]).get_content()
    assert len(text) < 4000
    assert re.search(r"One incident: 3 series.*and \d+ more\s+Report: file://", text, re.DOTALL)


@pytest.mark.parametrize("limit", [160, 400, 2000])
def test_a_service_gets_no_more_than_it_takes(job, hook, found, monkeypatch, limit):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", limit)
    monkeypatch.setenv("SCANCP_NOTIFY", hook.url.replace("http", "json", 1))
    assert job.night([found(dict.fromkeys(range(20, 900, 20), 5))]) == {}
    (post,) = hook.posts
    assert "44 changes" in post["title"]
    assert "a rose" in post["message"]
    assert len(post["message"]) <= limit


def test_names_stay_text(job, hook, mailbox, found, monkeypatch):
    monkeypatch.setenv("SCANCP_NOTIFY", f"{hook.url} {mailbox.url}")
    for count in range(len(HOSTILE) + 1):  # One at a time, so that each is in a subject.
        job.night([found({500: 9} if name in HOSTILE[:count] else {}, name) for name in HOSTILE])
    job.night([found({})], rejected={name: f"Series {name} is short." for name in HOSTILE})
    assert [row["series"] for row in hook.rows()] == HOSTILE
    assert (len(mailbox), mailbox.recipients) == (4, ["oncall@example.org"])
    assert len({tuple(mail.keys()) for mail in mailbox}) == 1
    texts = [post["text"] for post in hook.posts] + [mail["Subject"] for mail in mailbox]
    for text in texts + [mail.get_body(["plain"]).get_content() for mail in mailbox]:
        assert not re.search(r"[@<>]|\]\(|https://|example\.org|^Bcc", text, re.MULTILINE)


@pytest.mark.parametrize("name", ["api.latency.p95", "test_sort[1000]", 'up{job="db"}', "Tür/°C", "a & b"])
def test_a_plain_name_is_left_as_it_is(name):
    assert inert(name) == name


def test_an_address_is_in_no_log_error_or_file(job, hook, found, monkeypatch, caplog, free_port):
    caplog.set_level(logging.DEBUG)
    dead = f"user:{SECRET}@127.0.0.1:{free_port}/{SECRET}"
    monkeypatch.setenv("SCANCP_NOTIFY", f"{hook.url} http://{dead} json://{dead}")
    faults = job.night([found({500: 12})])
    assert (len(faults), len(hook.posts)) == (2, 1)
    files = [job.out.read(name) for name in job.out.files()]
    assert SECRET not in str([faults, caplog.text, files, Journal(job.out).read(), addressed_receivers()])
