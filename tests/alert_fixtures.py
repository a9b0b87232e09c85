"""Fixtures of the tests of alerts: a webhook and a mail server on loopback, and results to order."""

import email
import email.policy
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.nights import Nights
from benchmarks.webhook import Webhook
from scancp._result import Changes, Result
from scancp._signal import as_signal

HOURS = pd.date_range("2024-01-01", periods=5000, freq="h", name="time")


@pytest.fixture(autouse=True)
def _no_addresses_of_the_user(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SCANCP_NOTIFY")]:
        monkeypatch.delenv(name)


@pytest.fixture
def hook(monkeypatch):
    """A webhook, which runs are to notify."""
    with Webhook() as server:
        monkeypatch.setenv("SCANCP_NOTIFY", server.url)
        yield server


class Mailbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.recipients = envelope.rcpt_tos
        return "250 OK"


@pytest.fixture
def mailbox(free_port):
    """The mails that a server took. `url` is its address."""
    from aiosmtpd.controller import Controller

    box = Mailbox()
    box.url = f"mailto://127.0.0.1:{free_port}?from=scancp@example.org&to=oncall@example.org"
    server = Controller(
        box, hostname="127.0.0.1", port=free_port, server_hostname="localhost", ready_timeout=60
    )
    server.start()
    yield box
    server.stop()


@pytest.fixture
def nights(tmp_path):
    """Make a job with these settings, whose nights run in this process."""
    return lambda **settings: Nights(tmp_path / "out", **settings)


@pytest.fixture
def found():
    """Make the result of a method that found `shifts`, by position, in rows `start` to `stop` of a series.

    The series is noise at 100 with those shifts, or with the `true` ones. Its `seed` follows from its name.
    """

    def changes(shifts, start, width=0, p=1e-12):
        index = np.array(sorted(shifts), np.int64)
        shift, rows = np.array([shifts[at] for at in index], float), index - start
        bounds = {"index_low": rows, "index_high": rows + width}
        return Changes(column=0 * index, index=rows, shift=shift, p_value=np.full(len(rows), p), **bounds)

    def make(
        shifts,
        name="a",
        *,
        start=0,
        stop=1000,
        clock=True,
        true=None,
        seed=None,
        width=0,
        young=None,
        p=1e-12,
    ):
        values = 100 + np.random.default_rng(list((seed or name).encode())).normal(size=len(HOURS))
        for at, size in (shifts | (young or {}) if true is None else true).items():
            values[at:] += size
        series = pd.Series(values[start:stop], HOURS[start:stop] if clock else None, name=name)
        suspected = young and replace(changes(young, start), p_value=None, shift_se=np.ones(len(young)))
        return Result(
            _signal=as_signal(series), _changes=changes(shifts, start, width, p), _suspected=suspected
        )

    return make
