"""hyperfine's JSON, from `--export-json`."""

from collections.abc import Iterator
from typing import Any

from scancp._reading.benchmarks.results import Measurement, Run
from scancp._reading.benchmarks.tools.documents import has_keys, objects

NAME = "hyperfine"


def recognises(head: str) -> bool:
    return has_keys(head, "results", "command", "mean", "stddev")


def parse(text: str) -> Iterator[Run]:
    for run in objects(text):
        yield Run(tuple(map(_measurement, run["results"])))


def _measurement(result: Any) -> Measurement:
    times = result.get("times") or [result.get("median", result["mean"])]
    parameters = ", ".join(
        f"{key}={value}" for key, value in sorted((result.get("parameters") or {}).items())
    )
    return Measurement.of(result["command"], "s", times, parameters)
