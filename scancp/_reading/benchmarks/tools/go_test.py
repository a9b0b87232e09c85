"""The output of `go test -bench`, in Go's benchmark data format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from scancp._reading.benchmarks.results import Measurement, Run, as_commit, as_time

NAME = "go test -bench"

_NUMBER = r"(?:[-+]?[\d.]+(?:e[-+]?\d+)?|NaN|[-+]Inf)"
_NAME = r"Benchmark(?![a-z])\S*"
_RESULT = re.compile(rf"(?:{_NAME})?\s+\d+((?:\s+{_NUMBER} [^\s\d]\S*)+)\s*")
_STARTS = re.compile(rf"({_NAME})(?:\s|$)")
_MARK = re.compile(rf"(?m)^(?:{_NAME}\s+\d+\s+{_NUMBER} \S+/op\b|goos: \w+\s+goarch: )")
_SETTING = re.compile(r"([a-z][^\s:A-Z]*):\s+(.*)")
_END = re.compile(r"(?:PASS|FAIL|ok)(?:\s|$)")
_HOSTED = re.compile(r"(?:github\.com|codeberg\.org)/[\w.-]+/[\w.-]+")
_TIME = "ns/op"
_THROUGHPUT = "MB/s"  # follows from the time


@dataclass
class _Output:
    """The lines of one run, as far as they have been read."""

    settings: dict[str, str]
    repetitions: dict[tuple[str, str], dict[str, list[str]]] = field(default_factory=dict)

    def as_run(self) -> Run:
        hosted = _HOSTED.match(self.settings.get("pkg", ""))
        return Run(
            tuple(
                Measurement.of(name if unit == _TIME else f"{name} {unit}", unit, values, package)
                for (package, name), units in self.repetitions.items()
                for unit, values in units.items()
                if unit != _THROUGHPUT
            ),
            commit=as_commit(self.settings.get("commit")),
            committed=as_time(self.settings.get("commit-time")),
            environment="/".join(filter(None, map(self.settings.get, ("goos", "goarch")))),
            repository=f"https://{hosted[0]}" if hosted else "",
        )


def recognises(head: str) -> bool:
    return bool(_MARK.search(head))


def parse(text: str) -> Iterator[Run]:
    """`-count` repeats a benchmark line after line. One that comes again later starts the next run."""
    settings: dict[str, str] = {}
    output = _Output({})
    name = ""
    repeating = None
    for line in text.splitlines():
        # What a benchmark prints comes between its name and its result.
        if starts := _STARTS.match(line):
            name = starts[1]
        if name and (result := _RESULT.fullmatch(line)):
            key = (settings.get("pkg", ""), name)
            other_commit = settings.get("commit") != output.settings.get("commit")
            if output.repetitions and (other_commit or (key in output.repetitions and key != repeating)):
                yield output.as_run()
                output = _Output({})
            output.settings = output.settings or dict(settings)
            fields = result[1].split()
            for value, unit in zip(fields[::2], fields[1::2], strict=True):
                output.repetitions.setdefault(key, {}).setdefault(unit, []).append(value)
            repeating = key
            name = ""
        elif setting := _SETTING.fullmatch(line):
            settings[setting[1]] = setting[2].strip()
            repeating = None if setting[1] == "goos" else repeating
        elif _END.match(line):
            repeating = None
    yield output.as_run()
