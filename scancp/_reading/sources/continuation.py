"""Notice files that continue one another but were not joined, since a shift between them is in none."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from scancp._reading.sources.source import Source

LONGEST_PAUSE = 10  # times a file's own length: a day's shift is continued after a weekend


@dataclass(frozen=True)
class Span:
    """The times that a file covers.

    Attributes:
        label: What messages call the file.
        series: The name of its first series, without that of the file.
        first: Its earliest time, as a number.
        last: Its latest.
    """

    label: str
    series: str
    first: float
    last: float


def spans_of(source: Source, series: Mapping[str, pd.Series]) -> list[Span]:
    """The span of a file that is one of several and has times, or else none."""
    if not source.prefix or not series:
        return []
    name = min(series)
    index = series[name].index
    if index.name is None:
        return []
    first, last = (
        time.timestamp() if isinstance(time, pd.Timestamp) else float(time) for time in index[[0, -1]]
    )
    return [Span(source.label, name.removeprefix(source.prefix), first, last)]


def warn_of_continuation(spans: Iterable[Span]) -> str:
    """A sentence about the first file that takes up a series where another left it, if any does."""
    alike: dict[str, list[Span]] = {}
    for span in sorted(spans, key=lambda span: span.first):
        alike.setdefault(span.series, []).append(span)
    for own in alike.values():
        for span in own:
            at = bisect_right(own, span.last, key=lambda other: other.first)
            if at < len(own) and own[at].first - span.last <= LONGEST_PAUSE * (span.last - span.first):
                return (
                    f"{own[at].label} seems to continue {span.label}, but each file is analysed by itself: "
                    "pass --join-files yes to find a shift between them."
                )
    return ""
