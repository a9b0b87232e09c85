"""Read one source into named series."""

import hashlib
import io
from dataclasses import dataclass

import pandas as pd

from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.reading.sources import Source
from scancp_pipeline.tasks.reading.split import split_source
from scancp_pipeline.tasks.storage import filesystem

__all__ = ["Reading", "read_source", "split_source"]


@dataclass(frozen=True, eq=False)
class Reading:
    """What a source held."""

    series: dict[str, pd.Series]
    rejected: dict[str, str]
    summary: str
    sha256: str


def read_source(source: Source, options: ReadOptions) -> Reading:
    """Read the series of `source`."""
    fs, path = filesystem(source.url)
    content = fs.cat_file(path)
    if content.startswith(b"PAR1"):
        frame = pd.read_parquet(io.BytesIO(content))
    elif content[:1].isdigit() or content[:1] == b"-":
        frame = pd.read_csv(io.BytesIO(content), header=None, names=["value"], skip_blank_lines=False)
    else:
        frame = pd.read_csv(io.BytesIO(content))
    if "time" in frame:
        frame = frame.set_index(pd.to_datetime(frame.pop("time"))).sort_index()
    columns = {str(name): column.astype(float) for name, column in frame.items()}
    series = {f"{source.prefix}/{name}".lstrip("/"): column for name, column in columns.items()}
    return Reading(series, {}, f"{source.label}: {len(series)} series", hashlib.sha256(content).hexdigest())
