"""Prefect on PostgreSQL, MinIO, a Dask cluster and a receiver of messages, all on loopback."""

import os
import secrets
import shutil
import signal
import socket
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from s3fs import S3FileSystem

from benchmarks.local_servers import PASSWORD, NotInstalledError, connect, free_port, new_postgresql
from benchmarks.webhook import Webhook
from deployments.stack.automations import create_automations
from deployments.stack.process import Process

BIN, PROGRAMS = Path(sys.executable).parent, Path(__file__).parents[2] / ".programs/bin"
BUCKET, WORKERS = "scancp", 2
_QUIET = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "DO_NOT_TRACK": "1",
    "MINIO_UPDATE": "off",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # A dozen processes share this machine, so those that are idle keep still.
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


class Stack:
    """The servers. Each process has a folder of its own, so the workers meet the flow only in MinIO.

    Attributes:
        access: The variables that lead a command to the stack.
        servers: By name, in the order of their start.
    """

    def __init__(self, folder: Path, logs: Path, hook: Webhook, settings: Mapping[str, str]) -> None:
        self.folder, self.logs, self.hook = folder, logs, hook
        minio = shutil.which("minio") or shutil.which("minio", path=PROGRAMS)
        if not minio:
            raise NotInstalledError(
                "needs MinIO: micromamba create --prefix ./.programs --channel conda-forge minio-server"
            )
        database, prefect, s3, console, scheduler = _free_ports(5)
        self.ui, self.console = f"http://127.0.0.1:{prefect}", f"http://127.0.0.1:{console}"
        self.scheduler, endpoint, key = (
            f"tcp://127.0.0.1:{scheduler}",
            f"http://127.0.0.1:{s3}",
            secrets.token_hex(8),
        )
        storage = {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": "scancp", "AWS_SECRET_ACCESS_KEY": key}
        self.access = storage | {"PREFECT_API_URL": f"{self.ui}/api", "SCANCP_NOTIFY": hook.url}
        self.api = httpx.Client(base_url=f"{self.ui}/api", timeout=30, trust_env=False)
        self.s3 = S3FileSystem(key="scancp", secret=key, endpoint_url=endpoint, use_listings_cache=False)
        theirs = ("AWS_", "DASK_", "MINIO_", "PG", "PREFECT_", "SCANCP_")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
        self._environment = inherited | _QUIET | dict(settings)
        self.servers: dict[str, Process] = {}

        (folder / "PostgreSQL").mkdir()
        command, user = new_postgresql(folder / "PostgreSQL", database)
        self._add("PostgreSQL", command, {}, is_ready=lambda: connect(database).close() is None, user=user)
        self._add(
            "MinIO",
            [minio, "server", "data", f"--address=127.0.0.1:{s3}", f"--console-address=127.0.0.1:{console}"],
            {"MINIO_ROOT_USER": "scancp", "MINIO_ROOT_PASSWORD": key},
            is_ready=lambda: httpx.get(f"{endpoint}/minio/health/cluster", trust_env=False).is_success,
        )
        url = f"postgresql+asyncpg://scancp:{PASSWORD}@127.0.0.1:{database}/postgres"
        self._add(
            "Prefect",
            [BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", prefect],
            {
                "PREFECT_SERVER_DATABASE_CONNECTION_URL": url,
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "Prefect/ui"),
                "PREFECT_API_URL": f"{self.ui}/api",
            },
            is_ready=lambda: self.api.get("/ready").is_success,
        )
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self._add(
            "scheduler",
            [BIN / "dask", "scheduler", "--port", scheduler, *loopback],
            {},
            is_ready=lambda: socket.create_connection(("127.0.0.1", scheduler), 5).close() is None,
        )
        for number in range(1, WORKERS + 1):
            command = [BIN / "dask", "worker", self.scheduler, "--nthreads", 1, "--no-nanny", *loopback]
            self._add(f"worker-{number}", command, storage)

    def command(self, name: str, *words: object) -> Process:
        """A command of scancp that uses the stack."""
        return self._process(name, [BIN / "scancp", *words], self.access)

    def serve(self, *words: object) -> str:
        """Serve a job, and give the id of its deployment."""
        path = "/deployments/name/scancp/example"
        self.servers["serve"] = self.command("serve", "serve", *words, "--name", "example")
        self.servers["serve"].is_ready = lambda: self.api.get(path).json()["status"] == "READY"
        self.revive()
        return self.api.get(path).json()["id"]

    def revive(self, meanwhile: Callable[[], object] = lambda: None) -> None:
        """Start each server that does not run, as systemd would, and wait for it."""
        for server in self.servers.values():
            if not server.is_alive():
                server.start()
                server.wait_until_ready(meanwhile)

    def stop(self) -> None:
        self.api.close()
        for server in reversed(self.servers.values()):
            server.stop()

    def _add(self, name: str, command: list, environment: dict[str, str], **options: object) -> None:
        self.servers[name] = self._process(name, command, environment, **options)

    def _process(self, name: str, command: list, environment: dict[str, str], **options: object) -> Process:
        log = self.logs / f"{name}.log"
        return Process(name, command, self.folder / name, self._environment | environment, log, **options)


@contextmanager
def running_stack(
    logs: Path | None = None, settings: Mapping[str, str] = {}, waits: Mapping[str, int] = {}
) -> Iterator[Stack]:
    """A new stack with the shipped automations. Nothing is left of it afterwards but the `logs`."""
    with ExitStack() as exits:
        for number in (signal.SIGTERM, signal.SIGHUP):
            exits.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        folder = Path(exits.enter_context(TemporaryDirectory(prefix="scancp-stack-")))
        folder.chmod(0o711)  # PostgreSQL may run as another user.
        stack = Stack(folder, logs or folder, exits.enter_context(Webhook()), settings)
        exits.callback(stack.stop)
        stack.revive()
        stack.s3.mkdir(BUCKET)
        create_automations(stack.api, stack.hook.url, "failures.yaml", waits)
        yield stack


def _free_ports(count: int) -> set[int]:
    ports: set[int] = set()
    while len(ports) < count:
        ports.add(free_port())
    return ports
