"""What the flow hands from one stage to the next."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from scancp._reading.intake import Intake
from scancp._set_aside import require_series
from scancp_pipeline.tasks.cache.batch import Batch


@dataclass(frozen=True, eq=False)
class Fleet:
    """All the series of a run, after some stage.

    Attributes:
        intake: How they were read.
        strict: Whether the run fails if any is set aside.
        rejected: Why each of those that are out of the running was set aside.
        batches: The others.
        used: The cache entries that a rerun would use.
        labels: The cache entries that hold the labels of their samples.
    """

    intake: Intake
    strict: bool
    rejected: Mapping[str, str]
    batches: Sequence[Batch] = ()
    used: frozenset[str] = frozenset()
    labels: Sequence[str] = ()

    @property
    def series_count(self) -> int:
        """How many series are still in the running."""
        return sum(len(batch.series) for batch in self.batches)

    def after(self, batches: Sequence[Batch], records: Iterable[str] = ()) -> "Fleet":
        """The fleet once a stage has given `batches` and left `records`. Fails if too little is left."""
        fleet = replace(
            self,
            rejected={
                **self.rejected,
                **{name: why for each in batches for name, why in each.rejected.items()},
            },
            batches=[batch for batch in batches if batch.series],
            used=self.used.union(records, *(batch.entries.values() for batch in batches)),
        )
        require_series(fleet.series_count, fleet.rejected, strict=self.strict)
        return fleet
