"""The unit of work: some series in the cache, and what the stages have made of them so far."""

import json
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, Field

from scancp._signal import Signal, as_signal
from scancp._storage.parquet import compact_parquet
from scancp_pipeline.schemas.time_column import NO_TIME, time_type
from scancp_pipeline.tasks.cache.entries import Cache

# A few seconds of fitting: enough to hide the cost of a task, and few enough to share out evenly.
BATCH_SAMPLES = 250_000

EntryName = Annotated[str, Field(pattern=r"^[a-z]+/[0-9a-f]{64}$")]


class Batch(BaseModel, frozen=True):
    """What one stage hands to the next. It holds no samples, so the flow's process never holds the fleet.

    Entries are named by their content, so equal batches stand for equal data. The subclasses in
    `stage_batches` say which entries a batch has gained, and read them.

    Attributes:
        series: The series that still take part.
        samples: How many samples were staged.
        time_type: The type of their times.
        joint: Whether they lie on the same rows, to be scanned together.
        groups: The group of each series, once the fleet is regrouped by labels.
        entries: The cache entry that each stage left, by its kind.
        rejected: Why each of the other series was rejected.
        windows: How many windows their fits cover.
    """

    needs: ClassVar[tuple[str, ...]] = ("series",)  # the kinds of entry that a batch of this type has

    series: list[str]
    samples: int
    time_type: str
    joint: bool = False
    groups: dict[str, str] = Field(default_factory=dict)
    entries: dict[str, EntryName]
    rejected: dict[str, str] = Field(default_factory=dict)
    windows: int = 0

    def __str__(self) -> str:
        first = self.series[0][:40] if self.series else "no series"
        more = len(self.series) - 1
        return f"{first} and {more} more" if more > 0 else first

    @classmethod
    def of(cls, batch: "Batch", *entries: str, **fields: Any) -> Self:
        """The batch as one of this type, with more entries and other fields."""
        for entry in entries:
            batch = batch.with_entry(entry)
        if not cls.fits(batch):
            raise TypeError(f"A {cls.__name__} batch needs {cls.needs}, and this has {list(batch.entries)}.")
        return cls.model_construct(**dict(batch) | fields)

    @classmethod
    def fits(cls, batch: "Batch") -> bool:
        """Whether the batch has the entries of this type."""
        return all(kind in batch.entries for kind in cls.needs)

    def with_entry(self, name: str) -> Self:
        """This batch, with one more stage's entry."""
        return self.model_copy(update={"entries": {**self.entries, name.partition("/")[0]: name}})

    def without(self, rejected: Mapping[str, str]) -> Self:
        """This batch, with some series rejected."""
        series = [name for name in self.series if name not in rejected]
        return self.model_copy(update={"series": series, "rejected": {**self.rejected, **rejected}})

    def read(self, cache: Cache) -> dict[str, pd.Series]:
        """The series themselves."""
        table = pq.ParquetFile(pa.BufferReader(cache.get(self.entries["series"]))).read(use_threads=False)
        spans = json.loads(table.schema.metadata[b"spans"])
        values = table["value"].to_numpy()
        times = None if self.time_type == NO_TIME else pd.Index(table["time"].to_pandas(), name="time")
        series = {}
        for name in self.series:
            rows = slice(*spans[name])
            series[name] = pd.Series(values[rows], None if times is None else times[rows], name=name)
        return series

    def signals(self, cache: Cache) -> list[Signal]:
        """What a method is given: each series by itself, or all as one."""
        series = self.read(cache)
        return [as_signal(series)] if self.joint else [as_signal(each) for each in series.values()]


def stage_series(series: Mapping[str, pd.Series], cache: Cache, *, joint: bool = False) -> Batch:
    """Put series whose times have one type in the cache."""
    first, *others = series.values()
    columns = {"value": pa.array(np.concatenate([each.to_numpy() for each in series.values()]))}
    if time_type(first) != NO_TIME:
        columns["time"] = pa.array(first.index.append([each.index for each in others]))
    ends = np.cumsum([len(each) for each in series.values()]).tolist()
    spans = dict(zip(series, zip([0, *ends[:-1]], ends, strict=True), strict=True))
    table = pa.table(columns, metadata={"spans": json.dumps(spans)})
    entries = {"series": cache.put("series", compact_parquet(table))}
    return Batch(
        series=list(series), samples=ends[-1], time_type=time_type(first), joint=joint, entries=entries
    )


def in_batches(series: Iterator[tuple[str, pd.Series]]) -> Iterator[dict[str, pd.Series]]:
    """Gather named series, in their order, into batches whose times have one type."""
    batch: dict[str, pd.Series] = {}
    samples = 0
    last_type = NO_TIME
    for name, each in series:
        if batch and (samples + len(each) > BATCH_SAMPLES or time_type(each) != last_type or name in batch):
            yield batch
            batch = {}
            samples = 0
        batch[name] = each
        samples += len(each)
        last_type = time_type(each)
    if batch:
        yield batch
