"""The stages of a scan, around the window fits. The functions and the pipeline both chain these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scancp._arrays import FloatArray
from scancp._clock import Grid, lay_on_clock
from scancp._errors import InputError
from scancp._levels import Seasonal, plausible_shifts
from scancp._result import Changes
from scancp._scan.calibrated import search as calibrated
from scancp._scan.calibrated.decide import decide
from scancp._scan.calibrated.findings import Detections
from scancp._scan.calibrated.network import trained
from scancp._scan.calibrated.search import Search as Search
from scancp._scan.combine import combine_detectors
from scancp._scan.detector import raw_detector
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.fit.settings import FitSettings
from scancp._scan.ranked import rank_series
from scancp._scan.results import ScanResult
from scancp._scan.season.choose import Season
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
    return calibrated.search(prepared.grid, prepared.fit.w, detector, settings, trained(), workers)


def decompose(
    prepared: Prepared,
    detector: FloatArray,
    settings: ScanSettings,
    fits: RollingFits | None = None,
    workers: int = 1,
    found: Search | None = None,
) -> ScanResult:
    """Decide on the changes of one series. `found` is what `search` gave, if that has been done."""
    shared: dict[str, Any] = {
        "w": prepared.fit.w,
        "_signal": prepared.signal,
        "_grid": prepared.grid,
        "_settings": settings,
        "_raw_detectors": [detector],
        "_fits": fits,
    }
    grid = prepared.grid
    if settings.threshold != "calibrated":
        return ScanResult(**shared, **rank_series(grid.values[:, 0], detector, prepared.fit.w, settings))
    decision = decide(grid, prepared.fit.w, found or search(prepared, detector, settings, workers), settings)
    seconds = (grid.tick_seconds or np.nan) if "slope" in settings.kinds else None
    return ScanResult(
        **shared,
        _decision=decision,
        _changes=_plausible(_changes(decision.changes, grid, seconds), decision.season, grid),
        _near_miss=_changes(decision.nearest_miss, grid, seconds),
        _suspected=replace(_changes(decision.provisional, grid, seconds), p_value=None),
    )


def _plausible(changes: Changes, season: Season | None, grid: Grid) -> Changes:
    """Correct the shifts that would take a level outside the series' range. Their errors grow by as much."""
    levels = changes.is_level
    if not levels.any():
        return changes
    assert changes.shift_se is not None
    rows = len(grid.slots) / len(grid.values)
    seasonal = Seasonal(season.curve[grid.slots], season.periods[-1] * rows) if season else None
    shift = changes.shift.copy()
    values = grid.values[grid.slots, 0]
    shift[levels] = plausible_shifts(values, changes.index[levels], shift[levels], changes.index, seasonal)
    return replace(changes, shift=shift, shift_se=np.hypot(changes.shift_se, (shift - changes.shift) / 2))


def _changes(found: Detections, grid: Grid, seconds: float | None) -> Changes:
    return Changes(
        column=np.zeros(len(found), np.int64),
        index=grid.rows(found.slot),
        shift=found.shift,
        shift_se=found.error,
        p_value=np.exp(np.minimum(found.log_p, 0)),
        index_low=grid.rows(found.low),
        index_high=grid.rows(found.high),
        kind=found.kind,
        before=found.before,
        sample_seconds=seconds,
    )
