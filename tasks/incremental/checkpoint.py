"""What one run hands to the next: how far each source was read, and which shard has each series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field

from scancp._runs.manifest import IncrementalManifest, ShardFiles, State
from scancp._runs.state_store import StateStore
from scancp._storage.parquet import from_parquet, to_parquet

CATALOG_COLUMNS = {
    "series": "str",
    "shard": "int64",
    "source": "str",  # the key of its `Bookmark`
    "labels": "str",  # a JSON object
    "time_type": "str",
    "newest": "float64",  # the time of its newest sample as a number, dates in seconds. NaN without times.
    "step": "float64",  # the usual time between its samples
    "dated": "bool",
    "missing_since": "float64",  # when a run first missed it in the input, in seconds. NaN while it is there.
}


class Bookmark(BaseModel, frozen=True):
    """How far one source has been read.

    Attributes:
        versions: The version of each of its files that need not be read again, by its label.
        hashes: The SHA-256 of those files.
        apart: Whether it is files with like names that turned out not to continue one another.
        until: The end of a server's latest answer.
        pins: The reader's options that state how it was read, since a few new rows cannot show that.
    """

    versions: dict[str, str] = Field(default_factory=dict)
    hashes: dict[str, str] = Field(default_factory=dict)
    apart: bool = False
    until: datetime | None = None
    pins: dict[str, Any] = Field(default_factory=dict)


class Bookmarks(BaseModel, frozen=True):
    """The bookmark of each source. They hold only under the options of which `reading` is a digest."""

    reading: str = ""
    sources: dict[str, Bookmark] = Field(default_factory=dict)


def catalog_of(columns: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """A table with a row a series, by its name."""
    table = pd.DataFrame(columns, columns=list(CATALOG_COLUMNS))
    return table.astype(CATALOG_COLUMNS).set_index("series")


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state at the end of a run. Without arguments it is that before the first.

    Attributes:
        catalog: The `CATALOG_COLUMNS` of each series that has a state.
        shards: The files of each shard, by its number.
    """

    bookmarks: Bookmarks = field(default_factory=Bookmarks)
    catalog: pd.DataFrame = field(default_factory=catalog_of)
    shards: Mapping[int, ShardFiles] = field(default_factory=dict)

    @classmethod
    def read(cls, store: StateStore, manifest: IncrementalManifest) -> "Checkpoint":
        """The checkpoint that a run left."""
        state = manifest.state
        bookmarks = Bookmarks.model_validate_json(store.get(state.bookmarks))
        return cls(bookmarks, from_parquet(store.get(state.catalog)).set_index("series"), state.shards)

    def store(self, store: StateStore) -> State:
        """Write the checkpoint. It takes effect once a manifest has what this returns."""
        return State(
            bookmarks=store.put(self.bookmarks.model_dump_json().encode()),
            catalog=store.put(to_parquet(self.catalog.reset_index())),
            shards=dict(self.shards),
        )
