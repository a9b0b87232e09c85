"""Real servers, started once, and a relay that makes the way to them faulty."""

import os
import select
import socket
import socketserver
import threading
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import pandas as pd
import pytest

from benchmarks import local_servers

MOST_SAMPLES = 15_000  # in one query: fewer than a page of the two loads holds


@contextmanager
def started(server):
    with ExitStack() as stack:
        try:
            port = stack.enter_context(server)
        except local_servers.NotInstalledError as error:
            (pytest.fail if os.environ.get("SCANCP_REQUIRE_SERVERS") else pytest.skip)(str(error))
        yield port


@pytest.fixture(scope="session")
def loads():
    """Two loads for nine days by the minute, which is more than one answer may hold. a shifts at 7,000."""
    times = pd.date_range("2024-03-01", periods=13_000, freq="min", tz="UTC", unit="us", name="time")
    frame = pd.DataFrame(np.random.default_rng(0).normal(20, 1, (len(times), 2)), times, ["a", "b"])
    frame.iloc[7000:, 0] += 10
    return frame


@pytest.fixture(scope="session")
def prometheus_port(loads):
    history = {f'load{{job="web",instance="{name}"}}': loads[name] for name in loads}
    holed = loads["b"].iloc[:100].copy()
    holed.iloc[10] = np.nan
    history["holed"] = holed.drop(holed.index[40:60])
    history["requests_total"] = loads["b"].iloc[:100].cumsum()
    with started(local_servers.prometheus(history, f"--query.max-samples={MOST_SAMPLES}")) as port:
        yield port


@pytest.fixture(scope="session")
def victoria_metrics_port(loads):
    """It has 3,000 minutes of load a, and refuses a query for more than 400 samples."""
    history = {'load{instance="a"}': loads["a"].iloc[:3000]}
    with started(local_servers.victoria_metrics(history, "-search.maxSamplesPerSeries=400")) as port:
        yield port


@pytest.fixture(scope="session")
def postgresql_server(loads):
    with started(local_servers.postgresql()) as port:
        with local_servers.connect(port) as connection:
            connection.execute("CREATE TABLE loads (time timestamptz, host text, value float8)")
            with connection.cursor().copy("COPY loads FROM STDIN") as copy:
                copy.write(loads.stack().to_csv(sep="\t", header=False))
        yield port


@pytest.fixture
def postgresql_port(postgresql_server, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", local_servers.PASSWORD)
    return postgresql_server


@pytest.fixture
def quick_retries(monkeypatch):
    monkeypatch.setattr("scancp._reading.servers.retries.PAUSE_SECONDS", (0, 0))


class Relay(socketserver.ThreadingTCPServer):
    """Passes bytes to and from a port. Its first `times` connections end or stall `after` so many bytes.

    Once `silent` is set, it passes nothing more. While `cut` is, it hangs up.
    """

    daemon_threads = True

    def __init__(self, port, *, after=0, times=0, stall=False):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.after, self.times, self.stall = port, after, times, stall
        self.port, self.connections, self.heard = self.server_address[1], 0, b""
        self.silent, self.cut = threading.Event(), threading.Event()

    def finish_request(self, client, _address):
        self.connections += 1
        room = self.after if self.connections <= self.times else 2**62
        with socket.create_connection(("127.0.0.1", self.target)) as server, suppress(OSError):
            while room > 0:
                ready = select.select([client, server], [], [])[0][0]
                if self.cut.is_set() or not (chunk := ready.recv(2**16)):
                    return
                if self.silent.is_set():
                    continue
                if ready is client:
                    self.heard += chunk
                    server.sendall(chunk)
                else:
                    client.sendall(chunk[:room])
                    room -= len(chunk)
            while self.stall and client.recv(2**16):
                pass


@pytest.fixture
def relay():
    with ExitStack() as stack:

        def start(port, **fault):
            server = stack.enter_context(Relay(port, **fault))
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start
