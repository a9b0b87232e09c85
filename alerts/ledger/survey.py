"""What the ledger needs to know of a run's samples. Workers find it out, since only they hold the samples."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._reading.labels import COLUMNS
from scancp_pipeline.alerts.ledger.landmarks import choose_landmark, hashes
from scancp_pipeline.alerts.ledger.notes import Row
from scancp_pipeline.alerts.selectors import labels_text
from scancp_pipeline.schemas.rows import series_rows
from scancp_pipeline.schemas.time_column import as_numbers

SAMPLE_COLUMNS = ["series", "index", "time", "value", "season"]  # of the decomposition
FACTS = ["at", "pace", "age", "elapsed", "value"]  # the columns that `located` adds
LABELS = COLUMNS  # those that `labelled` adds
NEARBY = 10  # samples on each side of a change that set its pace
FRESH = 0.75  # a landmark is kept while it lies beyond this share of its series
LEAST_STILL = 12  # equal samples that can show a freeze
STILLER = 3  # times the series' usual longest standstill, which they must also last
LEAST_MOVES = 20  # moves that it must have made before
CLOCK_SLACK = 86_400  # seconds by which a time may be after now: one without a zone counts as UTC
FAR_AHEAD = 10  # usual steps of a gap, after which samples in the future do not continue their series
SKETCH = 256  # newest samples whose noise is kept, to tell which series move together


@dataclass(frozen=True, eq=False)
class Survey:
    """What a run saw.

    Attributes:
        series: A row for each series that was scanned, by its name.
        changes: The changepoint table, with the `FACTS`.
        suspected: The same of the shifts that are too young to confirm.
        rejected: Why each other series was rejected.
        joint: Whether the rows of one `index` are one change.
        weaker: The changes under a laxer test, or None if the method has none.
        retested: The series that were put to that test.
    """

    series: pd.DataFrame
    changes: pd.DataFrame
    suspected: pd.DataFrame
    rejected: Mapping[str, str] = field(default_factory=dict)
    joint: bool = False
    weaker: pd.DataFrame | None = None
    retested: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls, samples: pd.DataFrame, changes: pd.DataFrame, suspected: pd.DataFrame, known: pd.DataFrame
    ) -> "Survey":
        """Survey a decomposition. `known` has the ledger's rows of its series, and of those that are gone."""
        every = dict(series_in(samples))
        rows: dict[str, Any] = {str(row.name): row for row in known[known["key"] != ""].itertuples()}
        gone = {row.landmark: row for name, row in rows.items() if name not in every and row.landmark >= 0}
        marks = pd.Index(list(gone), np.float64)
        changed = {*changes["series"], *suspected["series"]}
        facts = []
        for name, one in every.items():
            hashed = hashes(one.values)
            row = rows.get(name) or _former_self(one, hashed, marks, gone)
            noise = _noise(one) if name in changed else {"noise": np.nan, "sketch": None}
            facts.append(_ends(one) | _bearings(one, hashed, row) | noise | {"labels": ""})
        series = pd.DataFrame(facts, pd.Index(list(every), dtype="str", name="name"))
        return cls(series, located(changes, every), located(suspected, every))

    @classmethod
    def joined(cls, parts: Sequence["Survey"], rejected: Mapping[str, str], *, joint: bool) -> "Survey":
        """The survey of a whole fleet."""
        return cls(
            pd.concat([part.series for part in parts]),
            pd.concat([part.changes for part in parts], ignore_index=True),
            pd.concat([part.suspected for part in parts], ignore_index=True),
            rejected,
            joint,
        )

    def labelled(self, label: Callable[[pd.DataFrame], pd.DataFrame]) -> "Survey":
        """The survey with the labels that one call of `label` gives to its changes and suspicions."""
        columns = ["series", "index", "time", "index_low", "index_high"]
        tables = [table[columns] for table in (self.changes, self.suspected)]
        labels = label(pd.concat(tables, ignore_index=True)).filter(LABELS)
        count = len(self.changes)
        return replace(
            self,
            changes=self.changes.join(labels.iloc[:count]),
            suspected=self.suspected.join(labels.iloc[count:].reset_index(drop=True)),
        )

    def with_series_labels(self, labels: Mapping[str, Mapping[str, str]]) -> "Survey":
        """The survey with each series' labels, which `labels` has by its name."""
        texts = [labels_text(labels.get(name, {})) for name in self.series.index.tolist()]
        return replace(self, series=self.series.assign(labels=pd.array(texts, "str")))


class Samples(NamedTuple):
    """One series. `at` has its times as numbers, which are NaN without a clock.

    The samples from `trusted` on are dated far after now and after the rest, and count as missing.
    """

    values: FloatArray
    season: FloatArray
    at: FloatArray
    dated: bool
    trusted: int


def series_in(samples: pd.DataFrame) -> Iterator[tuple[str, Samples]]:
    """Each series of a decomposition, with its name."""
    starts, ends = series_rows(samples)
    values, season, at = (
        samples["value"].to_numpy(),
        samples["season"].to_numpy(),
        as_numbers(samples["time"]),
    )
    firsts = samples.iloc[starts]
    dated = ~np.isnan(at[starts])
    if firsts["time"].dtype.kind != "M":
        dated &= pd.to_numeric(firsts["time"], errors="coerce").isna().to_numpy()
    for name, start, end, has_dates in zip(firsts["series"], starts, ends, dated, strict=True):
        trusted = trusted_count(at[start:end]) if has_dates else end - start
        own = values[start:end]
        if trusted < len(own):
            own = np.where(np.arange(len(own)) < trusted, own, np.nan)
        yield name, Samples(own, season[start:end], at[start:end], bool(has_dates), trusted)


def trusted_count(at: FloatArray) -> int:
    """The number of samples before the first that leaps into the future."""
    horizon = time.time() + CLOCK_SLACK
    if len(at) < 2 or at[-1] <= horizon:
        return len(at)
    gaps = np.diff(at)
    leaps = np.flatnonzero((at[1:] > horizon) & (gaps > max(FAR_AHEAD * np.median(gaps), CLOCK_SLACK)))
    return int(leaps[0]) + 1 if len(leaps) else len(at)


def located(changes: pd.DataFrame, every: Mapping[str, Samples]) -> pd.DataFrame:
    """The table, with where each change lies in its series.

    `at` is its time as a number, `pace` the time from one sample to the next there, and `value` its sample.
    `age` counts the samples from it on. `elapsed` has the seconds to the newest of them, given dates.
    """
    facts, indices = np.full((len(FACTS), len(changes)), np.nan), changes["index"].to_numpy()
    for name, rows in changes.groupby("series").indices.items():
        one, index = every[str(name)], indices[rows]
        present = np.flatnonzero(~np.isnan(one.values))
        high = np.minimum(index + NEARBY, max(one.trusted, 2) - 1)
        low = np.maximum(np.minimum(index, high) - NEARBY, 0)
        facts[:, rows] = (
            one.at[index],
            (one.at[high] - one.at[low]) / (high - low),
            len(present) - np.searchsorted(present, index),
            (one.at[present.max(initial=0)] if one.dated else np.nan) - one.at[index],
            one.values[index],
        )
    return changes.assign(**dict(zip(FACTS, facts, strict=True)))


def _ends(one: Samples) -> Row:
    """Where the series starts and ends, and how it ends."""
    present = np.flatnonzero(~np.isnan(one.values))
    present = present if len(present) else np.zeros(1, np.int64)
    values, newest = one.values[present], present[-3:]
    runs = np.diff(np.r_[0, np.flatnonzero(values[1:] != values[:-1]) + 1, len(values)])
    # The two longest standstills before may have been freezes too.
    usual = np.partition(runs[:-1], -3)[-3] if len(runs) > LEAST_MOVES else np.inf
    return {
        "first_at": one.at[present[0]],
        "last_at": one.at[present[-1]],
        "first_index": present[0],
        "last_index": present[-1],
        "step": _step(one),
        "strays": len(one.at) - one.trusted,
        "stray_at": one.at[one.trusted] if one.trusted < len(one.at) else np.nan,
        "dated": one.dated,
        "level": np.median(one.values[newest] - one.season[newest]),
        "value": values[-1],
        "still": runs[-1],
        "frozen": bool(runs[-1] >= max(LEAST_STILL, STILLER * usual)),
    }


def _step(one: Samples) -> float:
    return float(np.median(np.diff(one.at[: one.trusted][-100:]))) if one.trusted > 1 else np.nan


def _noise(one: Samples) -> Row:
    """The noise's standard deviation, and a sketch of it.

    The sketch has the signs of the newest moves, each in a slot that its time decides. So the product of two
    sketches is about the series' sign correlation, which a shift in both does not raise.
    """
    moves = np.diff(one.values - one.season)
    rows = np.flatnonzero(np.isfinite(moves))[-SKETCH:]
    if not len(rows):
        return {"noise": np.nan, "sketch": None}
    centred = moves[rows] - np.median(moves[rows])
    step = _step(one)
    ticks = np.round(one.at[rows] / step).astype(np.int64) if step > 0 else rows
    sketch = np.zeros(SKETCH)
    sketch[ticks % SKETCH] = np.sign(centred)
    return {
        "noise": np.median(np.abs(centred)) / (NormalDist().inv_cdf(0.75) * np.sqrt(2)),
        "sketch": (sketch / np.sqrt(SKETCH)).astype(np.float16).tobytes(),
    }


def _former_self(one: Samples, hashed: FloatArray, marks: pd.Index, gone: Mapping[float, Any]) -> Any:
    """The row of the series that is gone, and whose landmark this one has at the same time, if any."""
    for index in np.flatnonzero(marks.get_indexer(pd.Index(hashed)) >= 0):
        if np.array_equal(gone[hashed[index]].landmark_at, one.at[index], equal_nan=True):
            return gone[hashed[index]]
    return None


def _bearings(one: Samples, hashed: FloatArray, row: Any) -> Row:
    """Which series of the ledger this is, how many rows it has dropped, and its landmark from now on."""
    found = np.flatnonzero(hashed == row.landmark) if row else np.empty(0, np.int64)
    origin = row.landmark_position - found[0] if len(found) else row.origin if row else 0.0
    mark = found[0] if len(found) and found[0] >= FRESH * len(hashed) else choose_landmark(one.values, hashed)
    return {
        "known_as": row.name if row else "",
        "rewritten": bool(row and row.landmark >= 0 and not len(found)),
        "origin": float(origin),
        "landmark": np.nan if mark is None else hashed[mark],
        "landmark_position": np.nan if mark is None else float(origin + mark),
        "landmark_at": np.nan if mark is None else one.at[mark],
        "tail": hashes(one.values[~np.isnan(one.values)][-100:])[-1:].sum(),
    }
