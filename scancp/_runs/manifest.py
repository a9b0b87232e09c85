"""The two JSON files of a stored run, in format 1."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, Field

FORMAT = 1
LATEST = "latest.json"
MANIFEST = "manifest.json"
REPORT = "report.html"
DECOMPOSITION = "decomposition"
SERIES = "series"  # the table with a row a series
LEDGER = "ledger"
SNAPSHOT = "snapshot"

# What is read from storage must not lead out of the output.
_PART = r"[\w-][\w.-]*"
FileName = Annotated[str, Field(pattern=rf"^{_PART}(/{_PART})?$")]


class Latest(BaseModel):
    """Names the last whole run."""

    format: int = FORMAT
    run: str = Field(pattern=rf"^runs/{_PART}$")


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
