"""What a history expects of the next run, and how surprising a run is.

All values are logarithms of costs, so that higher is worse. A history has a row a commit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from scancp._arrays import BoolArray, FloatArray
from scancp._compare.levels import Segments, fill_gaps, running_median
from scancp._compare.noise import MOST_RUN_SCALE, Scales, Tail
from scancp._compare.robust import median
from scancp._compare.runner import LEAST_FOR_SPEED, Runners

HALF_LIFE = 60  # commits, after which a run counts half, since the mix of runners changes
ROUNDS = 3  # of fitting the levels and the runners in turn
FIRST_WIDTH = 9  # of the running median that stands in for the levels before the first round
PROVISIONAL = 3.0  # the score from which the last commit may be the start of a new level
PROVISIONAL_WIDENING = 1.3  # of the noise, when a run is measured against that one commit
LONE = 5.0  # times the root mean square of its run's other residuals, from which one stands out
RECORD_DEGREES = 10  # of the t distribution of what runners do to many benchmarks at once
# The shares of alpha for a slowdown of the whole suite, and for one of a group of benchmarks.
SUITE_SHARE = 0.06
GROUP_SHARE = 0.02
LEAST_RUNNER_SCALE = 0.015  # however steady a machine has been, it can be a few percent slower one day
STREAK = 15  # commits, most of which a level must fill to be no streak of one kind of runner
TOO_NOISY = np.log(2)  # a benchmark says nothing if a doubling would pass


@dataclass(frozen=True)
class Judgement:
    """A run against a baseline. Every array has a column a benchmark.

    Attributes:
        expected: What each benchmark would have given on this runner, had nothing changed.
        p_values: For a change in the direction in which it lies from there, adjusted for the whole suite.
        p_values_of_doubling: Those that twice the expected cost would have had.
        is_shared: Whether the p-value is that of a move of many benchmarks, beyond what runners have done.
    """

    expected: FloatArray
    p_values: FloatArray
    p_values_of_doubling: FloatArray
    is_shared: BoolArray


class Baseline:
    """The levels, the runners and the noise of benchmarks that have a few results each.

    `floors` are the least scales of their noise. Without `controls`, runners are taken to move none of them.
    """

    def __init__(self, history: FloatArray, floors: FloatArray, *, controls: bool) -> None:
        self._weights = 0.5 ** (np.arange(len(history))[::-1] / HALF_LIFE)
        self._runners: Runners | None = None
        effects = np.zeros_like(history)
        if controls:
            effects += median(history - running_median(fill_gaps(history), FIRST_WIDTH), axis=1)[:, None]
            for _ in range(ROUNDS):
                deviations = history - Segments.of(history - effects).means()
                self._runners = Runners.fit(deviations, effects, self._weights)
                effects = self._runners.effects(deviations)

        # Each commit is judged by the commits before it, as a candidate is. That shows the real errors.
        levels, counts = Segments.of(history - effects).forecasts()
        widening = np.sqrt(1 + 1 / np.maximum(counts, 1))
        deviations = history - levels[:-1]
        effects = self._effects(deviations)
        residuals = np.where(counts[:-1] > 0, deviations - effects, np.nan) / widening[:-1]
        self._level = levels[-1]
        self._widening = widening[-1]
        self._scales, scores = Scales.fit(residuals, self._weights, floors)
        self._worse = Tail.fit(self._scales, residuals, scores, self._weights)
        self._better = Tail.fit(self._scales, -residuals, -scores, self._weights)

        last = len(history) - 1 - np.isnan(history)[::-1].argmin(axis=0), np.arange(history.shape[1])
        self._provisional = np.where(np.abs(scores[last]) > PROVISIONAL, (deviations - effects)[last], 0)

        # A small step in all benchmarks at once is lost in each, and shows in their median.
        speeds = np.where(np.isnan(history).all(axis=1), np.nan, median(deviations, axis=1))[:, None]
        speed_levels = Segments.of(speeds).forecasts()[0]
        self._speed_level = speed_levels[-1]
        self._lasting_level = median(fill_gaps(history)[-STREAK:], axis=0)
        self._speeds = speeds - speed_levels[:-1]
        self._group_effects = np.where(np.isnan(history), np.nan, effects - speed_levels[:-1])

    def judge(self, runs: FloatArray, errors: FloatArray, tests: int) -> Judgement:
        """Judge each row by itself. `errors` are its own standard errors, and `tests` is the suite's size."""
        deviations = runs - self._level
        effects = self._effects(deviations)
        raw = deviations - self._speed_level
        speeds = median(raw, axis=1)[:, None]

        # Of a runner unlike any before, the controls may excuse a result. They accuse only a lone one.
        residuals = deviations - effects
        is_new = (speeds > np.nanmax(self._speeds)) | (speeds < np.nanmin(self._speeds))
        is_new = is_new | (self._scales.of_runs(residuals / self._widening) >= MOST_RUN_SCALE)
        excused = _within(residuals, raw)
        residuals = np.where(is_new & self._has_company(residuals), excused, residuals)

        # A move that the last commit has made already is not the candidate's.
        inherited = _within(residuals, self._provisional)
        residuals = residuals - inherited
        widening = self._widening * np.where(inherited != 0, PROVISIONAL_WIDENING, 1)
        run_scales = self._scales.of_runs((deviations - effects - inherited) / widening)
        widening = widening * np.maximum(errors / self._scales.usual / run_scales, 1)

        factor = tests / (1 - SUITE_SHARE - GROUP_SHARE)  # Bonferroni
        p_values = factor * np.where(
            residuals > 0,
            self._worse.p_values(residuals / widening, run_scales),
            self._better.p_values(-residuals / widening, run_scales),
        )
        of_doubling = factor * self._worse.p_values(TOO_NOISY / widening, run_scales)
        shared = self._shared(
            _within(raw, runs - self._lasting_level), effects - self._speed_level, errors, tests
        )
        # Where a result is worse by either test, that stands.
        is_shared = (shared < np.minimum(p_values, 1)) & ((raw > 0) | (residuals <= 0) | (p_values >= 1))
        return Judgement(
            expected=runs - np.where(is_shared, raw, residuals),
            p_values=np.minimum(np.where(is_shared, shared, p_values), 1),
            p_values_of_doubling=np.minimum(of_doubling, 1),
            is_shared=is_shared,
        )

    def _effects(self, deviations: FloatArray) -> FloatArray:
        return self._runners.effects(deviations) if self._runners else np.zeros_like(deviations)

    def _has_company(self, residuals: FloatArray) -> BoolArray:
        """Whether the other residuals of its run are too large for each to stand out."""
        if self._runners is None:
            return np.zeros(residuals.shape, bool)
        squares = np.nan_to_num(residuals) ** 2
        others = (squares.sum(axis=1, keepdims=True) - squares) / (residuals.shape[1] - 1)
        return np.asarray((squares < LONE**2 * others) | (residuals.shape[1] < LEAST_FOR_SPEED))

    def _shared(self, raw: FloatArray, effects: FloatArray, errors: FloatArray, tests: int) -> FloatArray:
        """The p-values of moves that the controls share, and so would hide."""
        if self._runners is None:
            return np.ones_like(raw)
        speeds = median(raw, axis=1)[:, None]
        effects = _within(effects, raw)
        of_suite = self._beyond_record(self._speeds, speeds) / SUITE_SHARE
        of_groups = self._beyond_record(self._group_effects, effects) * tests / GROUP_SHARE
        p_values = np.ones_like(raw)
        for own, moves in ((of_suite, speeds), (of_groups, effects)):
            takes_part = np.sign(moves) * raw > np.maximum(np.abs(moves) / 2, 2 * errors)
            p_values = np.where(takes_part, np.minimum(p_values, own), p_values)
        return p_values

    def _beyond_record(self, history: FloatArray, values: FloatArray) -> FloatArray:
        """The p-value of each value, or 1 unless it passes its column's record by a standard deviation."""
        present = ~np.isnan(history)
        variances = self._weights @ np.nan_to_num(history) ** 2 / (self._weights @ present)
        scales = np.sqrt(variances + LEAST_RUNNER_SCALE**2)
        beyond = (values > np.nanmax(history, axis=0) + scales) | (
            values < np.nanmin(history, axis=0) - scales
        )
        degrees = np.minimum(present.sum(axis=0) - 1, RECORD_DEGREES)
        return np.where(beyond, stdtr(degrees, -np.abs(values) / scales), 1)


def _within(moves: FloatArray, limits: FloatArray) -> FloatArray:
    """As much of each move as lies between zero and its limit."""
    return np.clip(moves, np.minimum(limits, 0), np.maximum(limits, 0))
