"""What every benchmark tool's output is read into."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

# The standard error of the median of n normal samples is this many interquartile ranges, over the root of n.
MEDIAN_ERROR = 0.929

COMMIT = re.compile(r"[0-9a-f]{7,64}")


@dataclass(frozen=True)
class Measurement:
    """One benchmark's result in one run.

    Attributes:
        name: What the tool calls the benchmark.
        unit: As the tool writes it. Empty if it does not say.
        value: The median of the repetitions, or NaN if the benchmark failed.
        error: The standard error of that median, or 0 if the repetitions are not known.
        scope: What tells it from another benchmark of the same name, such as its module.
        better: "lower" or "higher", if the tool says so. Otherwise the unit decides.
    """

    name: str
    unit: str
    value: float
    error: float = 0.0
    scope: str = ""
    better: str | None = None

    @classmethod
    def of(cls, name: str, unit: str, repetitions: Iterable[Any], scope: str = "") -> "Measurement":
        """Summarise repetitions. Those that are null or not finite have failed."""
        values = np.array([as_number(each) for each in repetitions])
        values = values[np.isfinite(values)]
        if len(values) < 2:
            return cls(name, unit, float(values[0]) if len(values) else math.nan, scope=scope)
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        return cls(name, unit, float(median), median_error(high - low, len(values)), scope)


@dataclass(frozen=True)
class Run:
    """One execution of a suite. What the format does not give is empty.

    Attributes:
        measurements: A result for each benchmark.
        commit: The hash of the commit that was measured.
        dirty: Whether the code had changes beyond that commit.
        committed: The commit's time.
        started: The run's time.
        machine: The host's name.
        environment: What makes results unlike others, such as the platform or the interpreter.
        repository: The web address of the project's repository.
        path: The file that holds it, within the folder of all the files.
    """

    measurements: tuple[Measurement, ...]
    commit: str = ""
    dirty: bool = False
    committed: datetime | None = None
    started: datetime | None = None
    machine: str = ""
    environment: str = ""
    repository: str = ""
    path: str = ""


def median_error(interquartile_range: float, count: int) -> float:
    """The standard error of the median of `count` repetitions."""
    return float(MEDIAN_ERROR * interquartile_range / math.sqrt(max(count, 1)))


def as_number(value: Any) -> float:
    """A result as a float. Tools write a failure as null, "NaN" or an infinity."""
    number = math.nan if value is None else float(value)
    return number if math.isfinite(number) else math.nan


def as_commit(value: object) -> str:
    """A commit's hash, or nothing for a placeholder such as "unversioned"."""
    text = str(value).strip().lower()
    return text if COMMIT.fullmatch(text) else ""


def as_time(value: object) -> datetime | None:
    """A time in ISO 8601, or in milliseconds since 1970. One without a zone is taken to be in UTC."""
    try:
        if isinstance(value, int | float):
            return datetime.fromtimestamp(value / 1000, UTC)
        moment = datetime.fromisoformat(str(value).replace("/", "-"))
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (OSError, OverflowError, ValueError):
        return None
