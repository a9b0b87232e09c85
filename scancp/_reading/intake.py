"""Read many sources as one fleet, alike for `scancp.read` and the commands."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from scancp._errors import InputError
from scancp._reading.one_source import read_source
from scancp._reading.options import ReadOptions
from scancp._reading.sources.continuation import Span, spans_of, warn_of_continuation
from scancp._reading.sources.files import find_sources
from scancp._reading.sources.source import Source
from scancp._storage.folder import explained


@dataclass
class Intake:
    """What is known of the sources that were read.

    Attributes:
        hashes: Each source's SHA-256, by its label.
        summaries: A line for each source, on how it was read.
        rejected: Why each unreadable series, or file among several, was set aside.
        doubts: The guesses that would matter if they were wrong, by the label of their source.
        spans: The times that each file among several covers.
    """

    hashes: dict[str, str] = field(default_factory=dict)
    summaries: list[str] = field(default_factory=list)
    rejected: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)

    def read(self, sources: Iterable[Source], options: ReadOptions) -> Iterator[tuple[str, pd.Series]]:
        """The series of `sources`, which are read one at a time."""
        for source in sources:
            try:
                with explained("read", source.label):
                    reading = read_source(source, options)
            except InputError as error:
                if not source.prefix:
                    raise
                self.rejected[source.prefix] = str(error)
                continue
            self.include(Intake({source.label: reading.sha256}, [reading.summary], reading.rejected))
            if reading.doubts:
                self.doubts[source.label] = "; ".join(reading.doubts)
            self.spans += spans_of(source, reading.series)
            yield from reading.series.items()

    def include(self, other: "Intake") -> None:
        """Add what is known of other sources."""
        self.hashes |= other.hashes
        self.summaries += other.summaries
        self.rejected |= other.rejected
        self.doubts |= other.doubts
        self.spans += other.spans

    def summary(self) -> str:
        """One line that says what was read."""
        first, *others = dict.fromkeys(self.summaries or ["Nothing was read."])
        if not others:
            return first
        unsaid = [f"In {label}, {doubt}." for label, doubt in self.doubts.items() if doubt not in first]
        parts = [first, f"Also read {len(others):,} more.", *unsaid[:1], warn_of_continuation(self.spans)]
        return " ".join(filter(None, parts))


def sources_of(inputs: Sequence[str], options: ReadOptions) -> list[Source]:
    """The tables that `inputs` name, each with a label of its own for the manifest to list."""
    with explained("read", ", ".join(inputs)):
        sources = find_sources(inputs, options)
    labels = Counter(source.label for source in sources)
    return [source if labels[source.label] == 1 else replace(source, label=source.url) for source in sources]


def require_distinct(names: Iterable[str]) -> None:
    """Refuse a fleet in which two series have one name."""
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{count} series are named {name!r}. Rename a file or a column.")
