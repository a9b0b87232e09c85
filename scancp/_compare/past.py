"""Read the history that a candidate is checked against, as a table with a row a commit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from scancp._compare.candidate import Candidate, read_candidate, skipped
from scancp._errors import InputError
from scancp._reading.benchmarks.as_series import as_reading
from scancp._reading.benchmarks.loading import load_runs
from scancp._reading.intake import Intake, OwnPeriods, require_distinct, sources_of
from scancp._reading.options import ReadOptions
from scancp._reading.periods import without_periods
from scancp._reading.series_labels import SeriesLabels
from scancp._reading.sources.source import Source

_SAME = "The history and the candidate are the same file. Name the earlier results first, then the new ones."


@dataclass
class Past:
    """The history.

    Attributes:
        series: Each benchmark's results. Those of one commit have one index.
        labels: Each benchmark's labels, including those of the rejected ones.
        rejected: Why each other benchmark cannot be used.
        last_commit: The newest commit, if that is known.
        repository: The web address of the repository, if the tool records it.
        series_column: The column that names the benchmarks, if the history is a long table.
        summaries: A line for each source, on how it was read.
        warnings: What was left out, and why.
    """

    series: dict[str, pd.Series] = field(default_factory=dict)
    labels: dict[str, SeriesLabels] = field(default_factory=dict)
    rejected: dict[str, str] = field(default_factory=dict)
    last_commit: str = ""
    repository: str = ""
    series_column: str | None = None
    summaries: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def table(self, names: list[str]) -> pd.DataFrame:
        """A column for each of these benchmarks."""
        columns = {name: self.series[name] for name in names if name in self.series}
        if len({series.index.dtype for series in columns.values()}) > 1:
            raise InputError(
                "The history's benchmarks have different kinds of time, so their runs cannot be matched. "
                "Name the results of one tool, or one table."
            )
        return pd.DataFrame(columns).sort_index().reindex(columns=names)


def read_inputs(
    history: str, candidate: str, options: ReadOptions, periods: OwnPeriods | None
) -> tuple[Past, Candidate]:
    """The history, less the candidate's own files and commit, and the candidate.

    `periods` gives those that are left out of each benchmark's history.
    """
    earlier = sources_of([history], options)
    new = sources_of([candidate], options)
    own_files = {file.url for source in new for file in source.members or [source]}
    if not any(source.benchmarks for source in earlier):
        past = _read_tables([source for source in earlier if source.url not in own_files], options, periods)
        # A run's few rows do not show which column names the benchmarks.
        return past, read_candidate(new, options.model_copy(update={"series_column": past.series_column}))
    run = read_candidate(new, options)
    past = Past(warnings=[skipped(source) for source in earlier if not source.benchmarks])
    for source in earlier:
        if source.benchmarks:
            others = tuple(file for file in source.members if file.url not in own_files)
            # A file that is named twice has its last commit checked against the earlier ones.
            if not (others or run.commit) and source.url in own_files:
                raise InputError(_SAME)
            _add_runs(past, replace(source, members=others or source.members), run.commit, options, periods)
    return past, run


def _add_runs(
    past: Past, source: Source, commit: str, options: ReadOptions, periods: OwnPeriods | None
) -> None:
    loaded = load_runs(source, options)
    if commit:
        loaded = loaded.without(commit)
    past.warnings += loaded.rejected.values()
    if not loaded.runs:
        past.summaries.append(f"Read {source.label}: no commit but the candidate's own.")
        return
    reading = as_reading(source, loaded, options)
    past.labels |= reading.series_labels
    past.rejected |= {name: why for name, why in reading.rejected.items() if name not in loaded.rejected}
    past.last_commit = loaded.runs[-1].commit
    past.summaries.append(reading.summary)
    for name, series in reading.series.items():
        past.repository = series.attrs["repository"]
        own = periods(name, reading.series_labels[name]) if periods else ()
        past.series[name] = without_periods(series, [*options.exclude, *own], options.timezone)


def _read_tables(sources: Sequence[Source], options: ReadOptions, periods: OwnPeriods | None) -> Past:
    if not sources:
        raise InputError(_SAME)
    intake = Intake(pinning=True)
    named = list(intake.read(sources, options, periods))
    require_distinct(name for name, _ in named)
    if not named:
        raise InputError(next(iter(intake.rejected.values()), "The history has no results."))
    past = Past(dict(named), intake.series_labels, intake.rejected, summaries=[intake.summary()])
    pinned = next(iter(intake.pins.values()), {}).get("series_column")
    past.series_column = options.series_column or pinned
    if intake.labels:
        _number_by_commit(past, pd.concat(intake.labels))
    return past


def _number_by_commit(past: Past, samples: pd.DataFrame) -> None:
    """In a long table each benchmark of a run may have a time of its own, but all have the run's commit."""
    if samples["label"].isna().any() or samples.duplicated(["series", "label"]).any():
        return
    if set(samples["series"]) != set(past.series):
        return
    samples = samples.sort_values("tick", kind="stable")
    numbers, commits = pd.factorize(samples["label"])
    past.last_commit = str(commits[-1])
    for name, own in samples.assign(number=numbers).groupby("series", observed=True):
        values = past.series[str(name)].to_numpy()[own["index"]]
        past.series[str(name)] = pd.Series(values, own["number"].to_numpy())
