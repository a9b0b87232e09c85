"""The stages of a scan, around the window fits. The functions and the pipeline both chain these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._clock import Grid, lay_on_clock
from scancp._errors import InputError
from scancp._result import Changes
from scancp._scan.calibrated import decide as calibrated
from scancp._scan.calibrated.decide import Decision, decide, decide_jointly
from scancp._scan.calibrated.decide import Search as Search
from scancp._scan.calibrated.findings import Kinded, Steps
from scancp._scan.combine import combine_detectors
from scancp._scan.detector import raw_detector
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.fit.settings import FitSettings
from scancp._scan.ranked import rank_jointly, rank_series
from scancp._scan.results import ScanResult, SyncResult
from scancp._scan.settings import LEAST_SAMPLES, Norm, ScanSettings
from scancp._signal import Signal

LONGEST_GAP = 4096  # slots: fitting empty windows is wasted work, and the search knows the true time


@dataclass(frozen=True, eq=False)
class Prepared:
    """Series ready to be fitted: the windows of column `j` run over `grid.values[:, j]`."""

    signal: Signal
    grid: Grid
    fit: FitSettings

    def columns(self) -> dict[str, FloatArray]:
        """What the windows of each series run over, by its name."""
        return dict(zip(map(str, self.signal.names), self.grid.values.T, strict=True))


def prepare(signal: Signal, settings: ScanSettings) -> Prepared:
    """Check that the series can be scanned, and lay them on their clock."""
    fit = settings.for_fit(len(signal))
    for name, count in zip(signal.names, (~np.isnan(signal.values)).sum(axis=0), strict=True):
        if count < LEAST_SAMPLES:
            raise InputError(
                f"Series {name!r} has {count} samples that are not missing, "
                f"and a scan needs {LEAST_SAMPLES}. Give more samples, or leave it out."
            )
    # The ECDF rule is the manual's, which knows rows and no clock.
    calibrated = settings.threshold == "calibrated"
    grid = lay_on_clock(signal if calibrated else Signal(signal.values, signal.names), LONGEST_GAP)
    if isinstance(settings.period, tuple) and 2 * max(settings.period) + 2 > len(grid.values):
        raise InputError(
            f"A period of {max(settings.period):g} needs more than two cycles, and the series has "
            f"{len(grid.values)} samples. Give more samples, or a shorter period."
        )
    if 2 * settings.segment_for(len(signal)) > len(signal):
        raise InputError(
            f"min_segment={settings.min_segment} leaves no room for a change in {len(signal)} samples. "
            "Lower it."
        )
    return Prepared(signal, grid, fit)


def build_detector(fits: RollingFits) -> FloatArray:
    """One series' detector, signed and unsmoothed. It depends on no threshold."""
    return raw_detector(fits)


def combine(prepared: Prepared, detectors: Sequence[FloatArray], norm: Norm) -> FloatArray:
    """The series' detectors as one, each in units of its own noise."""
    return combine_detectors(detectors, norm, scale_contributions=False, scale_joint=False).joint


def search(prepared: Prepared, detector: FloatArray, settings: ScanSettings, workers: int = 1) -> Search:
    """Find and weigh one series' candidates under the calibrated rule, which is the costly part of deciding.

    Of the settings, only those of `ScanSettings.for_search` matter. So a new alpha needs no new search.
    """
    return calibrated.search(prepared.grid, prepared.fit.w, detector, settings, workers)


def decompose(
    prepared: Prepared,
    detector: FloatArray,
    settings: ScanSettings,
    fits: RollingFits | None = None,
    workers: int = 1,
    found: Search | None = None,
) -> ScanResult:
    """Decide on the changes of one series. `found` is what `search` gave, if that has been done."""
    shared = _shared_fields(prepared, [detector], settings, _fits=fits)
    if settings.threshold != "calibrated":
        return ScanResult(
            **shared, **rank_series(prepared.grid.values[:, 0], detector, prepared.fit.w, settings)
        )
    found = found or search(prepared, detector, settings, workers)
    decision = decide(prepared.grid, prepared.fit.w, found, settings)
    moved = np.ones_like(decision.changes.shift, bool)
    return ScanResult(**shared, **_decided(decision, prepared.grid, moved, settings))


def decompose_jointly(
    prepared: Prepared,
    detectors: Sequence[FloatArray],
    joint: FloatArray,
    settings: ScanSettings,
    norm: Norm,
    combine_params: Mapping[str, Any] | None = None,
    ecdf_params: Mapping[str, Any] | None = None,
) -> SyncResult:
    """Decide on the changes that the series share, and on which series moved at each."""
    combining, w = dict(combine_params or {}), prepared.fit.w
    shared = _shared_fields(prepared, detectors, settings, _norm=norm, _combine_params=combining)
    if settings.threshold != "calibrated":
        ranked = rank_jointly(
            prepared.grid.values, detectors, w, settings, norm, combining, ecdf_params or {}
        )
        return SyncResult(**shared, **ranked)
    decision = decide_jointly(prepared.grid, w, joint, settings, norm)
    evidence = decision.changes.own_evidence
    parts = evidence if norm == "L2" else np.sqrt(evidence)
    parts = np.where(parts.any(axis=1, keepdims=True), parts, 1.0)
    return SyncResult(
        **shared,
        **_decided(decision, prepared.grid, _moved(evidence, settings.alpha), settings),
        cp_contributions=parts / parts.sum(axis=1, keepdims=True),
    )


def _shared_fields(
    prepared: Prepared, detectors: Sequence[FloatArray], settings: ScanSettings, **own: Any
) -> dict[str, Any]:
    return own | {
        "w": prepared.fit.w,
        "_signal": prepared.signal,
        "_grid": prepared.grid,
        "_settings": settings,
        "_raw_detectors": detectors,
    }


def _moved(evidence: FloatArray, alpha: float) -> BoolArray:
    """The series that moved at each change, at a false discovery rate of `alpha` (Benjamini–Hochberg)."""
    chance = 2 * special.ndtr(-np.sqrt(evidence))
    ordered, width = np.sort(chance, axis=1), evidence.shape[1]
    passing = ordered <= alpha * np.arange(1, width + 1) / width
    passing[:, 0] = True  # A change has at least one.
    moved: BoolArray = chance <= (ordered * passing).max(axis=1, keepdims=True, initial=0)
    return moved


def _decided(decision: Decision, grid: Grid, moved: BoolArray, settings: ScanSettings) -> dict[str, Any]:
    """The fields of a result that come from the decision. `moved` marks the series that did at each step."""
    steps, (step, column) = decision.changes, np.nonzero(moved)
    rows = replace(steps.take(step), shift=steps.shift[moved, None], error=steps.error[moved, None])
    young = sorted((each.slot[0], column) for column, each in enumerate(decision.suspected) if len(each.slot))
    suspected = Kinded.levels(Steps.join(decision.suspected))
    seconds = (grid.tick_seconds or np.nan) if "slope" in settings.kinds else None
    return {
        "_decision": decision,
        "_changes": _changes(rows, column, grid, seconds, decision.p_value[step]),
        "_suspected": _changes(suspected, np.array([at for _, at in young], int), grid, seconds),
    }


def _changes(
    steps: Kinded, column: IntArray, grid: Grid, seconds: float | None, p_value: FloatArray | None = None
) -> Changes:
    return Changes(
        column=column,
        index=grid.rows(steps.slot),
        shift=steps.shift[:, 0],
        shift_se=steps.error[:, 0],
        p_value=p_value,
        index_low=grid.rows(steps.low),
        index_high=grid.rows(steps.high),
        kind=steps.kind,
        before=steps.before,
        sample_seconds=seconds,
    )
