"""The output of `cargo bench`: the bench lines of libtest or criterion, and criterion's own report."""

import re
from collections.abc import Iterator

from scancp._reading.benchmarks.results import Measurement, Run
from scancp._reading.benchmarks.units import conversion

NAME = "cargo bench"

_UNIT = "ns/iter"
_BENCH_LINE = r"test (?P<test>.+?) +\.\.\. +bench: +(?P<cost>[\d,.]+) (?P<per_iteration>\S+)"
_ESTIMATES = r"time: +\[[\d.]+ \w+ (?P<estimate>[\d.]+) (?P<time_unit>\w+) [\d.]+ \w+\]"
# criterion gives a long name a line of its own. cargo names each program on standard error.
_REPORT = rf"(?P<id>\S.*?)(?:\r?\n)? *(?<= ){_ESTIMATES}"
_PROGRAM = r" +Running .*?(?P<program>[\w-]+)-[0-9a-f]{16}"
_LINE = re.compile(rf"(?m)^(?:{_BENCH_LINE}|{_PROGRAM}|{_REPORT})")
_MARK = re.compile(rf"(?m)^{_BENCH_LINE}|{_ESTIMATES}")


def recognises(head: str) -> bool:
    return bool(_MARK.search(head))


def parse(text: str) -> Iterator[Run]:
    """A benchmark that comes again starts the next run."""
    run: dict[tuple[str, str], Measurement] = {}
    program = ""
    for line in _LINE.finditer(text):
        if line["program"]:
            program = line["program"]
            continue
        measurement = _measurement(line, program)
        if (program, measurement.name) in run:
            yield Run(tuple(run.values()))
            run = {}
        run[program, measurement.name] = measurement
    yield Run(tuple(run.values()))


def _measurement(line: re.Match[str], program: str) -> Measurement:
    if line["test"]:
        return Measurement(
            line["test"], line["per_iteration"], float(line["cost"].replace(",", "")), scope=program
        )
    factor = conversion(line["time_unit"], _UNIT)  # criterion picks a unit to suit each value.
    unit = _UNIT if factor else line["time_unit"]
    return Measurement(line["id"].strip(), unit, float(line["estimate"]) * (factor or 1), scope=program)
