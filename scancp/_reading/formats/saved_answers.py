"""Read the JSON with which Prometheus, Graphite, CloudWatch and Datadog answer."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scancp._errors import InputError
from scancp._reading.formats.metrics import Samples, as_table
from scancp._reading.formats.prometheus_answer import (
    ACCEPTING,
    counter_doubts,
    matrix,
    remarks,
    unknown_warning,
)
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import METRIC, SeriesLabels, notation
from scancp._reading.table import Table, quote


class Named(NamedTuple):
    """A series of an answer. Its possible `names` go from the plainest to the fullest."""

    names: tuple[str, ...]
    labels: SeriesLabels
    samples: Samples


def read_answer(answer: Any, options: ReadOptions) -> Table | None:
    """The table of a saved answer, or None if the JSON is something else."""
    system = _system_of(answer)
    if system is None:
        return None
    try:
        if system == "Prometheus":
            _require_whole(answer, options)
        named, doubts = _READERS[system](answer)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"it is a damaged answer of {system} ({error!r}). Save it again.") from error
    by_name = _by_name(named)
    samples = {name: series.samples for name, series in by_name.items()}
    table = as_table(samples, {name: series.labels for name, series in by_name.items()}, options)
    return table.noting(f"an answer of {system}").doubting(*doubts)


def _system_of(answer: Any) -> str | None:
    if isinstance(answer, list):
        return "Graphite" if answer and _has(answer[0], "target", "datapoints") else None
    if _has(answer, "status", "errorType") or (
        _has(answer, "status", "data") and _has(answer["data"], "resultType")
    ):
        return "Prometheus"
    if _has(answer, "MetricDataResults"):
        return "CloudWatch"
    if _has(answer, "series") and (_has(answer, "res_type") or _has(_first(answer["series"]), "pointlist")):
        return "Datadog"
    if _has(answer, "data") and _has(answer["data"], "attributes"):
        return "Datadog" if _has(answer["data"]["attributes"], "series", "times", "values") else None
    return None


def _has(value: Any, *keys: str) -> bool:
    return isinstance(value, dict) and all(key in value for key in keys)


def _first(value: Any) -> Any:
    return value[0] if isinstance(value, list) and value else None


def _by_name(named: Sequence[Named]) -> dict[str, Named]:
    """The series under the plainest names that tell them all apart."""
    for names in zip(*(series.names for series in named), strict=True):
        if len(set(names)) == len(names) and all(names):
            return dict(zip(names, named, strict=True))
    if named:
        raise InputError(f"two of its series are called {quote(max(names, key=names.count))}. Rename one.")
    return {}


def _require_whole(answer: Any, options: ReadOptions) -> None:
    if answer.get("isPartial"):
        raise InputError("it says that it is a partial answer. Save a whole one.")
    if warning := unknown_warning(answer, options.accept_warnings):
        raise InputError(
            f"it counts as a partial answer, since it warns: {warning!r}. Save a whole one. {ACCEPTING}"
        )


def _prometheus(answer: Any) -> tuple[list[Named], list[str]]:
    """The labels' values name a series, as the cells of a long table do."""
    found = list(matrix(answer))
    several = len({labels.get(METRIC) for labels, _ in found}) > 1
    named: list[Named] = []
    for labels, samples in found:
        cells = [labels.get(METRIC, "") * several, *(labels[key] for key in sorted(labels) if key != METRIC)]
        named.append(Named(("/".join(filter(None, cells)), notation(labels)), labels, samples))
    return named, [
        *remarks(answer),
        *counter_doubts({notation(labels): samples for labels, samples in found}),
    ]


def _graphite(answer: Any) -> tuple[list[Named], list[str]]:
    named: list[Named] = []
    for series in answer:
        points = series["datapoints"]
        samples = Samples.of([point[1] for point in points], [point[0] for point in points])
        tags = {
            METRIC if tag == "name" else tag: str(value) for tag, value in (series.get("tags") or {}).items()
        }
        named.append(Named((str(series["target"]),), tags, samples))
    return named, []


def _cloudwatch(answer: Any) -> tuple[list[Named], list[str]]:
    """The AWS command line lists a series once for each page, and only the last is complete."""
    pages: dict[tuple[str, str], list[Any]] = {}
    for result in answer["MetricDataResults"]:
        pages.setdefault((result.get("Label", ""), result.get("Id", "")), []).append(result)
    named: list[Named] = []
    for (label, key), own in pages.items():
        status = own[-1].get("StatusCode", "Complete")
        if status != "Complete" or answer.get("NextToken"):
            sign = "it has a NextToken" if status == "Complete" else f"{quote(label or key)} is {status}"
            raise InputError(f"it is only part of CloudWatch's answer: {sign}. Save all its pages.")
        stamps = [stamp for page in own for stamp in page["Timestamps"]]
        if stamps and isinstance(stamps[0], str):
            stamps = list(
                pd.to_datetime(stamps, utc=True, format="ISO8601").as_unit("ms").astype("int64") / 1e3
            )
        samples = Samples.of(stamps, [value for page in own for value in page["Values"]])
        named.append(Named((label, key, f"{key}/{label}"), {METRIC: label or key}, samples))
    holders = [answer, *answer["MetricDataResults"]]
    said = [message["Value"] for holder in holders for message in holder.get("Messages") or ()]
    return named, [f"CloudWatch warns: {text}" for text in dict.fromkeys(said)]


def _datadog(answer: Any) -> tuple[list[Named], list[str]]:
    if error := answer.get("error") or answer.get("errors"):
        raise InputError(f"Datadog answered with an error: {error}. Correct the query.")
    named: list[Named] = []
    if (
        "series" not in answer
    ):  # Version 2 of its API gives all series one list of times, and no metric's name.
        parts = answer["data"]["attributes"]
        for series, values in zip(parts["series"], parts["values"], strict=True):
            tags = ",".join(sorted(series.get("group_tags") or ()))
            query = series.get("query_index", 0)
            samples = Samples.of(np.divide(parts["times"], 1e3), values)
            named.append(
                Named((tags, f"query {query}/{tags}".rstrip("/")), _tag_labels(tags.split(",")), samples)
            )
        return named, []
    for series in answer["series"]:
        points = series["pointlist"]
        scope = series.get("scope") or "*"
        samples = Samples.of([point[0] / 1e3 for point in points], [point[1] for point in points])
        name = series["metric"] + f"{{{scope}}}" * (scope != "*")
        labels = {METRIC: series["metric"], **_tag_labels(scope.split(","))}
        named.append(Named((name, series.get("expression") or name), labels, samples))
    return named, []


def _tag_labels(tags: Iterable[str]) -> SeriesLabels:
    """Datadog's tags, such as host:a, as labels."""
    return dict(tag.split(":", 1) for tag in tags if ":" in tag)


_READERS: dict[str, Callable[[Any], tuple[list[Named], list[str]]]] = {
    "Prometheus": _prometheus,
    "Graphite": _graphite,
    "CloudWatch": _cloudwatch,
    "Datadog": _datadog,
}
