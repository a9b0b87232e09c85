"""Start a real Prometheus and a real PostgreSQL on loopback, for the tests and the benchmarks."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psycopg

PATIENCE = 120  # seconds, which only a server that cannot start takes
PASSWORD = "made-up-password-5c1d"


class NotInstalledError(Exception):
    """A server's programs are not on this machine."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def prometheus(history, *flags):
    """Give the port of a Prometheus that holds `history`: a Series on datetimes for each name and labels."""
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        raise NotInstalledError("needs Prometheus and promtool: sudo apt-get install prometheus")
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        with (folder / "history").open("w") as file:
            for labels, series in history.items():
                points = zip(series.tolist(), series.index.as_unit("s").astype("int64").tolist(), strict=True)
                file.writelines(f"{labels} {value} {second}\n" for value, second in points)
            file.write("# EOF\n")
        # It reads the whole file again for each block, so the blocks are long.
        load = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=2000h"]
        subprocess.run([*load, "history", "data"], cwd=folder, check=True, capture_output=True)
        (folder / "prometheus.yml").write_text("{}")
        command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", *flags]
        command += ["--storage.tsdb.retention.time=100y", f"--web.listen-address=127.0.0.1:{port}"]
        with _serving(
            command, folder, lambda: httpx.get(f"http://127.0.0.1:{port}/-/ready").raise_for_status()
        ):
            yield port


@contextmanager
def postgresql():
    """Give the port of a PostgreSQL whose user `scancp` has the password `PASSWORD`."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not initdb:
        raise NotInstalledError("needs PostgreSQL: sudo apt-get install postgresql")
    user = {}
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        if os.geteuid() == 0:  # It refuses to run as root.
            import pwd

            nobody = pwd.getpwnam("nobody")
            user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        settings = ["--username=scancp", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8"]
        create = [initdb, "data", "--no-sync", "--no-locale", *settings]
        subprocess.run(create, cwd=folder, check=True, capture_output=True, **user)
        command = [Path(initdb).resolve().with_name("postgres"), "-D", "data", "-F", "-k", ""]
        command += ["-h", "127.0.0.1", "-p", str(port)]
        with _serving(command, folder, lambda: connect(port).close(), **user):
            yield port


def connect(port):
    """A connection that may write."""
    return psycopg.connect(
        f"postgresql://scancp@127.0.0.1:{port}/postgres", password=PASSWORD, autocommit=True
    )


@contextmanager
def _serving(command, folder, probe, **options):
    log = folder / "server.log"
    with log.open("w") as stream:
        process = subprocess.Popen(command, cwd=folder, stdout=stream, stderr=stream, **options)
    try:
        deadline = time.monotonic() + PATIENCE
        while True:
            with suppress(httpx.HTTPError, psycopg.OperationalError):
                probe()
                break
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield
    finally:
        process.send_signal(signal.SIGINT)  # PostgreSQL then waits for no client.
        process.wait(PATIENCE)
