"""What a batch holds after each stage. A stage's signature names the type that it needs and that it gives.

Batch → Fitted → Detected → Searched → [Combined] → Decomposed
Batch → Estimated → Decomposed
"""

from typing import ClassVar

from scancp._arrays import FloatArray
from scancp._scan.stages import Search
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.entries import Cache
from scancp_pipeline.tasks.cache.packing import unpack_named, unpack_records
from scancp_pipeline.tasks.cache.plan import Index, read_index
from scancp_pipeline.tasks.cache.splices import Splices


class Fitted(Batch, frozen=True):
    """A batch whose windows are all fitted, by this run or by an earlier one."""

    needs: ClassVar[tuple[str, ...]] = ("series", "splices")

    def splices(self, cache: Cache) -> Splices:
        """Where the fits of each series' windows lie."""
        return Splices.model_validate_json(cache.get(self.entries["splices"]))


class Detected(Batch, frozen=True):
    """A batch with a detector for each series."""

    needs: ClassVar[tuple[str, ...]] = ("series", "detectors")

    def detectors(self, cache: Cache) -> dict[str, FloatArray]:
        """Each series' detector, whose first axis is the position."""
        return unpack_named(cache.get(self.entries["detectors"]))


class Searched(Detected, frozen=True):
    """A batch with every change that some alpha would report."""

    needs: ClassVar[tuple[str, ...]] = ("series", "detectors", "candidates")

    def candidates(self, cache: Cache) -> dict[str, Search]:
        """What the search found in each series."""
        records = unpack_records(cache.get(self.entries["candidates"]))
        return {name: Search.from_arrays(record) for name, record in records.items()}


class Estimated(Batch, frozen=True):
    """A batch on which a method other than the default has run."""

    needs: ClassVar[tuple[str, ...]] = ("series", "index")

    def estimates(self, cache: Cache) -> Index:
        """The cache entry of each series' findings."""
        return read_index(cache, self.entries["index"])


class Decomposed(Batch, frozen=True):
    """A batch with the tables of its changes and components. `output.findings` reads and writes them."""

    needs: ClassVar[tuple[str, ...]] = ("series", "findings")
