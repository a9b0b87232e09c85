"""What a card says of an incident. The review page and the report show the same cards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from scancp._plots import labels, times
from scancp._slope_units import slope_unit

SHORT_COMMIT = 10  # hexadecimal digits, which tell the commits of any repository apart


@dataclass(frozen=True)
class Change:
    """One change of one series. Its fields are columns of the changepoint table, or of the ledger."""

    series: str
    index: int
    shift: float = math.nan
    id: str = ""
    time: Any = ""
    at: float = math.nan
    kind: str = "level"
    before: float = math.nan
    after: float = math.nan
    percent: float = math.nan
    p_value: float = math.nan
    sample_seconds: float = math.nan
    unit: str = ""
    verdict: str = ""
    state: str = ""
    suspected: bool = False
    note: str = ""
    first_run: str = ""
    label: str = ""
    label_before: str = ""
    label_low: str = ""
    label_high: str = ""
    label_count: float = 0
    diff_url: str = ""

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> "Change":
        """The change in a table's row. What the row lacks keeps its default."""
        names = (field.name for field in fields(cls))
        return cls(**{name: row[name] for name in names if name in row and not pd.isna(row[name])})

    @property
    def size(self) -> str:
        """The percentage if there is one, or else the shift. A slope is per hour, day or year."""
        if self.kind == "slope":
            span, samples = slope_unit(self.sample_seconds)
            return labels.shift(self.shift * samples, self.kind, span)
        size = labels.percent(self.percent) or labels.number(self.shift, signed=True)
        return size if self.kind == "level" else f"{self.kind} {size}"

    @property
    def levels(self) -> str:
        """The level, slope or spread on each side, such as "120 → 157"."""
        samples = slope_unit(self.sample_seconds)[1] if self.kind == "slope" else 1
        text = labels.levels(self.before * samples, self.after * samples)
        return f"{text} {self.unit}".rstrip() if text else ""

    @property
    def when(self) -> str:
        """Its time, or else its position."""
        return times.moment(self.time) or f"sample {self.index:,}"

    @property
    def culprits(self) -> str:
        """The commits or versions between which it lies, if its series has them."""
        low = _short_commit(self.label_low or self.label_before)
        high = _short_commit(self.label_high or self.label)
        if not low:
            return f"At {high}" if high else ""
        count = f", in one of {int(self.label_count):,}" if self.label_count > 1 else ""
        return f"Between {low} and {high}{count}"


@dataclass(frozen=True)
class Event:
    """A deploy or the like, near an incident.

    Attributes:
        time: When it happened.
        text: What it was.
        at: Its time as a number, as a change's is.
        lead_time: How it lies to the incident's start, such as "12 min before".
    """

    time: Any
    text: str
    at: float = math.nan
    lead_time: str = ""


@dataclass(frozen=True)
class Card:
    """An incident, or a lone change.

    Attributes:
        lead: Its worst change, which is the one that is drawn.
        id: The incident's id, if a ledger has given it one.
        time: When it began.
        state: Its state in the ledger.
        verdict: "regression", "improvement", or nothing if neither way is known to be better.
        new: Whether the run of the report was the first to find it.
        series_count: How many series moved.
        lead_name: What tells the lead from the others.
        metric: What they all measure, if their names say so.
        labels: The labels that they all have.
        scope: What singles them out, such as "3 of 3 with zone=b, and none of the other 40".
        events: The events near it, likeliest first.
        end: The change at which the lead's series came back.
        over: Whether all its series have come back.
        duration: How long that took.
        note: What the person who triaged it wrote.
        remark: Why no alert was sent, if none was.
    """

    lead: Change
    id: str = ""
    time: Any = ""
    state: str = ""
    verdict: str = ""
    new: bool = False
    series_count: int = 1
    lead_name: str = ""
    metric: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    scope: str = ""
    events: Sequence[Event] = ()
    end: Change | None = None
    over: bool = False
    duration: str = ""
    note: str = ""
    remark: str = ""

    @property
    def title(self) -> str:
        """What moved."""
        if self.series_count == 1:
            return self.metric or self.lead.series
        return self.metric or f"{self.series_count:,} series moved together"


def _short_commit(label: str) -> str:
    is_hash = len(label) in (40, 64) and all(digit in "0123456789abcdef" for digit in label)
    return label[:SHORT_COMMIT] if is_hash else labels.shorten(label, labels.LONGEST_LABEL)
