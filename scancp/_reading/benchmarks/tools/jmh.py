"""JMH's JSON, from `-rf json`: a list with an entry a benchmark."""

from collections.abc import Iterator
from typing import Any

from scancp._reading.benchmarks.results import Measurement, Run
from scancp._reading.benchmarks.tools.documents import documents, has_keys

NAME = "JMH"


def recognises(head: str) -> bool:
    return has_keys(head, "benchmark", "primaryMetric")


def parse(text: str) -> Iterator[Run]:
    for document in documents(text):
        for entries in document if all(isinstance(each, list) for each in document) else [document]:
            yield from _runs(entries)


def _runs(entries: list[Any]) -> Iterator[Run]:
    """A list that has a benchmark twice was joined from several runs."""
    run: dict[tuple[str, str], Measurement] = {}
    for measurement in map(_measurement, entries):
        if (measurement.name, measurement.scope) in run:
            yield Run(tuple(run.values()))
            run = {}
        run[measurement.name, measurement.scope] = measurement
    yield Run(tuple(run.values()))


def _measurement(entry: Any) -> Measurement:
    metric = entry["primaryMetric"]
    parameters = ", ".join(f"{key}={value}" for key, value in sorted((entry.get("params") or {}).items()))
    name = f"{entry['benchmark']}({parameters})" if parameters else entry["benchmark"]
    threads = entry.get("threads", 1)
    scope = entry.get("mode", "") + f" {threads} threads" * (threads != 1)
    # The mode "sample" has a histogram in place of the iterations.
    iterations = [score for fork in metric.get("rawData") or [] for score in fork] or [metric["score"]]
    return Measurement.of(name, metric["scoreUnit"], iterations, scope)
