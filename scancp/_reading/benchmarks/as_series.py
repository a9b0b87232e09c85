"""Read a benchmark tool's results as the series that a scan takes."""

from dataclasses import replace

import pandas as pd

from scancp._errors import InputError
from scancp._reading.benchmarks.history import Benchmark, History
from scancp._reading.benchmarks.loading import Loaded, load_runs
from scancp._reading.options import ReadOptions
from scancp._reading.reading import Reading
from scancp._reading.series_labels import METRIC
from scancp._reading.sources.source import Source
from scancp._reading.table import counted, listing, quote

MOST_MOVES = 3  # to a new machine. More are hosted runners, which have a new name at each run.


def read_history(source: Source, options: ReadOptions) -> Reading:
    """The series of a source that is to be scanned, and so needs several commits."""
    loaded = load_runs(source, options)
    reading = as_reading(source, loaded, options)
    if max(map(len, reading.series.values()), default=0) == 1:
        raise InputError(
            f"{source.label} holds {loaded.tool}'s results for one commit, so each benchmark has one sample. "
            "Name a folder with the results of many commits, or check it against one with scancp compare."
        )
    return reading


def as_reading(source: Source, loaded: Loaded, options: ReadOptions) -> Reading:
    """A series for each benchmark, with its `unit`, `better` and `repository` in its `attrs`."""
    history = History(loaded)
    reading = Reading({}, dict(loaded.rejected), "", loaded.hashes)
    for title, benchmark in _chosen(history, source, options).items():
        name = f"{source.prefix}/{title}" if source.prefix else title
        labels = {METRIC: benchmark.name, **benchmark.variants[-1].labels()}
        reading.series_labels[name] = {key: value for key, value in labels.items() if value}
        rows = history.rows_of(benchmark)
        values = benchmark.values().reindex(rows).to_numpy(float)
        series = pd.Series(values, None if history.times is None else history.times[rows], name=name)
        if fault := _fault(benchmark, series):
            reading.rejected[name] = f"{source.label}: {fault}"
            continue
        if options.timezone and isinstance(series.index, pd.DatetimeIndex):
            series = series.tz_convert(options.timezone)
        series.attrs = {"unit": benchmark.unit, "better": benchmark.better, "repository": history.repository}
        reading.series[name] = series
        commits = [history.commits[row].commit or None for row in rows]
        reading.sample_labels[name] = pd.Series(commits, dtype="str")
    doubts = tuple(filter(None, [_change_of_setup(loaded)]))
    summary = _summary(source, loaded, history, len(reading.series_labels), doubts)
    return replace(reading, summary=summary, doubts=doubts)


def _chosen(history: History, source: Source, options: ReadOptions) -> dict[str, Benchmark]:
    """The benchmarks that --columns names, or all of them."""
    every = history.benchmarks
    if not options.columns:
        return every
    known = {*every, *(benchmark.name for benchmark in every.values())}
    for name in options.columns:
        if name not in known:
            raise InputError(
                f"{source.label} has no benchmark {quote(name)}. "
                f"Give --columns some of {listing(list(every))}."
            )
    return {title: each for title, each in every.items() if {title, each.name} & set(options.columns)}


def _fault(benchmark: Benchmark, series: pd.Series) -> str:
    if (unit := benchmark.foreign_unit()) is not None:
        return f"its unit changes from {quote(benchmark.unit)} to {quote(unit)}. Give it a new name there."
    if not series.count():
        return "it failed or was skipped in every run. Mend it, or leave it out with --columns."
    return ""


def _change_of_setup(loaded: Loaded) -> str:
    """A move to another machine or interpreter looks like a change in the code. Runners in turn do not."""
    setups = [" ".join(filter(None, (run.machine, run.environment))) for run in loaded.runs]
    moves = [at for at in range(1, len(setups)) if setups[at] != setups[at - 1]]
    if not 0 < len(moves) == len(set(setups)) - 1 <= MOST_MOVES:
        return ""
    at = moves[-1]
    where = loaded.runs[at].commit[:12] or loaded.runs[at].path
    return (
        f"the runs move from {quote(setups[at - 1])} to {quote(setups[at])} at {where}, which may shift them"
    )


def _summary(source: Source, loaded: Loaded, history: History, count: int, doubts: tuple[str, ...]) -> str:
    named = any(run.commit for run in history.commits)
    reruns = len(loaded.runs) - len(history.commits)
    several = len(loaded.hashes) > 1
    parts = [
        f"{loaded.tool}, {counted(len(history.commits), 'commit' if named else 'run')}, {count:,} series",
        f"{counted(reruns, 'further run')} of the same commits" * bool(reruns),
        f"no times, so in the order of the {'file names' if several else 'file'}" * (history.times is None),
        *doubts,
    ]
    return f"Read {source.label}: {'; '.join(filter(None, parts))}."
