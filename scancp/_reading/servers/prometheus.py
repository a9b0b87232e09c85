"""Ask Prometheus for a range query, page by page, on steps that are the same every day."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from scancp._errors import InputError
from scancp._reading.formats.metrics import Samples, as_table
from scancp._reading.formats.prometheus_answer import counter_doubts, matrix, remarks
from scancp._reading.options import ReadOptions, as_span
from scancp._reading.series_labels import METRIC, SeriesLabels, notation
from scancp._reading.servers.prometheus_api import Api, TooLargeError
from scancp._reading.servers.retries import TooSlowError, with_retries
from scancp._reading.sources.query import EmptyAnswerError, Query
from scancp._reading.table import Table, check_unpacked

DEFAULT_STEP = "1m"
MOST_POINTS = 11_000  # of a series in one answer: Prometheus' own limit
FIRST_POINTS = 1_000  # in the first page, which shows how many series there are
PAGE_SAMPLES = 500_000  # about 100 MB while they are JSON
TIMEOUT_DIVISOR = 4  # A timeout costs minutes and a refusal costs nothing, so it shrinks the page faster.
MOST_SHRINKS = 3  # after timeouts in a row. A server that still gives no answer is not slow, but stuck.

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|#.*""")
# The functions of PromQL and of VictoriaMetrics' MetricsQL that look at the whole range that is asked for.
_OF_THE_RANGE = re.compile(
    r"(?i)(?<![\w:])(start|end|range|range_\w+|running_\w+|smooth_exponential|remove_resets"
    r"|(?:top|bottom)k_\w+|outliersk|outliers_\w+)\s*\("
)


def ask_prometheus(address: str, query: Query, options: ReadOptions) -> Table:
    """A series for each label set, named as PromQL writes it. A step without a point is a missing sample."""
    if function := _OF_THE_RANGE.search(_STRING_OR_COMMENT.sub(" ", query.text)):
        raise InputError(
            f"{function[1]}() depends on the range that is asked for, so it would differ from page to page. "
            "In --query, give @ a fixed time, or use a moving window such as avg_over_time(x[1h])."
        )
    step = as_span(options.step or DEFAULT_STEP) // timedelta(milliseconds=1)
    # Asked about the future, Prometheus repeats the last sample.
    until = min(query.until, datetime.now(UTC))
    since = query.since or query.until
    steps = range(math.ceil(since.timestamp() * 1000 / step) * step, int(until.timestamp() * 1000) + 1, step)
    if not steps:
        raise EmptyAnswerError("no step lies between --since and --until. Give a shorter --step.")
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
        raise EmptyAnswerError(
            f'it answered "success" and no series for {query.text!r}, {"; ".join([asked, *said])}. '
            "Check the names and labels in --query, and that it keeps data of that time."
        )
    series = {name: _on_steps(pages.pop(name), step) for name in sorted(pages)}
    if query.name:  # It takes the place of the metric's name, as that of a recording rule does.
        series_labels = {name: {**labels, METRIC: query.name} for name, labels in series_labels.items()}
    return as_table(series, series_labels, options).noting(asked).doubting(*said, *counter_doubts(series))


def _answers(api: Api, steps: range) -> Iterator[dict[str, Any]]:
    """Answers that together cover each step once."""
    points = FIRST_POINTS
    most = MOST_POINTS
    timeouts = 0
    while page := steps[:points]:
        may_shrink = len(page) > 1 and timeouts < MOST_SHRINKS
        try:
            answer = with_retries(partial(_ask_page, api, page, may_shrink=may_shrink), api.address)
        except TooLargeError:
            if len(page) == 1:
                raise
            points = most = len(page) // 2
            continue
        if answer is None:
            timeouts += 1
            points = most = max(len(page) // TIMEOUT_DIVISOR, 1)
            continue
        timeouts = 0
        yield answer
        steps = steps[len(page) :]
        points = min(most, max(PAGE_SAMPLES // max(len(answer["data"]["result"]), 1), 1))


def _ask_page(api: Api, page: range, *, may_shrink: bool) -> dict[str, Any] | None:
    """The answer, or None if it took too long and a smaller page should be tried."""
    try:
        return api.query_range(page[0], page[-1], page.step)
    except TooSlowError:
        if may_shrink:
            return None
        raise


def _on_steps(pages: list[Samples], step: int) -> Samples:
    """A sample for each step from the series' first point to its last."""
    times, values = (np.concatenate(part) for part in zip(*pages, strict=True))
    positions = np.round((times - times.min()) / (1000 * step)).astype(np.int64)
    filled = np.full(positions.max() + 1, np.nan)
    filled[positions] = values
    return Samples(times.min() + np.arange(len(filled)) * (1000 * step), filled)


def _shown(milliseconds: int) -> str:
    return f"{datetime.fromtimestamp(milliseconds / 1000, UTC):%Y-%m-%d %H:%M:%S}"
