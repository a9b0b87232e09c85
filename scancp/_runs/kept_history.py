"""The decomposition of a series' kept history, in an incremental run.

A sample is stored before it is known whether a change lies just behind it, so the parts of successive runs
cannot simply be put end to end. The components are fitted when they are asked for, around the run's changes.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp._monitor.history import History
from scancp._result import Result
from scancp._scan.scan import scan_cp

FITTED_COLUMNS = ("steps", "trend", "season", "residual", "detector", "score", "limit")


def kept_decomposition(
    name: str,
    history: History,
    changes: pd.DataFrame,
    periods: Sequence[float],
    scanned: Result | None = None,
    net: FloatArray | None = None,
) -> pd.DataFrame:
    """A row for each kept sample, with `index` counted from the series' first row ever.

    Args:
        name: The series.
        history: Its kept rows.
        changes: Its rows of the run's changepoint table. They make the steps.
        periods: Its seasons.
        scanned: A scan of `history`, if one is at hand.
        net: What its covariates and peers leave of the kept rows, if it has either.
    """
    given = history.values
    if net is not None:
        history = replace(history, values=net)
    if scanned is None:
        with suppress(InputError):  # The series is still too short.
            scanned = scan_cp(history.signal(name), period=tuple(periods) or None, solver="lstsq")
    table = _level_only(name, history) if scanned is None else scanned.components()
    shifts = changes[changes["kind"] == "level"]
    jumps = np.zeros(len(table))
    jumps[shifts["index"].to_numpy() - history.first] = shifts["shift"].to_numpy()
    steps = np.cumsum(jumps)
    table = table.assign(index=table["index"] + history.first)
    if net is not None:  # A shift that the peers share is a step, and no part of what they explain.
        net = net + steps - table["steps"].to_numpy()
        return table.assign(value=given, steps=steps, explained=given - net, net=net)
    # What this scan takes for a step and the run does not, or the other way round, is left to the trend.
    trend = table["trend"] + (table["steps"] - steps)
    return table.assign(steps=steps, trend=trend)


def _level_only(name: str, history: History) -> pd.DataFrame:
    values = pd.Series(history.values)
    level = values.median()
    times = history.index()
    columns = {"series": name, "index": values.index, "time": pd.NaT if times is None else times}
    fitted = dict.fromkeys(FITTED_COLUMNS, np.nan)
    fitted |= {"steps": 0.0, "trend": level, "season": 0.0}
    return pd.DataFrame({**columns, "value": values, **fitted}).assign(residual=values - level)
