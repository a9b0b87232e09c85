"""A monitored series net of its covariates. Each scan fits their effect, which then serves the new rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from scancp._arrays import FloatArray, IntArray
from scancp._errors import InputError
from scancp._monitor.history import History, Merged, merge
from scancp._scan.explain.alignment import on_rows_of
from scancp._scan.explain.explanation import by_covariates
from scancp._scan.explain.model import MEMORY, CovariateModel
from scancp._scan.settings import ScanSettings
from scancp._signal import Signal


@dataclass(frozen=True, eq=False)
class Explained:
    """What one series' covariates explain of it.

    Attributes:
        covariates: The rows of each that the series' kept history needs.
        net: What is left of each kept row. It is missing until the covariates that matter are known there.
        model: That of the latest scan. None until the first.
        doubtful: The indices at which a change cannot be told from a covariate's leaving its range.
    """

    covariates: Mapping[str, History]
    net: FloatArray
    model: CovariateModel | None = None
    doubtful: IntArray = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(cls, history: History, covariates: Mapping[str, Signal]) -> "Explained":
        """That of a new series."""
        return cls({name: History.of(each) for name, each in covariates.items()}, history.values)

    def extended(
        self, merged: Merged, covariates: Mapping[str, Signal], name: str
    ) -> tuple["Explained", int]:
        """With the new rows of the series and of its covariates, and the first index whose net may differ."""
        history = merged.history
        kept = dict(self.covariates)
        altered = merged.altered
        for label, rows in covariates.items():
            own = merge(kept[label], History.of(rows), label)
            kept[label] = own.history
            altered = min(altered, _first_affected(history, own))
        extended = replace(self, covariates=kept, doubtful=merged.moved(self.doubtful))
        tail = extended._net_from(altered, history, name)
        return replace(extended, net=np.concatenate([self.net[: altered - history.first], tail])), altered

    def refitted(self, history: History, name: str, settings: ScanSettings) -> "Explained":
        """With the model that the whole kept history gives."""
        signals = {label: _signal(each, label, history) for label, each in self.covariates.items()}
        explanation, model = by_covariates(history.signal(name), signals, settings)
        return Explained(self.covariates, explanation.net, model, history.first + explanation.doubtful)

    def trimmed_to(self, history: History) -> "Explained":
        """Without what precedes the first of these rows."""
        return replace(
            self,
            covariates={label: _trimmed(each, history) for label, each in self.covariates.items()},
            net=self.net[-len(history.values) :].copy(),
            doubtful=self.doubtful[self.doubtful >= history.first],
        )

    def _net_from(self, index: int, history: History, name: str) -> FloatArray:
        count = history.rows - index
        values = history.values[index - history.first :]
        if not (count and self.model and self.model.names):
            return values
        recent = history.trimmed(count + MEMORY)
        signals = {label: _signal(self.covariates[label], label, recent) for label in self.model.names}
        aligned = on_rows_of(recent.signal(name), signals)
        known = self.model.terms.delayed(aligned.known)[-count:].all(axis=1)
        return np.where(known, self.model.net(values, aligned.values), np.nan)


def check_covariates(
    explained: Explained | None, is_new: bool, samples: Signal, covariates: Mapping[str, Signal] | None
) -> None:
    """Refuse other covariates than the series has had, and rows that cannot be matched with its own.

    A covariate on a clock may have no new rows, as when it comes late.
    """
    name = str(samples.names[0])
    had = explained.covariates if explained else {}
    given = covariates or {}
    needed = {label for label, each in had.items() if covariates is None or not each.is_clock}
    if not is_new and not needed <= given.keys() <= had.keys():
        raise InputError(
            f"Series {name!r} has had the covariates {sorted(had)}, and now has {sorted(given)}. "
            "Give the same ones with every update, or start the series again."
        )
    for label, signal in given.items():
        series, rows = History.of(samples), History.of(signal)
        by_time = series.is_clock and rows.is_clock and series.kind == rows.kind
        by_row = not (series.is_clock or rows.is_clock) and series.rows == rows.rows
        if not (by_time or by_row):
            raise InputError(
                f"The covariate {label!r} has {rows.rows:,} rows with {rows.kind}, and {name!r} has "
                f"{series.rows:,} with {series.kind}. Give them one kind of time index, or the same rows."
            )


def _first_affected(history: History, covariate: Merged) -> int:
    """The index of the series' first row that lies after the covariate's last unaltered one."""
    own = covariate.history
    if not history.is_clock or history.labels is None or own.labels is None or covariate.altered == own.rows:
        return history.rows
    if covariate.altered == own.first:
        return history.first
    unaltered = own.labels[covariate.altered - own.first - 1]
    return history.first + int(history.labels.searchsorted(unaltered, "right"))


def _trimmed(covariate: History, history: History) -> History:
    """A covariate's rows from the last one before the history on. Interpolating needs two at least."""
    if not history.is_clock or history.labels is None or covariate.labels is None:
        return covariate.trimmed(len(history.values))
    later = len(covariate.labels) - int(covariate.labels.searchsorted(history.labels[0]))
    return covariate.trimmed(max(later + 1, 2))


def _signal(covariate: History, name: str, history: History) -> Signal:
    """What a history needs of a covariate. Unless it has a clock, its rows match those one by one."""
    signal = _trimmed(covariate, history).signal(name)
    return signal if covariate.is_clock else replace(signal, time=None)
