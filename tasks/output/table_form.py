"""Give the findings of every batch one form, so that they can be published together."""

from collections.abc import Sequence
from dataclasses import dataclass

from scancp._for_pipeline.report import points_per_series
from scancp._for_pipeline.storage import DECOMPOSITION
from scancp_pipeline.schemas.time_column import common_time_type
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.output.findings import Findings


@dataclass(frozen=True)
class TableForm:
    """What the whole fleet decides for each batch: the type of its times, and the size of its pictures."""

    time_type: str
    points: int

    @classmethod
    def of(cls, batches: Sequence[Batch]) -> "TableForm":
        """The form that suits all these batches."""
        points = points_per_series(sum(len(batch.series) for batch in batches))
        return cls(common_time_type(batch.time_type for batch in batches), points)


def store_findings(cache: Cache, batch: Batch, findings: Sequence[Findings], form: TableForm) -> Batch:
    """Join and check the findings of the batch's series, and put them in the cache."""
    from scancp_pipeline.schemas.tables import Decomposition

    if not findings:
        return batch
    joined = Findings.joined([each.pictured(form.points) for each in findings], form.time_type)
    Decomposition.validate(joined.tables[DECOMPOSITION], inplace=True)
    return batch.with_entry(cache.put("findings", joined.to_bytes()))
