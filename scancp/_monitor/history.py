"""The rows that a Monitor keeps of a series, and how new, late and revised rows join them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._signal import Signal

_LABEL_KINDS = {"M": "dates", "m": "durations", "f": "numbers", "i": "numbers", "U": "text labels"}


@dataclass(frozen=True, eq=False)
class History:
    """The newest rows of one series.

    Attributes:
        values: NaN is a missing sample.
        labels: The rows' times or other labels, if they have any. Dates with a zone are in UTC.
        is_clock: Whether the labels say where a row belongs. If not, every row that comes is a new one.
        zone: The dates' time zone.
        first: The index of the first row, counted from the first that the series ever had.
    """

    values: FloatArray
    labels: NDArray[Any] | None = None
    is_clock: bool = False
    zone: str | None = None
    first: int = 0

    @classmethod
    def of(cls, signal: Signal) -> "History":
        """The rows of a signal's one series."""
        values, index = signal.values[:, 0], signal.time
        if index is None:
            return cls(values)
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            labels = index.to_numpy(f"{index.dtype.kind}8[{index.unit}]")
            return cls(values, labels, is_clock=True, zone=_zone_name(index))
        if index.dtype.kind not in "fiu" or index.hasnans:
            return cls(values, np.array([str(label) for label in index]))
        labels = index.to_numpy(np.float64 if index.dtype.kind == "f" else np.int64)
        # Whole numbers without a name are row labels, as are left by slicing a table.
        measures = index.dtype.kind == "f" or index.name is not None
        return cls(values, labels, is_clock=measures and index.is_monotonic_increasing)

    @property
    def rows(self) -> int:
        """How many rows the series has ever had."""
        return self.first + len(self.values)

    @property
    def kind(self) -> str:
        """What its labels are, in words. Rows of different kinds cannot be matched."""
        if self.labels is None:
            return "row numbers"
        return _LABEL_KINDS[self.labels.dtype.kind] + (" with a time zone" if self.zone else "")

    @cached_property
    def present(self) -> IntArray:
        """The index of each row that has a sample."""
        return self.first + np.flatnonzero(~np.isnan(self.values))

    def age(self, index: IntArray | int) -> IntArray:
        """How many samples there are from each index on."""
        return np.asarray(len(self.present) - self.present.searchsorted(index))

    def index_at_age(self, age: int) -> int:
        """The index from which there are `age` samples, or the first if there are fewer."""
        return int(self.present[-age]) if age < len(self.present) else self.first

    def clock(self) -> FloatArray:
        """Each row's distance from the first: in seconds, in the labels' own unit, or else in rows."""
        if self.labels is None or not self.is_clock:
            return np.arange(len(self.values), dtype=np.float64)
        elapsed = self.labels - self.labels[0]
        return np.asarray(elapsed / (np.timedelta64(1, "s") if elapsed.dtype.kind == "m" else 1), np.float64)

    def index(self, rows: IntArray | slice = slice(None)) -> pd.Index | None:
        """The labels of some of the kept rows, as pandas has them."""
        if self.labels is None:
            return None
        index: pd.Index = pd.Index(self.labels[rows], name="time" if self.is_clock else None)
        return pd.DatetimeIndex(index, tz="UTC").tz_convert(self.zone) if self.zone else index

    def signal(self, name: str) -> Signal:
        return Signal(self.values[:, None], (name,), self.index())

    def series(self, name: str) -> "pd.Series[float]":
        index = self.index()
        rows = pd.RangeIndex(self.first, self.rows) if index is None else index
        return pd.Series(self.values, rows, name=name, copy=True)

    def trimmed(self, length: int) -> "History":
        """The newest `length` rows, which hold on to no others."""
        extra = len(self.values) - length
        if extra <= 0:
            return self
        labels = None if self.labels is None else self.labels[extra:].copy()
        return replace(self, values=self.values[extra:].copy(), labels=labels, first=self.first + extra)


class Merged(NamedTuple):
    """A history with more rows.

    Attributes:
        altered: The index of the first row that is new or has another value. `history.rows` if none is.
        inserted: For each late row, the index that the row after it had before.
    """

    history: History
    altered: int
    inserted: IntArray

    def moved(self, index: IntArray | int) -> IntArray:
        """Where rows are now, given their indices from before."""
        return np.asarray(index + self.inserted.searchsorted(index, "right"))


def merge(kept: History, new: History, name: str) -> Merged:
    """Add rows to a history. On a clock they go where they belong, and replace those of the same time."""
    labels = _labels_like(kept, new, name)
    if labels is None or kept.labels is None:
        return _appended(kept, new.values, None)
    if not kept.is_clock or labels[0] > kept.labels[-1]:
        return _appended(kept, new.values, np.concatenate([kept.labels, labels]))
    if labels[-1] < kept.labels[0]:
        raise InputError(
            f"All the new rows of series {name!r} are older than those that the Monitor keeps. "
            "Give the rows in time order, or start again from the whole history."
        )
    # Where a time is repeated, its k-th new row stands for its k-th kept row.
    repeat = np.arange(len(labels)) - labels.searchsorted(labels)
    place = kept.labels.searchsorted(labels) + repeat
    after = kept.labels.searchsorted(labels, "right")
    known = place < after
    late = ~known & (after > 0)
    given = known & ~np.isnan(new.values)  # A missing sample does not erase one that was there.
    revised = place[given][kept.values[place[given]] != new.values[given]]
    values = kept.values.copy()
    values[place[given]] = new.values[given]
    history = replace(
        kept,
        values=np.insert(values, after[late], new.values[late]),
        labels=np.insert(kept.labels.astype(np.result_type(kept.labels, labels)), after[late], labels[late]),
    )
    altered = min([len(history.values), *revised[:1], *after[late][:1]])
    inserted = after[late & (after < len(values))]
    return Merged(history, kept.first + int(altered), kept.first + inserted)


def _appended(kept: History, values: FloatArray, labels: NDArray[Any] | None) -> Merged:
    history = replace(kept, values=np.concatenate([kept.values, values]), labels=labels)
    return Merged(history, kept.rows, np.empty(0, np.int64))


def _labels_like(kept: History, new: History, name: str) -> NDArray[Any] | None:
    """The new rows' labels, if they are of the kind that the kept ones have."""
    if _only_counts(kept) and _only_counts(new):
        if kept.labels is None:
            return None
        return np.arange(len(new.values)) if new.labels is None else new.labels
    if kept.kind != new.kind:
        raise InputError(
            f"Series {name!r} has had {kept.kind} as its index, and its new rows have {new.kind}. "
            "Give every update the same kind of index."
        )
    if kept.is_clock and new.labels is not None and (new.labels[1:] < new.labels[:-1]).any():
        raise InputError(f"The new rows of series {name!r} are not in order. Sort them, with .sort_index().")
    return new.labels


def _only_counts(history: History) -> bool:
    return history.labels is None or (history.labels.dtype.kind == "i" and not history.is_clock)


def _zone_name(index: pd.Index) -> str | None:
    """A name from which pandas makes the zone again. A zone that has none gives way to UTC."""
    zone = getattr(index, "tz", None)
    if zone is None:
        return None
    try:
        pd.DatetimeTZDtype(tz=str(zone))
    except (KeyError, ValueError, OSError):
        return "UTC"
    return str(zone)
