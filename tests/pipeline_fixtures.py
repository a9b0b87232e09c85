"""Fixtures of the tests of the pipeline and its commands.

Real servers on loopback, started once: Prefect, S3 (moto), and a Dask scheduler with two workers.
"""

import json
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

PATIENCE = 300  # seconds, which only a failing test waits for
SECRETS = {
    "AWS_ACCESS_KEY_ID": "AKIAMADEUPFORTESTS00",
    "AWS_SECRET_ACCESS_KEY": "made-up-secret-7f3a9c1e",
    "AWS_SESSION_TOKEN": "made-up-token-b82d4e60",
}
# The servers outlive these tests, and so are told to do less: for each event, and while they are idle.
PREFECT_SERVICES = {
    "SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "3",
    "TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "TASK_RUN_RECORDER_FLUSH_INTERVAL": "3",
    "EVENT_PERSISTER_BATCH_SIZE": "500",
    "EVENT_PERSISTER_FLUSH_INTERVAL": "3",
    "CANCELLATION_CLEANUP_ENABLED": "false",
    "FOREMAN_ENABLED": "false",
    "LATE_RUNS_ENABLED": "false",
    "PAUSE_EXPIRATIONS_ENABLED": "false",
}
DASK_SETTINGS = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}
# A real run in sync mode, but for its report, which is a line in place of 5 MB. It must never be rewritten.
FORMAT_1 = Path(__file__).with_name("data") / "format-1"


def _wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _crowd(folder):
    for module in ("alerts.py", "cli.py", "tasks.py", "ui.py", "flows/__init__.py", "schemas/__init__.py"):
        (folder / module).parent.mkdir(parents=True, exist_ok=True)
        (folder / module).write_text(f"raise SystemExit('The user\\'s {module} was imported')")


@contextmanager
def _process(command, **options):
    """A program of this environment, in a session of its own. It is killed with its children at the end."""
    program = Path(sys.executable).with_name(command[0])
    process = subprocess.Popen(
        [program, *map(str, command[1:])], start_new_session=True, text=True, **options
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, 9)
        process.communicate()


@pytest.fixture(autouse=True)
def _no_prefect_of_the_user(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.getbasetemp() / "prefect-home"))
    monkeypatch.delenv("PREFECT_API_URL", raising=False)


class S3:
    """Moto's server behind a gate: `gate(method, path)` may hold a request up, or return a status for it."""

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app

        self.gate = None
        self._moto = DomainDispatcherApplication(create_backend_app)

    def __call__(self, environ, respond):
        status = self.gate and self.gate(environ["REQUEST_METHOD"], environ["PATH_INFO"])
        if not status:
            return self._moto(environ, respond)
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        code = {503: "ServiceUnavailable", 403: "AccessDenied", 400: "RequestTimeout"}[status]
        respond(f"{status} {code}", [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()]


@pytest.fixture(scope="session")
def s3_server():
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
    s3 = S3()
    server = make_server("127.0.0.1", 0, s3, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    endpoint = f"http://127.0.0.1:{server.port}"
    s3.environment = {**SECRETS, "AWS_ENDPOINT_URL": endpoint, "AWS_DEFAULT_REGION": "us-east-1"}
    yield s3
    server.shutdown()


@pytest.fixture
def s3(s3_server, monkeypatch):
    """The S3 server, with this process pointed at it."""
    from s3fs import S3FileSystem

    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    S3FileSystem.clear_instance_cache()
    yield s3_server
    s3_server.gate = None
    S3FileSystem.clear_instance_cache()


@pytest.fixture
def bucket(s3):
    from scancp._storage.folder import filesystem

    url = f"s3://test-{uuid.uuid4().hex}"
    system, name = filesystem(url)
    system.mkdir(name)
    return url


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("prefect"), _free_port()
    settings = {f"PREFECT_SERVER_SERVICES_{name}": value for name, value in PREFECT_SERVICES.items()}
    settings["PREFECT_HOME"] = str(home)
    command = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    with (
        (home / "server.log").open("w") as log,
        _process(command, env=os.environ | settings, cwd=home, stdout=log, stderr=log),
    ):
        _wait_until(lambda: _listens(port))
        yield {"PREFECT_HOME": str(home), "PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}


@pytest.fixture
def prefect(prefect_server, monkeypatch):
    """A client of the Prefect server, with this process pointed at it."""
    for name, value in prefect_server.items():
        monkeypatch.setenv(name, value)
    from prefect import get_client
    from prefect.events.worker import EventsWorker
    from prefect.settings import PREFECT_API_URL, PREFECT_HOME, temporary_settings

    settings = {setting: prefect_server[setting.name] for setting in (PREFECT_API_URL, PREFECT_HOME)}
    for handler in logging.getLogger().handlers:  # The command's own way works only before the import.
        if handler.name == "console":
            handler.setLevel(logging.CRITICAL)
    with temporary_settings(settings), get_client(sync_client=True) as client:
        yield client
        # A flow leaves its connection for events open. A thread pings it every 20 s, with bits from the
        # global `random`, which would disturb whichever test is running by then.
        EventsWorker.drain_all(timeout=PATIENCE)


@pytest.fixture(scope="session")
def dask_address(s3_server, tmp_path_factory):
    """A cluster that was started apart from the flow, in folders that hold a user's own modules."""
    from distributed import Client

    port = _free_port()
    address = f"tcp://127.0.0.1:{port}"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--memory-limit", 0, *shared]
    with ExitStack() as stack:
        for command in (["dask", "scheduler", "--port", port, *shared], worker, worker):
            folder = tmp_path_factory.mktemp("dask")
            _crowd(folder)
            log = stack.enter_context((folder / "dask.log").open("w"))
            environment = os.environ | s3_server.environment | DASK_SETTINGS | {"PYTHONPATH": str(folder)}
            stack.enter_context(_process(command, env=environment, cwd=folder, stdout=log, stderr=log))
        with Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield address


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return json.loads(self.out)


@pytest.fixture
def scancp(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    from scancp_pipeline.cli.main import main

    monkeypatch.chdir(tmp_path)

    def call(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def run(scancp, prefect, dask_address):
    """`scancp run --json` on the shared servers, whose workers are warm."""

    def call(*words, out="out", status=0):
        outcome = scancp("run", *words, "--out", out, "--dask-address", dask_address, "--json")
        assert outcome.status == status, outcome.err
        return outcome

    return call


@pytest.fixture
def start(tmp_path):
    """Start a command as a process of its own."""
    with ExitStack() as stack:
        # A shell's background job ignores SIGINT, and so would its children.
        stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))

        def call(*command, **options):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": tmp_path}
            return stack.enter_context(_process(command, **pipes | options))

        yield call


@pytest.fixture
def survivors():
    """The live processes in the session of one that `start` gave."""

    def find(process):
        found = []
        for each in psutil.process_iter():
            with suppress(psutil.Error, ProcessLookupError):
                if os.getsid(each.pid) == process.pid and each.status() != psutil.STATUS_ZOMBIE:
                    found.append(each)
        return found

    return find


@pytest.fixture
def latest():
    """The latest run of an output, after its hashes are checked."""
    from scancp._runs.stored_run import StoredRun
    from scancp._storage.folder import Folder

    def open_run(out="out"):
        stored = StoredRun.latest(Folder.at(str(out)))
        stored.verify()
        return stored

    return open_run


@pytest.fixture
def earlier_run(latest):
    """Put the stored run of format 1 in an output, and open it there."""
    from scancp._storage.folder import Folder

    def put(out="out"):
        for name in Folder.at(str(FORMAT_1)).files():
            Folder.at(str(out)).write(name, (FORMAT_1 / name).read_bytes())
        return latest(out)

    return put


@pytest.fixture
def last_flow_run(prefect):
    """Ask Prefect for the run that completed last. Scheduled ones would sort after it."""
    query = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}, "sort": "END_TIME_DESC", "limit": 1}
    return lambda: prefect.request("POST", "/flow_runs/filter", json=query).json()[0]


@pytest.fixture
def crowd():
    """Fill a folder with modules of the names that users have, which fail if they are imported."""
    return _crowd


@pytest.fixture
def wait_until():
    return _wait_until


@pytest.fixture
def free_port():
    return _free_port()


@pytest.fixture
def secrets():
    return list(SECRETS.values())


@pytest.fixture
def drifting():
    """Make a series of unit noise on a slow wave, which shifts by 8 at each position in `at`."""

    def make(n=1200, at=(500,), seed=0):
        t = np.arange(n)
        steps = sum(8.0 * (-1) ** number * (t >= position) for number, position in enumerate(at))
        return np.random.default_rng(seed).normal(size=n) + 3 * np.sin(t / 400) + steps

    return make


@pytest.fixture
def series_file(tmp_path, drifting):
    """One number a line, with a shift at 500."""
    np.savetxt(tmp_path / "series.txt", drifting())
    return tmp_path / "series.txt"


@pytest.fixture
def fleet(drifting):
    """Three hourly series, of which a and b shift at 500, and b also at 900."""
    columns = {"a": drifting(seed=1), "b": drifting(at=(500, 900), seed=2), "c": drifting(at=(), seed=3)}
    return pd.DataFrame(columns, pd.date_range("2024-01-01", periods=1200, freq="h", name="time"))
