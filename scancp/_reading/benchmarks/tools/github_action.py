"""The history that github-action-benchmark keeps: `data.js`, or the same as an external JSON file."""

import re
from collections.abc import Iterator

from scancp._reading.benchmarks.results import Measurement, Run, as_commit, as_number, as_time
from scancp._reading.benchmarks.tools.documents import documents, has_keys

NAME = "github-action-benchmark"

_ASSIGNMENT = re.compile(r"\s*window\.BENCHMARK_DATA\s*=")
_BETTER = {"customBiggerIsBetter": "higher", "customSmallerIsBetter": "lower"}


def recognises(head: str) -> bool:
    return bool(_ASSIGNMENT.match(head)) or has_keys(head, "entries", "commit", "benches")


def parse(text: str) -> Iterator[Run]:
    assignment = _ASSIGNMENT.match(text)
    for data in documents(text[assignment.end() :] if assignment else text):
        for suite, runs in data["entries"].items():
            for run in runs:
                better = _BETTER.get(run.get("tool"))
                yield Run(
                    tuple(
                        Measurement(
                            each["name"], each.get("unit", ""), as_number(each["value"]), better=better
                        )
                        for each in run["benches"]
                    ),
                    commit=as_commit(run["commit"].get("id")),
                    # The commit's timestamp can be its author's, which a rebase leaves out of order.
                    started=as_time(run.get("date")) or as_time(run["commit"].get("timestamp")),
                    environment=suite,
                    repository=str(data.get("repoUrl", "")),
                )
