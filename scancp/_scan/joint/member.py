"""One series of a joint scan: what its own scan found, and its z-scores for a step at each row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._scan.gls import fit_steps
from scancp._scan.results import ScanResult
from scancp._scan.separately import LENIENT_ALPHA
from scancp._scan.settings import LEAST_SAMPLES, ScanSettings

LIKELY = 0.05  # p-value under which a series' own step is allowed for in testing other places
LONG_GAP = 12  # slots without a sample, across which a drift may look like a step
STRETCH = 4096  # samples that share one spectrum
MARGIN = 1024  # samples beside a stretch that its tests see
GRADUAL = 8.0  # usual moves from which the way between two levels is left out, as no abrupt step fits it
TAPER = 0.1  # share by which the score of an own step falls towards the ends of its interval


def member_settings(settings: ScanSettings) -> ScanSettings:
    """The settings of each series' own scan. They are the same for any alpha."""
    return replace(settings.for_search(), alpha=LENIENT_ALPHA)


@dataclass(frozen=True, eq=False)
class Tests:
    """A series' tests, given some steps that the table is known to have.

    Attributes:
        scores: The z-score at each row: for the known step, or else for one more.
        innovations: The whitened noise at each row, or 0.
        shift: The size of each known step. It is 0 where the series cannot tell.
        error: Its standard error, which is then infinite.
    """

    scores: FloatArray
    innovations: FloatArray
    shift: FloatArray
    error: FloatArray


@dataclass(frozen=True, eq=False)
class Member:
    """A series and its own scan. Positions are rows of the table.

    Attributes:
        values: The series less its season.
        slots: Each row's place on the clock.
        season: What was taken out. It is empty if there is no season.
        periods: The periods of its cycles.
        outliers: The rows that were set aside.
        index: Where its own scan found a step, at a lenient alpha. The next five fields describe those.
        suspected: The index, shift, error and interval of a move that is too young to confirm, if any.
    """

    values: FloatArray
    slots: IntArray
    season: FloatArray
    periods: FloatArray
    outliers: IntArray
    index: IntArray
    low: IntArray
    high: IntArray
    shift: FloatArray
    error: FloatArray
    p_value: FloatArray
    suspected: FloatArray

    @classmethod
    def of(cls, result: ScanResult) -> "Member":
        """From a scan under `member_settings`."""
        steps, season = result._found(), result._season(0)
        young = result._found(suspected=True)
        return cls(
            values=result._net(0) - (0 if season is None else season),
            slots=result._grid.slots,
            season=np.empty(0) if season is None else season,
            periods=np.array(result.periods, np.float64),
            outliers=result._outliers(0),
            index=steps.index,
            low=steps.low,
            high=steps.high,
            shift=steps.shift,
            error=steps.error,
            p_value=steps.p_value,
            suspected=np.r_[young.index, young.shift, young.error, young.low, young.high].astype(np.float64),
        )

    @property
    def has_a_say(self) -> bool:
        """A constant series has none, and counting it would only raise the limit."""
        present = self.values[~np.isnan(self.values)]
        return len(present) >= LEAST_SAMPLES and bool(np.ptp(present))

    def own_steps_at(self, known: IntArray, slack: int) -> IntArray:
        """For each of the `known` rows, the number of the likely own step that is the same change, or -1."""
        same = np.full(len(known), -1)
        for step in np.argsort(-self.p_value) if len(known) else ():
            nearest = np.abs(known - self.index[step]).argmin()
            if (
                self.p_value[step] < LIKELY
                and self.low[step] - slack <= known[nearest] <= self.high[step] + slack
            ):
                same[nearest] = step
        return same

    def test(self, known: IntArray, slack: int) -> Tests:
        """Test the `known` steps, and one more at each row. An own step within `slack` is a known one."""
        size, rows = len(self.values), np.flatnonzero(self._usable())
        same = self.own_steps_at(known, slack)
        others = np.setdiff1d(np.flatnonzero(self.p_value < LIKELY), same)
        known_cuts, own_cuts = np.searchsorted(rows, known), np.searchsorted(rows, self.index[others])
        gaps = 1 + np.flatnonzero(np.diff(self.slots[rows]) > self._long_gap(rows))

        # The last entry stands for all the rows after the last sample.
        scores, shift = np.zeros((2, len(rows) + 1))
        error = np.full(len(rows) + 1, np.inf)
        innovations = np.zeros(size)
        all_cuts = np.unique(np.r_[known_cuts, own_cuts, gaps])
        for seen, own in _stretches(len(rows)):
            values = self.values[rows[seen]]
            cuts = all_cuts[(all_cuts > seen.start) & (all_cuts < seen.stop)]
            if len(values) < len(cuts) + LEAST_SAMPLES or not np.ptp(values):
                continue
            fit = fit_steps(values, cuts - seen.start)
            inner = slice(own.start - seen.start, own.stop - seen.start)
            scores[own] = fit.scores[inner]
            innovations[rows[own]] = fit.innovations[inner]
            kept = (cuts >= own.start) & (cuts < own.stop)
            shift[cuts[kept]] = fit.shift[kept]
            error[cuts[kept]] = fit.error[kept]

        # Only the series' own scan can tell a step in a gap from the drift.
        shift[gaps] = 0
        error[gaps] = np.inf
        known_shift, known_error = shift[known_cuts], error[known_cuts]
        untested = (same >= 0) & np.isinf(known_error)
        known_shift[untested] = self.shift[same[untested]]
        known_error[untested] = self.error[same[untested]]

        on_rows = scores[np.searchsorted(rows, np.arange(size))]
        for step, cut in zip(others, own_cuts, strict=True):
            interval = np.arange(self.low[step], min(self.high[step] + 1, size))
            taper = 1 - TAPER * np.abs(interval - self.index[step]) / len(interval)
            on_rows[interval] = taper * np.sign(shift[cut]) * z_scores(shift[cut], error[cut])
        on_rows[known] = np.sign(known_shift) * z_scores(known_shift, known_error)
        return Tests(on_rows, innovations, known_shift, known_error)

    def _usable(self) -> BoolArray:
        usable: BoolArray = ~np.isnan(self.values)
        usable[self.outliers] = False
        move = np.median(np.abs(np.diff(self.values[usable]))) if usable.sum() > 1 else 0
        for step in np.flatnonzero(np.abs(self.shift) > GRADUAL * move):
            usable[self.low[step] : self.high[step]] = False
        return usable

    def _long_gap(self, rows: IntArray) -> float:
        """A series on a slower clock than the table's has no gap between each two samples."""
        return LONG_GAP * float(np.median(np.diff(self.slots[rows]))) if len(rows) > 1 else np.inf


def z_scores(shift: FloatArray, error: FloatArray) -> FloatArray:
    """The size of each shift in standard errors. One without noise is overwhelming, but stays finite."""
    least = np.maximum(np.abs(shift) * 1e-6, np.finfo(np.float64).tiny)
    return np.asarray(np.abs(shift) / np.maximum(error, least))


def _stretches(size: int) -> Iterator[tuple[slice, slice]]:
    """The samples that each stretch sees, and those that it answers for."""
    for start, stop in pairwise([*range(0, max(size - STRETCH // 2, 1), STRETCH), size]):
        yield slice(max(start - MARGIN, 0), min(stop + MARGIN, size)), slice(start, stop)
