"""The flow, as a whole process, beside the bare library."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd
import psutil

from benchmarks.timing import Table, best_times, drifting_series, main
from scancp._scan.fit.solvers import usable_cores
from scancp._scan.settings import ScanSettings
from scancp._storage.folder import Folder
from scancp_pipeline.tasks.cache.batch import stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.fit_windows import plan_fit

SERIES = 1_000
LENGTH = 2_000
LONG = 1_000_000
SERVER_SECONDS = 180

SCANCP = str(Path(sys.executable).with_name("scancp"))
LIBRARY = """
import sys, pandas as pd, scancp
results = scancp.scan_cp_multi_async(pd.read_parquet(sys.argv[1]).set_index("time"), parallel=True)
print(pd.concat(result.to_frame() for result in results.values()).to_string())
"""
# Runs a command, and then names the modules that it loaded.
IMPORTS = "import sys; from scancp_pipeline.cli.main import main; assert not main(); print(*sys.modules)"


class Cost(NamedTuple):
    """Wall seconds, and the peak resident bytes of a command's own process and of all its processes."""

    seconds: float
    own: int
    total: int


def measure(series: int = SERIES, long: int = LONG) -> list[Table]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        with prefect_server(folder) as environment:
            fleet = beside_the_library(folder, environment, series)
        return [fleet, two_workers(folder, long)]


def beside_the_library(folder: Path, environment: dict[str, str], series: int) -> Table:
    fleet, out = write_fleet(folder, series), folder / "out"
    cost([SCANCP, "run", write_fleet(folder, 2), "--out", folder / "warm-up"], environment)
    library, flow = [], []
    for turn in range(3):
        library.append(cost([sys.executable, "-c", LIBRARY, fleet]).seconds)
        flow.append(cost([SCANCP, "run", fleet, "--out", out / str(turn)], environment).seconds)

    start = time.perf_counter()
    rerun = [sys.executable, "-c", IMPORTS, "run", fleet, "--out", out / "0"]
    printed = subprocess.run(rerun, env=environment, check=True, capture_output=True, text=True).stdout
    cached, modules = time.perf_counter() - start, printed.splitlines()[-1].split()
    heavy = " and ".join(name for name in ("torch", "distributed") if name in modules)

    times = {"`scan_cp_multi_async(Y, parallel=True)`": min(library), "`scancp run`": min(flow)}
    times["`scancp run` again, all cached"] = cached
    method = (
        f"{series:,} series of {LENGTH:,} samples from Parquet to a printed table, with Lightning on "
        f"{usable_cores()} cores. Whole processes, best of three. The flow reports to a running Prefect "
        "server on the same cores, starts its own Dask cluster, and also stores the decomposition and the "
        "report. The library shares only its fits among the cores. "
        f"The cached run imported {heavy or 'neither torch nor distributed, so it had no cluster'}."
    )
    rows = [(name, f"{seconds:.1f}", f"{seconds / min(library):.2f}") for name, seconds in times.items()]
    return Table("A fleet through the flow", method, ("Run", "Seconds", "Times the library"), rows)


def two_workers(folder: Path, samples: int) -> Table:
    cache = Cache(Folder.at(str(folder / "fit")))
    batch = stage_series({"y": pd.Series(drifting_series(samples), name="y")}, cache)

    def fit(workers: Workers) -> None:
        plan = plan_fit(cache, batch, ScanSettings(), [], refresh=True)
        list(workers.spread([partial(job, cache) for job, _ in plan.jobs]))

    with ExitStack() as stack:
        clusters = [stack.enter_context(closing(Workers(None, count))) for count in (1, 2)]
        times = best_times(*(partial(fit, workers) for workers in clusters), repeats=5)
    rows = [(count, f"{each:.2f}", f"{times[0] / each:.2f}") for count, each in enumerate(times, start=1)]
    method = f"The flow's fit stage, with Lightning, on {samples:,} samples. Best wall time of five, warm."
    return Table("The fit on Dask", method, ("Workers", "Seconds", "Speed-up"), rows)


def write_fleet(folder: Path, count: int) -> Path:
    columns = {f"s{seed}": drifting_series(LENGTH, seed=seed) for seed in range(count)}
    file = folder / f"fleet-{count}.parquet"
    pd.DataFrame({"time": pd.date_range("2024", periods=LENGTH, freq="h"), **columns}).to_parquet(file)
    return file


def cost(command: Sequence[object], environment: dict[str, str] | None = None) -> Cost:
    own = total = 0
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.DEVNULL) as process:
        watched = psutil.Process(process.pid)
        while process.returncode is None:
            with suppress(psutil.NoSuchProcess):
                sizes = [each.memory_info().rss for each in (watched, *watched.children(recursive=True))]
                own, total = max(own, sizes[0]), max(total, sum(sizes))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Cost(time.perf_counter() - start, own, total)


@contextmanager
def prefect_server(folder: Path) -> Iterator[dict[str, str]]:
    """Run a server on loopback. Gives the environment that leads to it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {"PREFECT_HOME": str(folder), "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    command = [sys.executable, "-m", "prefect", "server", "start", "--no-ui", "--port", str(port)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + SERVER_SECONDS
            while not _listens(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("The Prefect server did not start.")
                time.sleep(0.2)
            yield environment | {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}
        finally:
            server.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


if __name__ == "__main__":
    main(measure)
