"""What is left to fit of a batch, once the cache has been asked."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache

# A group is one Dask future and one Trainer.fit, and is the most that a lost worker loses.
LARGEST_GROUP = 32
LEAST_GROUP = 2
FEWEST_GROUPS = 4

Index = dict[str, list[str]]


@dataclass(frozen=True)
class Plan:
    """The work that would complete a batch's fits.

    Attributes:
        batch: The batch as it will then be. Its entry "index" names the fits of each series.
        series: The series that have something to fit.
        jobs: Each call to make on a worker, with the number of windows that it fits.
    """

    batch: Batch
    series: list[str]
    jobs: list[tuple[Callable[[Cache], None], int]] = field(default_factory=list)

    @classmethod
    def of(
        cls, cache: Cache, batch: Batch, index: Index, missing: Sequence[str], windows: Mapping[str, int]
    ) -> "Plan":
        """A plan without its jobs yet, for the fits in `index`, of which the cache lacks `missing`."""
        total = sum(windows.get(name, 0) for names in index.values() for name in names)
        planned = batch.with_entry(cache.put("index", json.dumps(index).encode()))
        lacking = set(missing)
        series = [series for series, names in index.items() if not lacking.isdisjoint(names)]
        return cls(planned.model_copy(update={"windows": total}), series)


def read_index(cache: Cache, entry: str) -> Index:
    """The names of each series' fits."""
    index: Index = json.loads(cache.get(entry))
    return index


def in_groups(names: Sequence[str]) -> list[Sequence[str]]:
    """Cut work into pieces, of which even a small job has several."""
    size = min(max(math.ceil(len(names) / FEWEST_GROUPS), LEAST_GROUP), LARGEST_GROUP)
    return [names[start : start + size] for start in range(0, len(names), size)]
