"""pytest-benchmark's JSON, from `--benchmark-json` or `--benchmark-autosave`."""

from collections.abc import Iterator
from typing import Any

from scancp._reading.benchmarks.results import Measurement, Run, as_commit, as_number, as_time, median_error
from scancp._reading.benchmarks.tools.documents import has_keys, objects

NAME = "pytest-benchmark"


def recognises(head: str) -> bool:
    return has_keys(head, "machine_info", "benchmarks") or has_keys(head, "benchmarks", "fullname", "stats")


def parse(text: str) -> Iterator[Run]:
    for run in objects(text):
        commit = run.get("commit_info") or {}
        machine = run.get("machine_info") or {}
        version = ".".join(str(machine.get("python_version", "")).split(".")[:2])
        platform = [*map(machine.get, ("system", "machine", "python_implementation")), version]
        yield Run(
            tuple(map(_measurement, run["benchmarks"])),
            commit=as_commit(commit.get("id")),
            dirty=bool(commit.get("dirty")),
            committed=as_time(commit.get("time")),
            started=as_time(run.get("datetime")),
            machine=str(machine.get("node", "")),
            environment=" ".join(filter(None, platform)),
        )


def _measurement(benchmark: Any) -> Measurement:
    name = benchmark["name"]
    stats = benchmark["stats"]
    return Measurement(
        name,
        "s",
        as_number(stats["median"] if "median" in stats else stats["mean"]),
        median_error(stats.get("iqr", 0), stats.get("rounds", 1)),
        scope=benchmark.get("fullname", "").removesuffix(name).removesuffix("::"),
    )
