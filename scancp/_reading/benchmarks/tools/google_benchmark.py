"""Google Benchmark's JSON, from `--benchmark_out` or `--benchmark_format=json`."""

from collections import defaultdict
from collections.abc import Iterator
from posixpath import basename
from typing import Any

from scancp._reading.benchmarks.results import Measurement, Run, as_commit, as_time
from scancp._reading.benchmarks.tools.documents import has_keys, objects

NAME = "Google Benchmark"


def recognises(head: str) -> bool:
    return has_keys(head, "benchmarks", "real_time", "time_unit") or has_keys(head, "context", "num_cpus")


def parse(text: str) -> Iterator[Run]:
    for run in objects(text):
        context = run.get("context") or {}
        rows = defaultdict(list)
        for row in run["benchmarks"]:
            # Other aggregates, such as a deviation or a fitted complexity, are no timings.
            if row.get("aggregate_name") in (None, "median") and "real_time" in row:
                rows[row.get("run_name", row["name"])].append(row)
        program = basename(context.get("executable", "").replace("\\", "/"))
        yield Run(
            tuple(_measurement(name, own, program) for name, own in rows.items()),
            commit=as_commit(context.get("commit")),  # From --benchmark_context=commit=HASH.
            started=as_time(context.get("date")),
            machine=str(context.get("host_name", "")),
        )


def _measurement(name: str, rows: list[Any], program: str) -> Measurement:
    """The median is used only where the repetitions themselves were not reported."""
    repetitions = [row for row in rows if "aggregate_name" not in row] or rows
    times = (row["real_time"] for row in repetitions if not (row.get("error_occurred") or row.get("skipped")))
    return Measurement.of(name, rows[0].get("time_unit", "ns"), times, program)
