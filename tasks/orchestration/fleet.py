"""What the flow hands from one stage to the next."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from scancp._reading.intake import Intake
from scancp._set_aside import require_series
from scancp_pipeline.schemas.time_column import common_time_type
from scancp_pipeline.tasks.cache.batch import Batch


@dataclass(frozen=True, eq=False)
class Fleet:
    """All the series of a run, after some stage.

    Attributes:
        intake: How they were read.
        strict: Whether the run fails if any is rejected.
        rejected: Why each of those that take no further part was rejected.
        batches: The others.
        used: The cache entries that a rerun would use.
        labels: The cache entries that hold the labels of their samples.
        may_be_empty: Whether the run has other series than these, from the runs before.
    """

    intake: Intake
    strict: bool
    rejected: Mapping[str, str]
    batches: Sequence[Batch] = ()
    used: frozenset[str] = frozenset()
    labels: Sequence[str] = ()
    may_be_empty: bool = False

    @property
    def series_count(self) -> int:
        """How many series still take part."""
        return sum(len(batch.series) for batch in self.batches)

    @property
    def time_type(self) -> str:
        """The type that holds the times of all series."""
        return common_time_type(batch.time_type for batch in self.batches)

    def after(self, batches: Sequence[Batch]) -> "Fleet":
        """The fleet once a stage has given `batches`. Fails if too little is left."""
        rejected = {name: reason for batch in batches for name, reason in batch.rejected.items()}
        fleet = replace(
            self.using(entry for batch in batches for entry in batch.entries.values()),
            rejected={**self.rejected, **rejected},
            batches=[batch for batch in batches if batch.series],
        )
        require_series(fleet.series_count + self.may_be_empty, fleet.rejected, strict=self.strict)
        return fleet

    def using(self, entries: Iterable[str]) -> "Fleet":
        """The fleet, with more cache entries that pruning must keep."""
        return replace(self, used=self.used.union(entries))
