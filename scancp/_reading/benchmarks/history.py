"""Turn runs into a series for each benchmark, in which a commit is one sample."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._reading.benchmarks.file_names import stem_of
from scancp._reading.benchmarks.loading import Loaded
from scancp._reading.benchmarks.results import Measurement, Run
from scancp._reading.benchmarks.units import better_way, conversion
from scancp._reading.table import clean_name

LEAST_RUNS = 3  # of a typical stem of the files' names. With fewer, the stems name runs, and not setups.


class Setup(NamedTuple):
    """How a run was made, as far as that sets it apart from others."""

    place: str
    machine: str
    environment: str


class Variant(NamedTuple):
    """What tells apart the results that share a benchmark's name."""

    scope: str
    setup: Setup

    def labels(self) -> dict[str, str]:
        return {"scope": self.scope, **self.setup._asdict()}


@dataclass
class Benchmark:
    """The results that make one series.

    Attributes:
        name: What the tool calls it.
        variants: Those that followed one another in it, from the oldest.
        results: Each result, with the number of its commit.
    """

    name: str
    variants: list[Variant] = field(default_factory=list)
    results: list[tuple[int, Measurement]] = field(default_factory=list)

    @property
    def unit(self) -> str:
        """That of its first result, so that a history keeps its unit as it grows."""
        return self.results[0][1].unit

    @property
    def better(self) -> str | None:
        return self.results[-1][1].better or better_way(self.unit)

    def foreign_unit(self) -> str | None:
        """A unit among its results that cannot be converted to its own."""
        units = dict.fromkeys(result.unit for _, result in self.results)
        return next((unit for unit in units if conversion(unit, self.unit) is None), None)

    def values(self) -> pd.Series:
        """The median of each commit's runs, by the commit's number."""
        factors = {
            unit: conversion(unit, self.unit) or np.nan for unit in {each.unit for _, each in self.results}
        }
        values = [result.value * factors[result.unit] for _, result in self.results]
        return pd.Series(values, [commit for commit, _ in self.results]).groupby(level=0).median()


class History:
    """The commits that a tool has measured, and each benchmark's results.

    Attributes:
        commits: The first run of each commit, from the oldest. A run that names no commit counts as one.
        times: When each of them was, if that is known. No two are equal.
        benchmarks: By the names of their series.
        repository: The web address of the project's repository, if a run gives it.
    """

    def __init__(self, loaded: Loaded) -> None:
        loaded.require_order()
        runs = loaded.runs
        keys = pd.Series([run.commit if run.commit and not run.dirty else at for at, run in enumerate(runs)])
        numbers: list[int] = pd.factorize(keys)[0].tolist()
        firsts = np.flatnonzero(~keys.duplicated())
        self.commits = [runs[at] for at in firsts]
        self.times = None if loaded.times is None else _distinct([loaded.times[at] for at in firsts])
        self.repository = next((run.repository for run in reversed(runs) if run.repository), "")

        self._commits_of: dict[Setup, set[int]] = defaultdict(set)
        by_name: dict[str, dict[Variant, list[tuple[int, Measurement]]]] = defaultdict(dict)
        for run, commit, setup in zip(runs, numbers, _setups(runs, numbers), strict=True):
            self._commits_of[setup].add(commit)
            for each in run.measurements:
                by_name[each.name].setdefault(Variant(each.scope, setup), []).append((commit, each))
        self.benchmarks: dict[str, Benchmark] = {}
        for name, variants in by_name.items():
            for title, benchmark in _benchmarks(name, variants, timed=self.times is not None):
                while title in self.benchmarks:  # Names may differ only by what cannot be seen.
                    title += "'"
                self.benchmarks[title] = benchmark

    def rows_of(self, benchmark: Benchmark) -> list[int]:
        """The commits at which its suite ran. Its series has a gap at those that lack it."""
        return sorted(set().union(*(self._commits_of[variant.setup] for variant in benchmark.variants)))


def _distinct(times: list[datetime]) -> pd.DatetimeIndex:
    """Commits that were rebased together have one time. Each is moved a millisecond past the one before."""
    ticks = pd.DatetimeIndex(times).as_unit("ms").astype(np.int64).to_numpy()
    steps = np.arange(len(ticks))
    ticks = np.maximum.accumulate(ticks - steps) + steps
    return pd.DatetimeIndex(pd.to_datetime(ticks, unit="ms", utc=True), name="time").as_unit("us")


def _setups(runs: Sequence[Run], commits: Sequence[int]) -> list[Setup]:
    """Hosted runners have a new name at each run. Machines count only if most commits ran on several."""
    stems = [stem_of(run.path) for run in runs]
    by_place = median(Counter(stems).values()) >= LEAST_RUNS
    pairs = {(commit, run.machine) for commit, run in zip(commits, runs, strict=True)}
    by_machine = (
        median(Counter(commit for commit, _ in pairs).values()) > 1
        and median(Counter(machine for _, machine in pairs).values()) >= LEAST_RUNS
    )
    return [
        Setup(stem if by_place else "", run.machine if by_machine else "", run.environment)
        for run, stem in zip(runs, stems, strict=True)
    ]


def _benchmarks(
    name: str, variants: dict[Variant, list[tuple[int, Measurement]]], *, timed: bool
) -> Iterator[tuple[str, Benchmark]]:
    """Variants that follow one another are one series, as when a test moves. Others are a series each."""
    title = clean_name(name) or "(no name)"
    spans = sorted((min(at for at, _ in own), max(at for at, _ in own)) for own in variants.values())
    overlap = any(later[0] <= earlier[1] for earlier, later in pairwise(spans))
    unordered = not timed and len({variant.setup.place for variant in variants}) > 1
    if not (overlap or unordered):
        yield title, Benchmark(name, list(variants), [result for own in variants.values() for result in own])
        return
    keys = _telling_labels([variant.labels() for variant in variants])
    for variant, results in variants.items():
        qualifier = clean_name(", ".join(filter(None, (variant.labels()[key] for key in keys))))
        yield f"{title} [{qualifier}]" if qualifier else title, Benchmark(name, [variant], results)


def _telling_labels(labels: list[dict[str, str]]) -> list[str]:
    """The labels that it takes to tell all of them apart."""

    def kinds(keys: list[str]) -> int:
        return len({tuple(own[key] for key in keys) for own in labels})

    telling: list[str] = []
    for key in ("scope", "environment", "machine", "place"):
        if kinds([*telling, key]) > kinds(telling):
            telling.append(key)
    return telling
