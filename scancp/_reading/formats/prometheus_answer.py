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

# The query engine's remarks on a query. Any other warning may be the storage's report of missing data, and
# "3 more warning annotations omitted" may stand for such a report.
_HARMLESS = re.compile(r"PromQL (?:info|warning): |\d+ more info annotations omitted$")

ACCEPTING = "If that warning leaves no data out, pass some of its words to --accept-warnings."


def unknown_warning(answer: Mapping[str, Any], accepted: str | None) -> str | None:
    """The first warning that is not known to be harmless, and does not match the pattern `accepted`."""
    for text in map(str, answer.get("warnings") or ()):
        if not (_HARMLESS.match(text) or (accepted and re.search(accepted, text))):
            return text or "(no text)"
    return None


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
