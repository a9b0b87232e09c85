"""Incremental runs: python -m benchmarks.incremental [--files SERIES] [--prometheus SERIES]"""

import argparse
import resource
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

import scancp
from benchmarks import local_servers
from benchmarks.fleet_nights import LENGTH, NIGHT, one_series, size, write_night
from benchmarks.pipeline_speed import SCANCP, cost, prefect_server
from benchmarks.skipping import skip
from benchmarks.timing import Table, main

SERIES = 10_000
FEWEST_SERIES = 8  # in the run that measures start-up. They make each worker import Lightning.
SMALLER = 10  # times fewer series, for the growth of the flow's memory
HISTORY_MINUTES = 600
INTERVAL_MINUTES = 5
RUNS = 3
COLUMNS = ("Seconds", "CPU seconds", "The flow's peak MB", "Series scanned", "MB written")


class Run(NamedTuple):
    """What a run cost. Its CPU time is that of the flow and its workers, without the servers."""

    seconds: float
    cpu: float
    memory: int
    scanned: int
    written: int

    def cells(self) -> tuple[str, ...]:
        numbers = (self.seconds, self.cpu, self.memory / 1e6, self.scanned, self.written / 1e6)
        return tuple(f"{number:,.0f}" for number in numbers)


def run(arguments: Sequence[object], out: Path, environment: dict[str, str]) -> Run:
    cpu = _cpu_of_children()
    stored = size(out)
    spent = cost([SCANCP, "run", *arguments, "--out", out, "--incremental"], environment)
    scanned = scancp.open_run(out).manifest.series_fitted
    return Run(spent.seconds, _cpu_of_children() - cpu, spent.own, scanned, size(out) - stored)


def two_runs(folder: Path, count: int, environment: dict[str, str]) -> list[Run]:
    runs = []
    for first in (0, NIGHT):
        write_night(folder / f"in-{count}", count, first)
        runs.append(run([folder / f"in-{count}"], folder / f"out-{count}", environment))
    return runs


def from_files(folder: Path, count: int, environment: dict[str, str]) -> Table:
    write_night(folder / "few", FEWEST_SERIES, 0)
    start_up = [run([folder / "few"], folder / f"few-{turn}", environment) for turn in range(2)][-1]
    small = two_runs(folder, count // SMALLER, environment)
    first, second = two_runs(folder, count, environment)
    runs = {
        f"Start-up: {FEWEST_SERIES} series": start_up,
        f"{count // SMALLER:,} series, first run": small[0],
        f"{count // SMALLER:,} series, next run": small[1],
        f"{count:,} series, first run": first,
        f"{count:,} series, next run": second,
    }
    cpu = (second.cpu - start_up.cpu) / (first.cpu - start_up.cpu)
    wall = (second.seconds - start_up.seconds) / (first.seconds - start_up.seconds)
    method = (
        f"`scancp run --incremental` with its defaults, once, on Parquet files of {LENGTH:,} samples a "
        f"series. For the next run every file drops and gains {NIGHT / LENGTH:.0%}, and so is read again. "
        f"Net of start-up, the next run of {count:,} series took {wall:.0%} of the first one's time, and "
        f"{cpu:.0%} of its CPU time."
    )
    rows = [(name, *each.cells()) for name, each in runs.items()]
    return Table("A run that adds 3%", method, ("", *COLUMNS), rows)


def from_prometheus(folder: Path, count: int, environment: dict[str, str]) -> Table:
    minutes = HISTORY_MINUTES + RUNS * INTERVAL_MINUTES
    times = pd.date_range("2025", periods=minutes + 1, freq="min", tz="UTC")
    history = {
        f'load{{host="{seed}"}}': pd.Series(one_series(seed)[0][: len(times)].round(3), times)
        for seed in range(count)
    }
    rows = []
    with local_servers.prometheus(history) as port:
        query = [f"prometheus+http://127.0.0.1:{port}", "--query", "load", "--since", times[0].isoformat()]
        for number, until in enumerate(times[HISTORY_MINUTES::INTERVAL_MINUTES]):
            spent = run([*query, "--until", until.isoformat()], folder / "watched", environment)
            rows.append(
                (f"{number * INTERVAL_MINUTES} minutes later" if number else "First run", *spent.cells())
            )
    method = (
        f"{count:,} series with a sample a minute and {HISTORY_MINUTES // 60} hours of history, in a real "
        "Prometheus on the same cores. Whole processes with the defaults, start-up included."
    )
    return Table("Every five minutes from Prometheus", method, ("", *COLUMNS), rows)


def measure(files: int = SERIES, prometheus: int = SERIES) -> list[Table]:
    with TemporaryDirectory() as name, prefect_server(Path(name)) as environment:
        parts = {from_prometheus: prometheus, from_files: files}
        try:
            return [part(Path(name), count, environment) for part, count in parts.items() if count]
        except local_servers.NotInstalledError as error:
            skip(str(error))


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.incremental", description=__doc__)
    for source in ("files", "prometheus"):
        parser.add_argument(
            f"--{source}", type=int, default=SERIES, metavar="SERIES", help="0 leaves it out."
        )
    main(partial(measure, **vars(parser.parse_args())))
