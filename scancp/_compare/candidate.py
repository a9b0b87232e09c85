"""Read the run that is to be checked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from scancp._errors import InputError
from scancp._reading.benchmarks.loading import load_runs
from scancp._reading.benchmarks.results import Measurement, Run
from scancp._reading.benchmarks.units import better_way, conversion
from scancp._reading.intake import Intake
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import METRIC, SeriesLabels
from scancp._reading.sources.source import Source
from scancp._reading.table import clean_name, counted


@dataclass(frozen=True)
class Result:
    """One benchmark of the candidate. A tool's has the labels by which its series in the history is found."""

    measurement: Measurement
    labels: SeriesLabels = field(default_factory=dict)


@dataclass
class Candidate:
    """The run that is to be checked.

    Attributes:
        results: One for each benchmark.
        commit: The commit that was measured, if the tool names it and the code was that commit's.
        summaries: A line for each source, on how it was read.
        warnings: What was left out, and why.
    """

    results: list[Result] = field(default_factory=list)
    commit: str = ""
    summaries: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_candidate(sources: Sequence[Source], options: ReadOptions) -> Candidate:
    """A tool's results for one commit, or a table with a row a repetition."""
    options = options.model_copy(update={"exclude": ()})
    candidate = Candidate()
    of_tools = [source for source in sources if source.benchmarks]
    for source in of_tools:
        _add_runs(candidate, source, options)
    if of_tools:
        candidate.warnings += [skipped(source) for source in sources if not source.benchmarks]
    else:
        _add_tables(candidate, sources, options)
    return candidate


def skipped(source: Source) -> str:
    """The warning about a file that lies among a tool's results."""
    return f"Skipped {source.label}, which holds no benchmark tool's results."


def _add_tables(candidate: Candidate, sources: Sequence[Source], options: ReadOptions) -> None:
    intake = Intake()
    # The repetitions of one run may all have its time.
    named = list(intake.read(sources, options.model_copy(update={"duplicate_times": "average"})))
    if not named:
        raise InputError(next(iter(intake.rejected.values()), "The candidate has no results."))
    candidate.results += [Result(Measurement.of(name, "", series)) for name, series in named]
    candidate.results += [Result(Measurement(name, "", np.nan)) for name in intake.rejected]
    candidate.summaries.append(intake.summary())
    candidate.warnings += intake.rejected.values()


def _add_runs(candidate: Candidate, source: Source, options: ReadOptions) -> None:
    loaded = load_runs(source, options)
    commit = loaded.runs[-1].commit
    runs = [run for run in loaded.runs if run.commit == commit]
    if len(runs) < len(loaded.runs):
        loaded.require_order()
    if not any(run.dirty for run in runs):
        candidate.commit = commit
    reruns: dict[tuple[str, str, str], list[tuple[Run, Measurement]]] = defaultdict(list)
    for run in runs:
        for each in run.measurements:
            reruns[each.name, each.scope, run.environment].append((run, each))
    for (name, scope, environment), own in reruns.items():
        labels = {METRIC: name, "scope": scope, "environment": environment, "machine": own[-1][0].machine}
        title = "/".join(filter(None, [source.prefix, clean_name(name)]))
        candidate.results.append(Result(_pooled(title, [each for _, each in own]), labels))
    parts = [
        loaded.tool,
        counted(len(runs), "run")
        + f" of {commit[:12]}" * bool(commit)
        + ", its last commit" * (runs != loaded.runs),
        counted(len(reruns), "benchmark"),
    ]
    candidate.summaries.append(f"Read {source.label}: {', '.join(parts)}.")
    candidate.warnings += loaded.rejected.values()


def _pooled(name: str, reruns: Sequence[Measurement]) -> Measurement:
    """The median of a commit's runs. Its error is that between them, or within them if that is more."""
    unit = reruns[-1].unit
    factors = np.array([conversion(each.unit, unit) or np.nan for each in reruns])
    pooled = Measurement.of(name, unit, factors * [each.value for each in reruns])
    within = np.nanmedian(factors * [each.error for each in reruns]) / np.sqrt(len(reruns))
    return replace(
        pooled, error=max(pooled.error, float(within)), better=reruns[-1].better or better_way(unit)
    )
