"""Start real Prometheus, VictoriaMetrics, PostgreSQL and PgBouncer servers on loopback."""

import os
import re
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
def prometheus(history, *flags, configuration="{}"):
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
        (folder / "prometheus.yml").write_text(configuration)
        command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", *flags]
        command += ["--storage.tsdb.retention.time=100y", f"--web.listen-address=127.0.0.1:{port}"]
        with _serving(
            command, folder, lambda: httpx.get(f"http://127.0.0.1:{port}/-/ready").raise_for_status()
        ):
            yield port


@contextmanager
def victoria_metrics(history, *flags):
    """Give the port of a VictoriaMetrics that holds `history`, as `prometheus` takes it."""
    if not shutil.which("victoria-metrics"):
        raise NotInstalledError("needs VictoriaMetrics: sudo apt-get install victoria-metrics")
    with tempfile.TemporaryDirectory() as name:
        port = free_port()
        url = f"http://127.0.0.1:{port}"
        command = ["victoria-metrics", "-storageDataPath=data", "-retentionPeriod=100y", *flags]
        command += ["-search.disableCache", f"-httpListenAddr=127.0.0.1:{port}"]
        with _serving(command, Path(name), lambda: httpx.get(f"{url}/health").raise_for_status()):
            lines = [
                f"{labels} {value} {time.timestamp() * 1000:.0f}\n"
                for labels, series in history.items()
                for time, value in series.items()
            ]
            httpx.post(f"{url}/api/v1/import/prometheus", content="".join(lines)).raise_for_status()
            deadline = time.monotonic() + PATIENCE
            # It stores samples some time after it has accepted them.
            while not _has_stored(url, len(lines)):
                if time.monotonic() > deadline:
                    raise RuntimeError("VictoriaMetrics did not store the history.")
                time.sleep(0.1)
            yield port


def _has_stored(url, samples):
    httpx.get(f"{url}/internal/force_flush")
    counts = re.findall(r'(?m)^vm_rows\{type="storage/\w+"\} (\d+)', httpx.get(f"{url}/metrics").text)
    series = httpx.get(f"{url}/api/v1/series/count").json()["data"][0]
    return series and sum(map(int, counts)) >= samples


@contextmanager
def pgbouncer(postgresql_port):
    """Give the port of a PgBouncer in transaction mode, whose clients all share one connection."""
    program = shutil.which("pgbouncer", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if not program:
        raise NotInstalledError("needs PgBouncer: sudo apt-get install pgbouncer")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        port = free_port()
        settings = [
            "[databases]",
            f"postgres = host=127.0.0.1 port={postgresql_port}",
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            f"listen_port = {port}",
            "unix_socket_dir =",
            "auth_type = scram-sha-256",
            "auth_file = users.txt",
            "pool_mode = transaction",
            "default_pool_size = 1",
        ]
        for file, text in {
            "pgbouncer.ini": "\n".join(settings),
            "users.txt": f'"scancp" "{PASSWORD}"',
        }.items():
            (folder / file).write_text(f"{text}\n")
            (folder / file).chmod(0o644)
        with _serving([program, "pgbouncer.ini"], folder, lambda: connect(port).close(), **_not_root(folder)):
            yield port


@contextmanager
def postgresql():
    """Give the port of a PostgreSQL whose user `scancp` has the password `PASSWORD`."""
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        command, user = new_postgresql(folder, port)
        with _serving(command, folder, lambda: connect(port).close(), **user):
            yield port


def new_postgresql(folder, port):
    """Make a database in `folder`. Give the command that serves it from there, and its options."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not initdb:
        raise NotInstalledError("needs PostgreSQL: sudo apt-get install postgresql")
    user = _not_root(folder)
    (folder / "password").write_text(PASSWORD)
    (folder / "password").chmod(0o644)
    settings = ["--username=scancp", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8"]
    create = [initdb, "data", "--no-sync", "--no-locale", *settings]
    subprocess.run(create, cwd=folder, check=True, capture_output=True, **user)
    command = [Path(initdb).resolve().with_name("postgres"), "-D", "data", "-F", "-k", ""]
    return [*command, "-h", "127.0.0.1", "-p", str(port)], user


def _not_root(folder):
    """The options of `subprocess` for a server that refuses to run as root. Its user gets `folder`."""
    if os.geteuid() != 0:
        return {}
    import pwd

    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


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
