"""The results folder of airspeed velocity: a JSON file for each commit and environment, in format 1 or 2."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from scancp._reading.benchmarks.results import Measurement, Run, as_commit, as_number, as_time, median_error
from scancp._reading.benchmarks.tools.documents import has_keys, objects

NAME = "asv"
COMPANIONS = ("benchmarks.json", "machine.json")  # lie among the results, and hold none

_UNITS = {"mem": "bytes", "peakmem": "bytes", "track": ""}  # by a benchmark's prefix. The others are timed.


def recognises(head: str) -> bool:
    return has_keys(head, "commit_hash", "results") or has_keys(head, "results", "requirements", "params")


def parse(text: str) -> Iterator[Run]:
    for run in objects(text):
        measurements: list[Measurement] = []
        for name, entry in run["results"].items():
            if "result_columns" in run:
                entry = dict(zip(run["result_columns"], entry, strict=False))
            measurements += _measurements(name, entry if isinstance(entry, dict) else {"result": entry})
        yield Run(
            tuple(measurements),
            commit=as_commit(run["commit_hash"]),
            committed=as_time(run.get("date")),
            machine=str((run.get("params") or {}).get("machine", "")),
            environment=str(run.get("env_name") or run.get("python") or ""),
        )


def _measurements(name: str, entry: dict[str, Any]) -> Iterator[Measurement]:
    """A benchmark has a result for each combination of its parameters."""
    unit = _UNITS.get(name.rpartition(".")[2].partition("_")[0], "s")
    combinations = list(product(*entry.get("params") or []))

    def column(key: str) -> list[Any]:
        cells = entry.get(key)
        return cells if isinstance(cells, list) else [cells] * len(combinations)

    columns = map(column, ("result", "stats_q_25", "stats_q_75", "stats_repeat"))
    for parameters, result, low, high, repeats in zip(combinations, *columns, strict=True):
        yield Measurement(
            f"{name}({', '.join(parameters)})" if parameters else name,
            unit,
            as_number(result),
            0.0 if None in (low, high, repeats) else median_error(high - low, repeats),
        )
