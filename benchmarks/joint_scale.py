"""A joint job of many series, as a whole run: its time, its use of the cores, and each process's memory."""

import json
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from benchmarks.pipeline_speed import SCANCP, prefect_server
from benchmarks.timing import Table, main
from scancp._scan.fit.solvers import usable_cores

SIZES = (500, 5000)
LENGTH = 2000
FILE_SERIES = 100
SHIFT = 0.5  # deviations, in every series
POLL_SECONDS = 0.2


def write_fleet(folder: Path, series: int) -> Path:
    fleet = folder / f"fleet-{series}"
    fleet.mkdir()
    times = pd.date_range("2025-01-01", periods=LENGTH, freq="min", name="time")
    for first in range(0, series, FILE_SERIES):
        values = np.random.default_rng(first).normal(size=(LENGTH, FILE_SERIES))
        values[LENGTH // 2 :] += SHIFT
        names = [f"series_{first + number}" for number in range(FILE_SERIES)]
        pd.DataFrame(values, times, names).reset_index().to_parquet(fleet / f"{first:05}.parquet")
    return fleet


def run(folder: Path, series: int, environment: dict[str, str]) -> list[object]:
    command = [SCANCP, "run", write_fleet(folder, series), "--mode", "sync", "--solver", "lstsq", "--json"]
    peaks: dict[int, int] = {}
    seconds: dict[int, float] = {}
    start = time.perf_counter()
    with (printed := folder / f"{series}.json").open("w") as file:
        flow = psutil.Popen([*command, "--out", folder / f"out-{series}"], env=environment, stdout=file)
        while flow.poll() is None:
            with suppress(psutil.Error):
                for process in [flow, *flow.children(recursive=True)]:
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
                    seconds[process.pid] = sum(process.cpu_times()[:2])
            time.sleep(POLL_SECONDS)
    if flow.returncode:
        raise subprocess.CalledProcessError(flow.returncode, command)
    wall, cpu = time.perf_counter() - start, sum(seconds.values())
    found = sorted({row["index"] for row in json.loads(printed.read_text())})
    memory = [f"{peak / 1e6:.0f}" for peak in (peaks.pop(flow.pid), max(peaks.values()))]
    return [f"{series:,}", f"{wall:.0f}", f"{cpu:.0f}", f"{cpu / wall:.1f}", *memory, found]


def measure(sizes: tuple[int, ...] = SIZES) -> list[Table]:
    with TemporaryDirectory() as name, prefect_server(Path(name)) as environment:
        rows = [run(Path(name), series, environment) for series in sizes]
    method = (
        f"`scancp run --mode sync --solver lstsq` on {usable_cores()} cores, from Parquet files of "
        f"{FILE_SERIES} series of {LENGTH:,} samples. All shift by {SHIFT}σ at {LENGTH // 2}. "
        "Memory is the peak resident size."
    )
    header = ["Series", "Seconds", "CPU seconds", "Cores busy", "Flow, MB", "Largest worker, MB", "Found"]
    return [Table("A large joint job", method, header, rows)]


if __name__ == "__main__":
    main(measure)
