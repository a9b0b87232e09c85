"""What was taken out of a series before its scan, and the two steps that take it out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scancp._arrays import FloatArray, IntArray
from scancp._scan.explain.alignment import on_rows_of
from scancp._scan.explain.model import CovariateModel
from scancp._scan.explain.panel import Loadings, Panel
from scancp._scan.explain.ranges import excursions
from scancp._scan.explain.regression import fit_covariates
from scancp._scan.one_thread import one_blas_thread
from scancp._scan.separately import scan_derived
from scancp._scan.settings import ScanSettings
from scancp._signal import Signal


def _no_numbers() -> FloatArray:
    return np.empty(0)


def _no_rows() -> IntArray:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Explanation:
    """One series, and what is left of it to scan. Every field is a one-dimensional array.

    Attributes:
        given: The series.
        net: What is left. It is missing where a covariate that matters is.
        excursion_names: The covariate of each stretch in which one left its range.
        excursions: The first row of each, and the row after its last, in turn.
        doubtful: The rows at which a change cannot be told from the effect of such a covariate.
        before_peers: The series as it was before its peers were taken out. It is empty without peers.
        alone: The steps that a lenient scan finds in that. Six numbers each, as in `Found`.
        shared: The times at which its group moved. Four numbers each: three rows, and the p-value.
        mirrored: The times at which its controls had steps of their own. Two numbers each: the row, and the
            step that those would have left in `net`, had they not been taken out.
    """

    given: FloatArray
    net: FloatArray
    excursion_names: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, np.str_))
    excursions: IntArray = field(default_factory=_no_rows)
    doubtful: IntArray = field(default_factory=_no_rows)
    before_peers: FloatArray = field(default_factory=_no_numbers)
    alone: FloatArray = field(default_factory=_no_numbers)
    shared: FloatArray = field(default_factory=_no_numbers)
    mirrored: FloatArray = field(default_factory=_no_numbers)

    @classmethod
    def none(cls, series: Signal) -> "Explanation":
        """That of a series of which nothing has been explained yet."""
        return cls(series.values[:, 0], series.values[:, 0])

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Its fields, from which `Explanation(**arrays)` makes it again."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


@one_blas_thread()
def by_covariates(
    series: Signal, covariates: Mapping[str, Signal], settings: ScanSettings
) -> tuple[Explanation, CovariateModel]:
    """Take out of one series what its covariates explain."""
    values, aligned = series.values[:, 0], on_rows_of(series, covariates)
    model = fit_covariates(values, series.time, aligned, settings)
    credited = [aligned.names.index(name) for name in model.names]
    inputs = aligned.values[:, credited]
    known = model.terms.delayed(aligned.known[:, credited]).all(axis=1)
    found = [
        (name, each)
        for name, column in zip(model.names, model.terms.delayed(inputs).T, strict=True)
        for each in excursions(column)
    ]
    explanation = Explanation(
        given=values,
        net=np.where(known, model.net(values, inputs), np.nan),
        excursion_names=np.array([name for name, _ in found], np.str_),
        excursions=np.array([(each.start, each.end) for _, each in found], np.int64).ravel(),
        doubtful=np.flatnonzero(np.any([each.doubtful for _, each in found], axis=0)),
    )
    return explanation, model


@one_blas_thread()
def by_peers(
    explanation: Explanation,
    name: str,
    time: pd.Index | None,
    panel: Panel,
    rows: IntArray,
    settings: ScanSettings,
) -> tuple[Explanation, Loadings]:
    """Take out of one series the noise that it shares with its group.

    `rows` has, for each of its rows, that of the panel at the same time, or -1.
    """
    values, controls = explanation.net, panel.at(rows)
    loadings = panel.loadings_of(name, values, controls)
    # A shift that the group shares goes out with the noise, so the series is also scanned as it is.
    steps = scan_derived(values, time, min_segment=settings.min_segment, period=settings.period)._found()
    alone = np.column_stack([steps.index, steps.low, steps.high, steps.shift, steps.error, steps.p_value])
    in_order = np.maximum.accumulate(rows)
    shared = np.column_stack([np.searchsorted(in_order, panel.shared), panel.p_value])
    net = loadings.net(values, controls)
    step_rows = np.searchsorted(in_order, panel.step_rows)
    leaks = -panel.step_sizes @ loadings.weights
    if loadings.multiplies:
        present = np.flatnonzero(~np.isnan(net))
        leaks *= np.interp(step_rows, present, net[present])
    explanation = replace(
        explanation,
        net=net,
        before_peers=values,
        alone=alone.ravel(),
        shared=shared.ravel(),
        mirrored=np.column_stack([step_rows, leaks]).ravel(),
    )
    return explanation, loadings
