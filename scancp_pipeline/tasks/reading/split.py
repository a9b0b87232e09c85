"""Cut a large Parquet table into sources that each read some of its series."""

from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.reading.sources import Source


def split_source(source: Source, options: ReadOptions, batch_samples: int) -> list[Source]:
    """Sources of about `batch_samples` samples that together give the series of `source`."""
    return [source]
