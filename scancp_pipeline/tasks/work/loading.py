"""Stage the input in the cache, check it, and align it for sync mode."""

from collections.abc import Sequence

from scancp_pipeline.schemas.read_options import ReadOptions
from scancp_pipeline.tasks.batch import Batch, in_batches, stage_series
from scancp_pipeline.tasks.cache import Cache
from scancp_pipeline.tasks.intake import Intake
from scancp_pipeline.tasks.joining import join_series
from scancp_pipeline.tasks.reading.sources import Source


def load(cache: Cache, sources: Sequence[Source], options: ReadOptions) -> tuple[list[Batch], Intake]:
    """Read `sources`, and put their series in the cache in batches."""
    intake = Intake()
    return [stage_series(series, cache) for series in in_batches(intake.read(sources, options))], intake


def validate(cache: Cache, batch: Batch) -> Batch:
    """Set aside the series that Pandera faults."""
    from scancp_pipeline.schemas.tables import validate_batch

    return batch.without(validate_batch(batch.read(cache)))


def align_batches(cache: Cache, batches: Sequence[Batch]) -> Batch:
    """One batch of all the series, on the same rows."""
    rejected: dict[str, str] = {}
    frame = join_series(
        {name: each for batch in batches for name, each in batch.read(cache).items()}, rejected
    )
    columns = {str(name): column for name, column in frame.items()}
    return stage_series(columns, cache, joint=True).without(rejected)
