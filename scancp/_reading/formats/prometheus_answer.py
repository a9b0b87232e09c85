"""Understand the answer to a range query of Prometheus, live or saved."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from scancp._errors import InputError
from scancp._reading.formats.metrics import Samples
from scancp._reading.series_labels import notation
from scancp._reading.table import listing

RISES_A_RESET = 20  # a counter starts again far less often than it rises, and a gauge falls about as often

# The engine's remarks on a query. Any other warning comes from the storage.
_ANNOTATION = re.compile(r"PromQL (?:info|warning)")
_FAILURE = re.compile(
    r"(?i)remote|\brpc\b|error|fail|partial|incomplete|truncat|drop|skip|missing|limit|exceed|time(?:d |)out"
    r"|unavailable|unreachable|unhealthy|refused|reset|abort|cancel|\b(?:eof|down|dial|not?|cannot|unable|5\d\d)\b"
)


def why_partial(answer: Mapping[str, Any]) -> str | None:
    """What shows that a successful answer lacks some data, such as a warning that a remote store failed."""
    if answer.get("isPartial"):
        return "it says so itself"
    warnings = map(str, answer.get("warnings") or ())
    return next((text for text in warnings if _FAILURE.search(text) and not _ANNOTATION.match(text)), None)


def matrix(answer: Mapping[str, Any]) -> Iterator[tuple[dict[str, str], Samples]]:
    """Each series' labels and points."""
    if answer["status"] != "success":
        raise InputError(f"Prometheus answered with an error: {answer.get('error')}. Correct the query.")
    if answer["data"]["resultType"] != "matrix":
        raise InputError("it is Prometheus' answer for one instant. Save that of /api/v1/query_range.")
    for series in answer["data"]["result"]:
        if series.get("histograms"):
            raise InputError(
                f"{notation(series['metric'])} is a histogram. Ask for its histogram_quantile()."
            )
        if points := series["values"]:
            yield series["metric"], Samples.of([point[0] for point in points], [point[1] for point in points])


def remarks(answer: Mapping[str, Any]) -> list[str]:
    """What the server said beside its answer."""
    said = [*(answer.get("warnings") or ()), *(answer.get("infos") or ())]
    return [f"Prometheus warns: {text}" for text in said]


def counter_doubts(series: Mapping[str, Samples]) -> list[str]:
    """A doubt about the series that only rise, whose level says nothing."""
    counters = [name for name, samples in series.items() if _is_counter(name, samples)]
    doubt = f"{listing(counters)} may be a raw counter, which only rises: ask for its rate() instead"
    return [doubt] * bool(counters)


def _is_counter(name: str, samples: Samples) -> bool:
    steps = np.diff(samples.values[np.isfinite(samples.values)])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return name.partition("{")[0].endswith("_total") or bool(rises >= RISES_A_RESET * (falls or 1))
