"""`scancp.compare`."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from scancp._compare import DEFAULT_ALPHA
from scancp._compare.verdicts import Suite, excusing, judge_suite, worst_first
from scancp._errors import InputError, check_choice, check_number
from scancp._reading.benchmarks.results import Measurement
from scancp._reading.vocabulary import is_commit
from scancp._signal import UNNAMED, as_signal

Better = Literal["lower", "higher"]


def compare(
    history: Any,
    candidate: Any,
    better: Better | Mapping[Hashable, Better] = "lower",
    *,
    alpha: float = DEFAULT_ALPHA,
    min_shift: str | float | None = None,
) -> pd.DataFrame:
    """Check one run of a benchmark suite, such as a pull request's, against the suite's history.

    Each benchmark is judged against its level since its last change. The other benchmarks show how fast the
    runner was, and the history shows how far results stray by chance.

    Args:
        history: A table with a column a benchmark and a row a commit, from the oldest. NaN is a missing
            result. If a column or the index is called `commit`, the rows of one commit are one sample.
        candidate: A table with the same columns and a row a repetition, or a result for each name.
        better: Which way is an improvement: for all benchmarks, or by name. One that is not named is "lower".
        alpha: The chance that a candidate which changes nothing has any regression, in the whole suite.
        min_shift: The least move that counts: a percentage such as "5%", or a size in the benchmarks' units.

    Returns:
        A row a benchmark, regressions first. `series` is its name, `before` what the history expects on this
        runner, `after` the candidate's median and `percent` their difference. `p_value` is adjusted for the
        number of benchmarks. `verdict` is "regression", "improvement", "unchanged" or "unknown", and
        `reason` explains it where the numbers do not.

    Raises:
        InputError: If a table holds anything but numbers, or an argument is wrong.
    """
    check_number("alpha", alpha, low=0, high=1)
    commits = _by_commit(_as_frame(history))
    suite = suite_of(
        _as_numbers(commits, "history"), _as_numbers(_repetitions(candidate, commits), "candidate")
    )
    table = judge_suite(suite, _higher_is_better(better, suite), alpha)
    if min_shift is not None:
        table = excusing(table, _is_smaller(table, min_shift), "smaller than min_shift")
    return worst_first(table)


def suite_of(history: pd.DataFrame, repetitions: pd.DataFrame) -> Suite:
    """A history, and the summary of a candidate's repetitions."""
    results = [Measurement.of("", "", column) for column in repetitions.to_numpy().T]
    return Suite(
        history,
        pd.Series([each.value for each in results], repetitions.columns, float),
        pd.Series([each.error for each in results], repetitions.columns, float),
    )


def _as_frame(table: Any) -> Any:
    """A pandas table, if `table` has named columns. Anything else is left to `as_signal`."""
    if isinstance(table, pd.Series):
        return table.to_frame(UNNAMED if table.name is None else table.name)
    if isinstance(table, Mapping):
        return pd.DataFrame({name: pd.Series(column) for name, column in table.items()})
    if not isinstance(table, pd.DataFrame) and hasattr(table, "to_pandas"):
        return _as_frame(table.to_pandas())
    return table


def _commit_columns(table: pd.DataFrame) -> list[Hashable]:
    """A benchmark may be called "hash" too, but its results are numbers."""
    return [name for name, kind in table.dtypes.items() if is_commit(str(name)) and kind.kind not in "fiu"]


def _by_commit(history: Any) -> Any:
    if not isinstance(history, pd.DataFrame):
        return history
    if isinstance(history.index, pd.DatetimeIndex):
        history = history.sort_index(kind="stable")
    columns = _commit_columns(history)
    if not columns and not is_commit(str(history.index.name)):
        return history
    codes = pd.factorize(history[columns[0]] if columns else history.index)[0]
    codes = np.where(codes < 0, -1 - np.arange(len(codes)), codes)  # A row that names no commit stands alone.
    return _as_numbers(history.drop(columns=columns), "history").groupby(codes, sort=False).median()


def _repetitions(candidate: Any, history: Any) -> Any:
    """A Series is a row of the history's table, or else the repetitions of its only benchmark."""
    names = history.columns if isinstance(history, pd.DataFrame) else pd.Index([UNNAMED])
    if isinstance(candidate, pd.Series) and (len(names) > 1 or names.isin(candidate.index).all()):
        candidate = candidate.to_frame().T.infer_objects()
    elif len(names) == 1 and not isinstance(candidate, Mapping) and np.ndim(candidate) < 2:
        candidate = pd.DataFrame(np.reshape(candidate, (-1, 1)), columns=names)
    candidate = _as_frame(candidate)
    return (
        candidate.drop(columns=_commit_columns(candidate))
        if isinstance(candidate, pd.DataFrame)
        else candidate
    )


def _as_numbers(table: Any, name: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        if len(table.columns) and not len(table) and name == "history":  # Every benchmark is new.
            return table.astype(float)
        table = table.reset_index(drop=True)
    signal = as_signal(table, name)
    return pd.DataFrame(signal.values, columns=list(signal.names))


def _higher_is_better(better: object, suite: Suite) -> pd.Series:
    names = suite.names()
    ways = dict(better) if isinstance(better, Mapping) else dict.fromkeys(names, better)
    for name, way in ways.items():
        check_choice("better", way, ("lower", "higher"))
        if name not in names and name not in suite.history:
            raise InputError(f"better names {name!r}, which neither table has. Check its spelling.")
    return pd.Series([ways.get(name) == "higher" for name in names], names)


def _is_smaller(table: pd.DataFrame, min_shift: str | float) -> np.ndarray:
    text = str(min_shift).strip()
    try:
        least = check_number("min_shift", float(text.removesuffix("%")), low=0, ends="[)")
    except ValueError:
        raise InputError(
            f'min_shift must be a percentage such as "5%", or a size such as 2.5, not {min_shift!r}.'
        ) from None
    moves = table["percent"] if text.endswith("%") else table["after"] - table["before"]
    return (moves.abs() < least).to_numpy()
