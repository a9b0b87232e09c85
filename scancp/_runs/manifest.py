"""The two JSON files of a stored run.

An ordinary run is in format 1. A run that a reader of format 1 would misread is in format 2, and names under
`requires` what its reader must know.
"""

from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, Field

FORMAT = 1
EXTENDED_FORMAT = 2
INCREMENTAL = "incremental"
LATEST = "latest.json"
MANIFEST = "manifest.json"
REPORT = "report.html"
DECOMPOSITION = "decomposition"
SERIES = "series"  # the table with a row a series
STATE = "state"
LEDGER = "ledger"
SNAPSHOT = "snapshot"

# What is read from storage must not lead out of the output.
_PART = r"[\w-][\w.-]*"
FileName = Annotated[str, Field(pattern=rf"^{_PART}(/{_PART})?$")]
StateName = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Latest(BaseModel):
    """Names the last whole run."""

    format: int = FORMAT
    run: str = Field(pattern=rf"^runs/{_PART}$")


class IncrementalLatest(Latest):
    """Names the last whole run, which is an incremental one."""

    format: int = EXTENDED_FORMAT
    requires: list[str] = [INCREMENTAL]


class Manifest(BaseModel):
    """What a run read, did and wrote. Fields added later must have defaults, so that old runs still open."""

    format: int = FORMAT
    id: str
    created: datetime
    previous: str | None
    versions: dict[str, str]
    settings: dict[str, Any]
    inputs: dict[str, str]
    files: dict[FileName, str]
    series: int
    series_fitted: int
    windows_fitted: int
    windows_reused: int
    rejected: dict[str, str]
    periods: dict[str, list[float]]


class ShardFiles(BaseModel, frozen=True):
    """The two files of a shard's state."""

    base: StateName
    head: StateName


class State(BaseModel, frozen=True):
    """The files in the output's folder `state` that a run hands to the next.

    Attributes:
        bookmarks: How far each source has been read.
        catalog: A row a series, with its shard.
    """

    bookmarks: StateName
    catalog: StateName
    shards: dict[int, ShardFiles]

    def files(self) -> list[str]:
        """The names of them all."""
        of_shards = (name for shard in self.shards.values() for name in (shard.base, shard.head))
        return [self.bookmarks, self.catalog, *of_shards]


class IncrementalManifest(Manifest):
    """The manifest of a run whose tables of samples hold only the new ones. Its `state` has the history."""

    format: int = EXTENDED_FORMAT
    requires: list[str] = [INCREMENTAL]
    incremental: bool = True
    state: State
