"""Read many sources as one fleet, alike for `scancp.read` and the commands."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from scancp._errors import InputError
from scancp._reading.benchmarks.finding import split_histories
from scancp._reading.joining import ApartError
from scancp._reading.labels import label_table
from scancp._reading.one_source import read_in_batches
from scancp._reading.options import Pins, ReadOptions
from scancp._reading.periods import without_periods
from scancp._reading.reading import Reading
from scancp._reading.series_labels import SeriesLabels
from scancp._reading.sources.continuation import Span, spans_of, warn_of_continuation
from scancp._reading.sources.files import find_sources
from scancp._reading.sources.name_runs import group_by_name
from scancp._reading.sources.queries import check_query, server_sources
from scancp._reading.sources.source import Source
from scancp._reading.table import counted
from scancp._storage.addresses import server_kind
from scancp._storage.folder import explained

SAID_DOUBTS = 5

# From a series' name and labels, the periods that are left out of it besides those of the options.
OwnPeriods = Callable[[str, SeriesLabels], Sequence[str]]


@dataclass
class Intake:
    """What is known of the sources that were read.

    Attributes:
        hashes: Each source's SHA-256, by its label.
        summaries: A line for each source, on how it was read.
        rejected: Why each unreadable series, or file among several, was rejected.
        doubts: The guesses that would matter if they were wrong, by a sentence that also names their source.
        spans: The times that each file among several covers.
        labels: A `label_table` for each source that has a column of commits or versions.
        series_labels: The labels of each series, including those that were rejected. A series' entry is
            there by the time that `read` yields it.
        origins: The label of the source that each series was read from. Joined files are one source.
        pins: How each query was read, by its label, so that a later run can resume it.
        pinning: Whether to find the pins of files too.
    """

    hashes: dict[str, str] = field(default_factory=dict)
    summaries: list[str] = field(default_factory=list)
    rejected: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)
    labels: list[pd.DataFrame] = field(default_factory=list)
    series_labels: dict[str, SeriesLabels] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    pins: dict[str, Pins] = field(default_factory=dict)
    pinning: bool = False

    def read(
        self, sources: Iterable[Source], options: ReadOptions, own_periods: OwnPeriods | None = None
    ) -> Iterator[tuple[str, pd.Series]]:
        """The series of `sources`, which are read one at a time."""
        for source in sources:
            try:
                with explained("read", source.label):
                    for reading in read_in_batches(source, options, pinning=self.pinning):
                        yield from self._take(source, reading, options, own_periods)
            except ApartError as error:
                if str(error):
                    self.doubts[f"In {source.label}, {str(error).rstrip('.')}."] = str(error)
                yield from self.read(source.members, options, own_periods)
            except InputError as error:
                if not (source.prefix or source.members):
                    raise
                self.rejected[source.prefix or source.label] = str(error)

    def _take(
        self, source: Source, reading: Reading, options: ReadOptions, own_periods: OwnPeriods | None
    ) -> Iterable[tuple[str, pd.Series]]:
        """Note what is known of a reading, and give its series."""
        if options.exclude or own_periods:
            reading = _excluding(reading, options, own_periods, counting=not source.piece)
        self.include(Intake(reading.hashes, [reading.summary], reading.rejected))
        self.series_labels |= reading.series_labels
        self.origins |= dict.fromkeys([*reading.series, *reading.rejected], source.label)
        self.doubts |= {f"In {source.label}, {doubt}.": doubt for doubt in reading.doubts}
        self.spans += spans_of(source, reading.series)
        if reading.sample_labels:
            self.labels.append(label_table(reading.series, reading.sample_labels, options.repository))
        if source.query or self.pinning:
            self.pins[source.label] = reading.pins
        return reading.series.items()

    def include(self, other: "Intake") -> None:
        """Add what is known of other sources."""
        self.hashes |= other.hashes
        self.summaries += other.summaries
        self.rejected |= other.rejected
        self.doubts |= other.doubts
        self.spans += other.spans
        self.labels += other.labels
        self.series_labels |= other.series_labels
        self.origins |= other.origins
        self.pins |= other.pins

    def unsaid(self) -> list[str]:
        """The doubts that the first source's line lacks. One that many files raise is said of the first."""
        sentences: dict[str, str] = {}
        for sentence, doubt in self.doubts.items():
            if doubt not in "".join(self.summaries[:1]):
                sentences.setdefault(doubt, sentence)
        return list(sentences.values())

    def summary(self) -> str:
        """One line that says what was read."""
        first, *others = dict.fromkeys(self.summaries or ["Nothing was read."])
        unsaid = self.unsaid()
        parts = [
            first,
            f"Also read {len(others):,} more." * bool(others),
            *unsaid[:SAID_DOUBTS],
            f"And {len(unsaid) - SAID_DOUBTS:,} more such doubts." * (len(unsaid) > SAID_DOUBTS),
            warn_of_continuation(self.spans),
        ]
        return " ".join(filter(None, parts))


def _excluding(
    reading: Reading, options: ReadOptions, own_periods: OwnPeriods | None, *, counting: bool
) -> Reading:
    """The reading in which the samples of the excluded periods are missing.

    `counting` adds their number to the summary. The pieces of a split table must share one summary.
    """
    series = {}
    rejected = dict(reading.rejected)
    excluded = 0
    for name, whole in reading.series.items():
        own = own_periods(name, reading.series_labels.get(name, {})) if own_periods else ()
        try:
            series[name] = without_periods(whole, [*options.exclude, *own], options.timezone)
        except InputError as error:
            rejected[name] = str(error)
            continue
        if series[name] is not whole:
            excluded += whole.count() - series[name].count()
    summary = reading.summary
    if counting and (excluded or options.exclude):
        summary += f" Excluded {counted(excluded, 'sample')}."
    sample_labels = {name: own for name, own in reading.sample_labels.items() if name in series}
    return replace(reading, series=series, rejected=rejected, summary=summary, sample_labels=sample_labels)


def sources_of(inputs: Sequence[str], options: ReadOptions) -> list[Source]:
    """The tables that `inputs` name, each with a label of its own for the manifest to list."""
    check_query(inputs, options)
    inputs = list(dict.fromkeys(inputs))
    paths = [text for text in inputs if not server_kind(text)]
    files = find_sources(paths, options) if paths else []
    labels = Counter(source.label for source in files)
    files = [source if labels[source.label] == 1 else replace(source, label=source.url) for source in files]
    servers = server_sources(list(filter(server_kind, inputs)), options, among_others=len(inputs) > 1)
    histories, tables = split_histories(files, options)
    return histories + group_by_name(tables, options) + servers


def require_distinct(names: Iterable[str]) -> None:
    """Refuse a fleet in which two series have one name."""
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{count} series are named {name!r}. Rename a file or a column.")
