"""Give each benchmark of a candidate its verdict, or the reason why it has none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, FloatArray
from scancp._compare.baseline import Baseline
from scancp._compare.robust import median
from scancp._direction import IMPROVEMENT, REGRESSION

UNCHANGED = "unchanged"
UNKNOWN = "unknown"
VERDICTS = (REGRESSION, UNKNOWN, IMPROVEMENT, UNCHANGED)  # in the order of the table's rows
COLUMNS = ["series", "before", "after", "percent", "p_value", "verdict", "reason"]

WINDOW = 150  # the last commits of a history, which are all that is used
LEAST_COMMITS = 5
STEADY = 5e-4  # a benchmark that usually moves by less is a count, which no runner affects
QUANTISATION = 0.4  # of the step by which a rounded benchmark flickers: the least scale of its noise
NEAR_ZERO = 1e-6  # of its level, at which a result of zero is taken to lie

SHARED = "much of the suite moved, by more than any runner has"
TOO_NOISY = "too noisy: twice the cost would pass"


@dataclass(frozen=True)
class Suite:
    """A history and a candidate.

    Attributes:
        history: A row a commit, from the oldest, and a column a benchmark.
        candidate: The median result of each of its benchmarks. NaN for one that failed.
        errors: The standard errors of those medians.
    """

    history: pd.DataFrame
    candidate: pd.Series
    errors: pd.Series

    def names(self) -> pd.Index:
        """The benchmarks, but for those that had left the suite before the history's last commit."""
        recent = self.history.dropna(how="all").tail(1).dropna(axis="columns")
        known = self.history.columns
        kept = known[known.isin(self.candidate.index) | known.isin(recent.columns)]
        return kept.append(self.candidate.index.difference(known, sort=False))


def judge_suite(suite: Suite, higher_is_better: pd.Series, alpha: float) -> pd.DataFrame:
    """A row for each of the suite's names, by that name."""
    names = suite.names()
    history = suite.history.reindex(columns=names).dropna(how="all").tail(WINDOW).to_numpy(float)
    after = suite.candidate.reindex(names).to_numpy(float)
    errors = suite.errors.reindex(names).fillna(0).to_numpy(float)
    signs = np.where(higher_is_better.reindex(names), -1.0, 1.0)
    counts = (~np.isnan(history)).sum(axis=0)
    listed = names.isin(suite.candidate.index).tolist()
    reasons = np.array([*map(_why_unknown, counts, after, listed)], np.object_)
    judged = reasons == ""
    before = np.where(counts > 0, median(history[-LEAST_COMMITS:], axis=0), np.nan)
    p_values = np.full(len(names), np.nan)
    verdicts = np.full(len(names), UNKNOWN, object)

    axis = _Axis.of(history, signs)
    costs = axis.costs(history)
    steps = np.abs(np.diff(pd.DataFrame(costs).ffill(), axis=0))
    steps[np.isnan(costs[1:])] = np.nan
    timed = axis.is_logarithmic & (median(steps, axis=0) > STEADY)
    for group, controls in ((judged & timed, bool((judged & timed).sum() > 1)), (judged & ~timed, False)):
        if not group.any():
            continue
        rows = ~np.isnan(costs[:, group]).all(axis=1)
        baseline = Baseline(costs[rows][:, group], _floors(steps[:, group]), controls=controls)
        run = axis.costs(after[None])[:, group]
        found = baseline.judge(run, axis.errors(after, errors)[group], tests=int(judged.sum()))
        expected = np.zeros(len(names))
        expected[group] = found.expected[0]
        before[group] = axis.results(expected)[group]
        p_values[group] = found.p_values[0]
        moved = found.p_values[0] <= alpha
        noisy = ~moved & (found.p_values_of_doubling[0] > alpha)
        worse = run[0] > found.expected[0]
        verdicts[group] = np.select(
            [moved & worse, moved, noisy], [REGRESSION, IMPROVEMENT, UNKNOWN], UNCHANGED
        )
        reasons[group] = np.select([moved & found.is_shared[0], noisy], [SHARED, TOO_NOISY], "")

    percent = 100 * (after - before) / np.where(before != 0, np.abs(before), np.nan)
    columns = (names, before, after, percent, p_values, verdicts, [each or None for each in reasons])
    table = pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))).set_axis(names.rename(None))
    return table.astype({"verdict": "str", "reason": "str"})


def excusing(table: pd.DataFrame, excused: BoolArray, reason: str) -> pd.DataFrame:
    """The table in which these rows, if they moved, count as unchanged."""
    rows = table["verdict"].isin([REGRESSION, IMPROVEMENT]) & excused
    return table.assign(
        verdict=table["verdict"].mask(rows, UNCHANGED), reason=table["reason"].mask(rows, reason)
    )


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """The rows in the order of `VERDICTS`, and the largest of the moves first."""
    moved = table["verdict"].isin([REGRESSION, IMPROVEMENT])
    sizes = table["percent"].abs().fillna(np.inf).where(moved, 0)
    order = np.lexsort([-sizes.to_numpy(), pd.Index(VERDICTS).get_indexer(pd.Index(table["verdict"]))])
    return table.iloc[order].reset_index(drop=True)


def _why_unknown(commits: int, result: float, is_listed: bool) -> str:
    if not is_listed:
        return "removed: the candidate does not have it"
    if np.isnan(result):
        return "failed: the candidate has no result for it"
    if not commits:
        return "new: the history does not have it"
    if commits < LEAST_COMMITS:
        return f"new: the history has it at {commits} of the {LEAST_COMMITS} commits that are needed"
    return ""


def _floors(steps: FloatArray) -> FloatArray:
    """A rounded result flickers by one step. A step that came only once is a change."""
    moves = np.sort(np.where(steps > 0, steps, np.inf), axis=0)
    flickers = np.isfinite(moves[1]) & np.isclose(moves[0], moves[1])
    return np.where(flickers, QUANTISATION * moves[0], 0)


@dataclass(frozen=True)
class _Axis:
    """Turns results into costs: logarithms, or for a benchmark that reaches zero, shares of its largest."""

    signs: FloatArray
    sizes: FloatArray
    is_logarithmic: BoolArray

    @classmethod
    def of(cls, history: FloatArray, signs: FloatArray) -> "_Axis":
        sizes = np.abs(np.nan_to_num(history)).max(axis=0, initial=0)
        return cls(signs, np.where(sizes > 0, sizes, 1), np.asarray(~(history <= 0).any(axis=0)))

    def costs(self, results: FloatArray) -> FloatArray:
        shares = results / self.sizes
        logarithms = np.log(np.where(shares <= 0, NEAR_ZERO, shares))
        return self.signs * np.where(self.is_logarithmic, logarithms, shares)

    def results(self, costs: FloatArray) -> FloatArray:
        shares = self.signs * costs
        return self.sizes * np.where(self.is_logarithmic, np.exp(shares * self.is_logarithmic), shares)

    def errors(self, results: FloatArray, errors: FloatArray) -> FloatArray:
        return errors / np.where(self.is_logarithmic & (results > 0), results, self.sizes)
