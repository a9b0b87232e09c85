"""Find each of a candidate's benchmarks in the history."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scancp._compare.candidate import Candidate, Result
from scancp._compare.past import Past
from scancp._compare.verdicts import Suite
from scancp._errors import InputError
from scancp._reading.benchmarks.units import conversion
from scancp._reading.series_labels import METRIC, SeriesLabels
from scancp._reading.table import listing, quote

_TELLING = ("scope", "environment", "machine")  # the labels that a match should share, the weightiest first
_SETUP = ("place", "environment", "machine")


@dataclass(frozen=True)
class Pairing:
    """A candidate beside its history. Every mapping is by the names of the suite's benchmarks.

    Attributes:
        suite: The numbers, in the history's units.
        units: Those units. Empty where they are not known.
        better: "lower" or "higher", where the tool or the unit says so.
        labels: What rules can match.
        reasons: Why some benchmarks cannot be judged, where the numbers do not show it.
        warnings: What makes the two less alike than they should be.
    """

    suite: Suite
    units: dict[str, str]
    better: dict[str, str | None]
    labels: dict[str, SeriesLabels]
    reasons: dict[str, str]
    warnings: list[str]


def pair(past: Past, candidate: Candidate, *, only_known: bool) -> Pairing:
    """Match the benchmarks by name. `only_known` drops the new ones, as the user has chosen some."""
    results = _by_series(past, candidate)
    known = _of_same_setup(past, [name for name in results if name in past.labels])
    if only_known:
        results = {name: result for name, result in results.items() if name in known}
    units = {name: series.attrs.get("unit", "") for name, series in past.series.items()}
    better = {name: series.attrs.get("better") for name, series in past.series.items()}
    reasons = {name: why for name, why in past.rejected.items() if name in results}
    values = {}
    errors = {}
    moves: dict[str, None] = {}
    for name, result in results.items():
        own = result.measurement
        unit = units[name] = units.get(name) or own.unit
        better[name] = own.better or better.get(name)
        factor = conversion(own.unit or unit, unit)
        if factor is None:
            reasons[name] = f"it is in {quote(own.unit)}, and its history in {quote(unit)}"
        values[name] = own.value * (factor or np.nan)
        errors[name] = own.error * (factor or np.nan)
        before = past.labels.get(name, {}).get("environment")
        after = result.labels.get("environment")
        if before and after and before != after:
            moves[f"The candidate ran on {quote(after)}, and the history on {quote(before)}."] = None
    suite = Suite(past.table(known), pd.Series(values, dtype=float), pd.Series(errors, dtype=float))
    labels = {name: result.labels for name, result in results.items()} | past.labels
    return Pairing(suite, units, better, labels, reasons, list(moves))


def _by_series(past: Past, candidate: Candidate) -> dict[str, Result]:
    """Each result by the name of its series, or by a name of its own if it is new. The best match chooses."""
    namesakes = defaultdict(list)
    for name, labels in past.labels.items():
        namesakes[labels.get(METRIC)].append(name)
    matches = []
    for result in candidate.results:
        own_name = result.measurement.name
        names = namesakes[result.labels[METRIC]] if result.labels else []
        likeness = {name: _likeness(result.labels, past.labels[name]) for name in names} or {own_name: ()}
        best = [name for name, each in likeness.items() if each == max(likeness.values())]
        if len(best) > 1 and likeness[best[0]][0]:
            raise InputError(
                f"The history has {quote(own_name)} several times, as {listing(best)}, and the candidate "
                "could belong to any. Name only the results that were made like it."
            )
        matches.append((likeness[best[0]], best[0] if len(best) == 1 else own_name, result))
    results: dict[str, Result] = {}
    for _, name, result in sorted(matches, key=lambda match: match[0], reverse=True):
        if name in results:
            name = f"{result.measurement.name} [{result.labels['scope'] or result.labels['environment']}]"
        while name in results:
            name += "'"
        results[name] = result
    return results


def _likeness(one: SeriesLabels, other: SeriesLabels) -> tuple[bool, ...]:
    return tuple(one.get(key, "") == other.get(key, "") for key in _TELLING)


def _of_same_setup(past: Past, matched: list[str]) -> list[str]:
    """The history's benchmarks, less those of other platforms or suites, which are not this run's."""

    def setup(name: str) -> tuple[str | None, ...]:
        return tuple(map(past.labels.get(name, {}).get, _SETUP))

    setups = set(map(setup, matched))
    return [name for name in past.series if not matched or setup(name) in setups]
