"""The detectors of the run before, from which a run keeps every entry whose window has not changed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from scancp._arrays import FloatArray
from scancp._scan import stages
from scancp._scan.fit.settings import FitSettings
from scancp._scan.settings import ScanSettings
from scancp._storage.digest import digest
from scancp._storage.faults import RunError
from scancp_pipeline.tasks.cache.batch import Batch
from scancp_pipeline.tasks.cache.code_version import whole_version
from scancp_pipeline.tasks.cache.entries import Cache, DamagedEntryError
from scancp_pipeline.tasks.cache.stage_batches import Detected

MOST_FETCHED = 4  # earlier batches for one. Series that were shuffled further are fitted sooner than fetched.

_BATCHES = TypeAdapter(list[Detected])


class Earlier:
    """The batches that the last run with these settings built detectors for. Losing them only costs time."""

    def __init__(self, cache: Cache, settings: ScanSettings, *, refresh: bool) -> None:
        self._cache = cache
        self._entry = f"earlier/{digest(whole_version(), settings)}"
        self._batches: list[Detected] = []
        with suppress(RunError, ValidationError):
            self._batches = [] if refresh else _BATCHES.validate_json(cache.recall(self._entry) or b"[]")
        self._homes = {name: number for number, each in enumerate(self._batches) for name in each.series}

    def sharing(self, batch: Batch) -> list[Detected]:
        """Those that have the most of this batch's series."""
        counts = Counter(self._homes[name] for name in batch.series if name in self._homes)
        return [self._batches[number] for number, _ in counts.most_common(MOST_FETCHED)]

    def replace_with(self, batches: Sequence[Batch]) -> str:
        """Leave these batches to the next run, and return the entry that lists them."""
        with suppress(RunError):
            self._cache.remember(self._entry, _BATCHES.dump_json([Detected.of(batch) for batch in batches]))
        return self._entry


class EarlierSeries(NamedTuple):
    """What a series' windows ran over, how they were fitted, and the entry that holds its detector."""

    values: FloatArray
    fit: FitSettings
    detectors: str


def earlier_series(
    cache: Cache, batches: Sequence[Detected], names: Sequence[str], settings: ScanSettings
) -> Iterator[tuple[str, EarlierSeries]]:
    """Each of the named series that the batches have, unless its entries are gone."""
    wanted = set(names)
    for batch in batches:
        entry = batch.entries["detectors"]
        try:
            signals = batch.signals(cache)
            cache.get(entry)  # Now, while its windows can still be fitted instead.
        except DamagedEntryError:
            continue
        for signal in signals:
            if not wanted.isdisjoint(signal.names):
                prepared = stages.prepare(signal, settings)
                for name, values in prepared.columns().items():
                    yield name, EarlierSeries(values, prepared.fit, entry)
