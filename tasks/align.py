"""The stage that makes one table of a fleet, in sync mode."""

from collections.abc import Mapping, Sequence

import pandas as pd

from scancp._reading.align import align as on_common_times
from scancp._scan.settings import LEAST_SAMPLES
from scancp._set_aside import require_series
from scancp_pipeline.tasks.cache.batch import Batch, stage_series
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cluster.workers import Workers
from scancp_pipeline.tasks.orchestration.decorators import cached_task


@cached_task("align the series", key=["batches"])
def align(workers: Workers, cache: Cache, batches: Sequence[Batch]) -> Batch:
    """Put all series on the same rows, in one batch."""
    return workers.call(_as_one_batch, cache, batches)


def join_series(series: Mapping[str, pd.Series], rejected: dict[str, str]) -> pd.DataFrame:
    """The series on the same rows. One that is nearly empty would fail them all, so it goes to `rejected`."""
    for name, each in series.items():
        if each.count() < LEAST_SAMPLES:
            rejected[name] = (
                f"Series {name!r} has {each.count()} samples that are not missing, and sync mode needs "
                f"{LEAST_SAMPLES}. Give more samples, or leave it out."
            )
    usable = {name: each for name, each in series.items() if name not in rejected}
    require_series(len(usable), rejected, strict=False)
    return on_common_times(usable)


def _as_one_batch(cache: Cache, batches: Sequence[Batch]) -> Batch:
    rejected: dict[str, str] = {}
    frame = join_series(
        {name: each for batch in batches for name, each in batch.read(cache).items()}, rejected
    )
    columns = {str(name): column for name, column in frame.items()}
    return stage_series(columns, cache, joint=True).without(rejected)
