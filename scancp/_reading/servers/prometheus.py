"""Ask Prometheus for a range query, page by page, on steps that are the same every day."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from scancp._errors import InputError
from scancp._reading.formats.metrics import Samples, as_table
from scancp._reading.formats.prometheus_answer import counter_doubts, matrix, notation, remarks
from scancp._reading.options import ReadOptions, as_span
from scancp._reading.series_labels import METRIC, SeriesLabels
from scancp._reading.servers.prometheus_api import Api, TooLargeError
from scancp._reading.sources.query import Query
from scancp._reading.table import Table, check_unpacked

DEFAULT_STEP = "1m"
MOST_POINTS = 11_000  # of a series in one answer: Prometheus' own limit
FIRST_POINTS = 1_000  # in the first page, which shows how many series there are
PAGE_SAMPLES = 500_000  # about 100 MB while they are JSON

_PINNED = re.compile(r"@\s*(?:start|end)\s*\(")


def ask_prometheus(address: str, query: Query, options: ReadOptions) -> Table:
    """A series for each label set, named as PromQL writes it. A step without a point is a missing sample."""
    if _PINNED.search(query.text):
        raise InputError("@ start() and @ end() would differ from page to page. Give @ a time in --query.")
    step = as_span(options.step or DEFAULT_STEP) // timedelta(milliseconds=1)
    # Asked about the future, Prometheus repeats the last sample.
    since, until = query.since or query.until, min(query.until, datetime.now(UTC))
    steps = range(math.ceil(since.timestamp() * 1000 / step) * step, int(until.timestamp() * 1000) + 1, step)
    if not steps:
        raise InputError("no step lies between --since and --until. Give a shorter --step.")
    pages: dict[str, list[Samples]] = {}
    series_labels: dict[str, SeriesLabels] = {}
    said: dict[str, None] = {}
    count = 0
    with closing(Api(address, query.text, options)) as api:
        for answer in _answers(api, steps):
            said |= dict.fromkeys(remarks(answer))
            for labels, samples in matrix(answer):
                name = notation(labels | {METRIC: query.name} if query.name else labels)
                if series_labels.setdefault(name, labels) != labels:
                    raise InputError(
                        f"the query {query.name} gives several metrics, so two series are called {name}. "
                        "Give each metric its own --query."
                    )
                pages.setdefault(name, []).append(samples)
                count += len(samples.values)
            check_unpacked(16 * count, options)
    asked = f"every {options.step or DEFAULT_STEP} from {_shown(steps[0])} to {_shown(steps[-1])} UTC"
    if not pages:
        raise InputError(
            f'it answered "success" and no series for {query.text!r}, {"; ".join([asked, *said])}. '
            "Check the names and labels in --query, and that it keeps data of that time."
        )
    series = {name: _on_steps(pages.pop(name), step) for name in sorted(pages)}
    if query.name:  # It takes the place of the metric's name, as that of a recording rule does.
        series_labels = {name: {**labels, METRIC: query.name} for name, labels in series_labels.items()}
    return as_table(series, series_labels, options).noting(asked).doubting(*said, *counter_doubts(series))


def _answers(api: Api, steps: range) -> Iterator[dict[str, Any]]:
    """Answers that together cover each step once."""
    points, most = FIRST_POINTS, MOST_POINTS
    while page := steps[:points]:
        try:
            answer = api.query_range(page[0], page[-1], steps.step)
        except TooLargeError:
            if len(page) == 1:
                raise
            points = most = len(page) // 2
            continue
        yield answer
        steps = steps[len(page) :]
        points = min(most, max(PAGE_SAMPLES // max(len(answer["data"]["result"]), 1), 1))


def _on_steps(pages: list[Samples], step: int) -> Samples:
    """A sample for each step from the series' first point to its last."""
    times, values = (np.concatenate(part) for part in zip(*pages, strict=True))
    slots = np.round((times - times.min()) / (1000 * step)).astype(np.int64)
    filled = np.full(slots.max() + 1, np.nan)
    filled[slots] = values
    return Samples(times.min() + np.arange(len(filled)) * (1000 * step), filled)


def _shown(milliseconds: int) -> str:
    return f"{datetime.fromtimestamp(milliseconds / 1000, UTC):%Y-%m-%d %H:%M:%S}"
