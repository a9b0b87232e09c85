"""How a batch's detectors are put together, from earlier ones and from fresh fits."""

from pydantic import BaseModel

from scancp._arrays import FloatArray
from scancp._scan.fit.blocks import Block, split_blocks
from scancp._scan.overlap import Overlap
from scancp_pipeline.tasks.cache.batch import EntryName


class Splice(BaseModel, frozen=True):
    """The recipe of one series' detector. `source` is the entry that holds its earlier detector, if any."""

    runs: Overlap
    source: EntryName | None

    def stretches(self, values: FloatArray, w: int) -> list[tuple[int, FloatArray, list[Block]]]:
        """For each run that is computed afresh: its start, its samples, and their blocks."""
        own = [(start, values[start : stop + 2 * w - 1]) for start, stop in self.runs.fresh]
        return [(start, samples, split_blocks(samples, w)) for start, samples in own]


class Splices(BaseModel, frozen=True):
    """Each series' recipe, and the entries that hold the fits of all their blocks, in order."""

    series: dict[str, Splice]
    groups: list[EntryName]
