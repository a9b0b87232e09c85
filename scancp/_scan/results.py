"""What a scan returns: for one series, and for several together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, IntArray
from scancp._clock import Grid
from scancp._errors import InputError
from scancp._levels import Seasonal
from scancp._result import Changes, Parts, Result
from scancp._scan.calibrated.decide import Decision
from scancp._scan.combine import JointDetector, combine_detectors
from scancp._scan.decomposition import Decomposition
from scancp._scan.detectable import detectable_shift
from scancp._scan.detector import smooth_detector
from scancp._scan.ecdf.peaks import find_peaks
from scancp._scan.ecdf.threshold import EcdfDetection
from scancp._scan.fit.rolling import RollingFits
from scancp._scan.settings import Norm, ScanSettings
from scancp._scan.trend import fit_trend


@dataclass(frozen=True, eq=False)
class Found:
    """The changes of one series under the calibrated rule, with all that it gives of each."""

    index: IntArray
    low: IntArray
    high: IntArray
    shift: FloatArray
    error: FloatArray
    p_value: FloatArray


class Background(NamedTuple):
    """What a scan set aside in one series, by row."""

    season: FloatArray | None
    periods: tuple[float, ...]
    outliers: IntArray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Scanned(Result):
    """What the two results share. What is costly and seldom wanted is computed on first use."""

    w: int
    _grid: Grid
    _settings: ScanSettings
    _raw_detectors: Sequence[FloatArray]
    _decision: Decision | None = None
    _ranking: tuple[FloatArray, float] | None = None
    _evidence: tuple[FloatArray, float] | None = None  # The score at each row, and its limit.

    @cached_property
    def detectable_shift(self) -> "pd.Series[float]":
        """For each series, in its units, the least shift now that would be found 4 times in 5 in 50 samples.

        It is NaN under the ECDF rule, and where no shifts of level are sought.
        """
        sizes = [
            detectable_shift(self._plain(column), self._settings) for column in range(len(self._signal.names))
        ]
        names = pd.Index([str(name) for name in self._signal.names], name="series")
        return pd.Series(sizes, names, name="detectable_shift")

    def _plain(self, column: int) -> FloatArray:
        """A series less its explained part, its steps and its season."""
        season = self._season(column)
        return self._net(column) - self._steps(column) - (0 if season is None else season)

    def _detector(self, column: int) -> FloatArray:
        settings = self._settings
        return smooth_detector(
            self._raw_detectors[column], settings.ma_window or self.w, settings.use_abs_det
        )

    def _periods(self, column: int) -> tuple[float, ...]:
        season = self._decision and self._decision.season
        return _whole_where_possible(season.periods) if season else ()

    def _outliers(self, column: int) -> IntArray:
        if self._decision is None:
            return super()._outliers(column)
        return np.flatnonzero(self._decision.outliers[self._grid.slots])

    def _season(self, column: int) -> FloatArray | None:
        found = self._decision and self._decision.season
        return found.curve[self._grid.slots] if found else None

    def _seasonal(self, column: int) -> Seasonal | None:
        curve = self._season(column)
        periods = self._periods(column)
        if curve is None or not periods:
            return None
        return Seasonal(curve, periods[-1] * len(curve) / len(self._grid.values))

    def _parts(self, column: int) -> Parts:
        slots, steps, season = self._grid.slots, self._steps(column), self._season(column)
        rest = np.full(len(self._grid.values), np.nan)
        rest[slots] = self._plain(column)
        rest[slots[self._outliers(column)]] = np.nan
        score, limit = self._score()
        return Parts(
            steps=steps,
            trend=None if np.isnan(rest).all() else fit_trend(rest).smooth_curve[slots],
            season=season,
            detector=self._on_rows(self._detector(column)),
            score=score,
            limit=limit,
        )

    def _score(self) -> tuple[FloatArray, float]:
        """The score at each row, and its limit."""
        if self._evidence:
            return self._evidence
        if self._decision:
            return self._decision.score[self._grid.slots], self._decision.limit
        assert self._ranking is not None
        return self._on_rows(self._ranking[0]), self._ranking[1]

    def _on_rows(self, detector: FloatArray) -> FloatArray:
        return np.pad(detector, self.w, constant_values=np.nan)[self._grid.slots]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScanResult(_Scanned):
    """The changes of one series.

    Attributes:
        changepoints: The 0-based position of the first sample of each new segment.
        w: The small window that was used.
    """

    _fits: RollingFits | None = None
    _decomposition: Decomposition | None = None
    _near_miss: Changes | None = None

    @property
    def near_miss(self) -> pd.DataFrame:
        """The strongest candidate for a shift of level that did not pass `alpha`, as a row of `to_frame`.

        Its `p_value` is the least `alpha` that would report it, or 1 if none would.
        """
        return self._table(self._near_miss or Changes.none())

    @property
    def periods(self) -> tuple[float, ...]:
        """The periods, in samples, of the cycles that were removed."""
        return self._periods(0)

    @property
    def fit_mlp(self) -> RollingFits:
        """The window fits, as `scancp.fit_mlp` gives them."""
        if self._fits is None:
            raise InputError("This result was built from a stored detector, so it has no window fits.")
        return self._fits

    @cached_property
    def detector(self) -> FloatArray:
        """The detector, as `calc_detector` gives it."""
        return self._detector(0)

    @cached_property
    def decomposition(self) -> Decomposition:
        """The series split into its steps and the rest. `components()` splits the rest too."""
        if self._decision is None:
            assert self._decomposition is not None
            return self._decomposition
        steps, detector = self._steps(0), self.detector
        at = np.clip(self._grid.slots[self.changepoints] - self.w, 0, len(detector) - 1)
        return Decomposition(
            corrected_signal=self._signal.values[:, 0] - steps,
            piecewise_constant=steps,
            changepoints=self.changepoints,
            changepoint_ecdf=np.searchsorted(np.sort(detector), detector[at], "right") / len(detector),
            shift_values=self._changes.jumps,
            smoothed_detector=detector,
            ecdf_spacing=None,
            threshold_used=self._decision.limit,
            local_maxima=find_peaks(detector, self._settings.min_cp_distance or 1),
        )

    def _found(self, *, suspected: bool = False) -> Found:
        """The changes, or the young moves, as arrays. A young move's p-value is NaN."""
        changes = self._suspected if suspected else self._changes
        assert changes is not None
        assert changes.index_low is not None
        assert changes.index_high is not None
        assert changes.shift_se is not None
        p_value = np.full(len(changes.index), np.nan) if changes.p_value is None else changes.p_value
        return Found(
            changes.index, changes.index_low, changes.index_high, changes.shift, changes.shift_se, p_value
        )

    def _notes(self) -> list[str]:
        notes = []
        if self.periods:
            notes.append(f"season of {' and '.join(f'{each:.5g}' for each in self.periods)} samples removed")
        if outliers := len(self._outliers(0)):
            notes.append(f"{outliers:,} outlier{'s' * (outliers > 1)}")
        if self._suspected is not None and len(self._suspected.index):
            return notes + [f"a shift is suspected at {at}" for at in self._suspected.index]
        missed = self._near_miss
        if not len(self.changepoints) and missed is not None and missed.p_value is not None:
            notes += [
                f"the strongest candidate is at {at}, with p_value {p_value:.2g}"
                for at, p_value in zip(missed.index, missed.p_value, strict=True)
            ]
        return notes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SyncResult(_Scanned):
    """The changes that several series share. `to_frame()` has a row for each series that moved at each.

    Attributes:
        changepoints: The 0-based position of the first sample of each new segment.
        cp_contributions: Each series' share of each change: a row a change, which sums to 1.
        ecdf_output: What `detect_cp_ecdf` gave, under an ECDF threshold. Otherwise None.
        w: The small window that was used.
    """

    cp_contributions: FloatArray
    ecdf_output: EcdfDetection | None = None
    _norm: Norm
    _combine_params: dict[str, object]
    _joint_changes: IntArray | None = None  # A batch of a table may have no series that moved at one.
    _backgrounds: Sequence[Background] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self._joint_changes is not None:
            object.__setattr__(self, "changepoints", self._joint_changes)

    @property
    def periods(self) -> dict[object, tuple[float, ...]]:
        """For each series, the periods of the cycles that were removed."""
        return {name: self._periods(column) for column, name in enumerate(self._signal.names)}

    @cached_property
    def detectors(self) -> list[FloatArray]:
        """Each series' detector, as `calc_detector` gives it."""
        return [self._detector(column) for column in range(len(self._signal.names))]

    @property
    def joint_detector(self) -> FloatArray:
        """The detectors joined, as `combine_detectors` gives them."""
        return self._joint.joint

    @property
    def contributions(self) -> FloatArray | None:
        """Each series' share of the joint detector, at each of its positions."""
        return self._joint.contrib

    def shares(self) -> pd.DataFrame:
        """`cp_contributions` as a table: series, index, time, share."""
        count, width = self.cp_contributions.shape
        table = self._locate(np.tile(np.arange(width), count), np.repeat(self.changepoints, width))
        return table.assign(share=self.cp_contributions.ravel())

    @cached_property
    def _joint(self) -> JointDetector:
        return combine_detectors(self.detectors, self._norm, **self._combine_params)  # type: ignore[arg-type]

    def _periods(self, column: int) -> tuple[float, ...]:
        if not self._backgrounds:
            return super()._periods(column)
        return _whole_where_possible(self._backgrounds[column].periods)

    def _outliers(self, column: int) -> IntArray:
        return self._backgrounds[column].outliers if self._backgrounds else super()._outliers(column)

    def _season(self, column: int) -> FloatArray | None:
        return self._backgrounds[column].season if self._backgrounds else super()._season(column)


def _whole_where_possible(periods: Sequence[float]) -> tuple[float, ...]:
    return tuple(int(each) if each == int(each) else each for each in periods)
