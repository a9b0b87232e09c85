"""What is left to fit of a batch, once the cache has been asked."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache

# A group is one Dask future and one Trainer.fit, and is the most that a lost worker loses.
LARGEST_GROUP = 32
LEAST_GROUP = 2
FEWEST_GROUPS = 4

Index = dict[str, list[str]]  # Lists, as in the stored caches that `scancp prune` must still read.
_Piece = TypeVar("_Piece")
_Planned = TypeVar("_Planned", bound=Batch)


@dataclass(frozen=True)
class Plan(Generic[_Planned]):
    """The work that would complete a batch's fits.

    Attributes:
        batch: The batch as it will then be.
        series: The series that have something to fit.
        jobs: Each call to make on a worker, with the number of windows that it fits.
    """

    batch: _Planned
    series: list[str]
    jobs: list[tuple[Callable[[Cache], None], int]]


def read_index(cache: Cache, entry: str) -> Index:
    """The names of each series' estimates."""
    index: Index = json.loads(cache.get(entry))
    return index


def in_groups(work: Sequence[_Piece]) -> list[Sequence[_Piece]]:
    """Cut work into pieces, of which even a small job has several."""
    size = min(max(math.ceil(len(work) / FEWEST_GROUPS), LEAST_GROUP), LARGEST_GROUP)
    return [work[start : start + size] for start in range(0, len(work), size)]
