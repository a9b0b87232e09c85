"""Count each commit of a benchmark's history once, however often it was run."""

import numpy as np
import pandas as pd

# A service that reports the commit it runs has far more rows of each, and every one is a sample.
MOST_USUAL_RUNS = 10
# With fewer commits, too little would be left to analyse.
FEWEST_COMMITS = 20


def merge_reruns(series: pd.Series, commits: pd.Series) -> pd.Series:
    """The series with each commit's median at its first measured row, and its other rows missing.

    No row is removed, so a change's `index` still counts the table's rows. A series without reruns, or one
    that is no history of commits, is returned as it is.
    """
    codes = commits.cat.codes.to_numpy()
    rows = np.flatnonzero((codes >= 0) & series.notna().to_numpy())
    _, firsts, runs = np.unique(codes[rows], return_index=True, return_counts=True)
    if len(runs) < FEWEST_COMMITS or runs.max() == 1:
        return series
    # Rows count here, and not commits: a service may run many commits briefly, and then one for weeks.
    if np.median(np.repeat(runs, runs)) > MOST_USUAL_RUNS:
        return series
    merged = series.copy()
    merged.iloc[rows] = np.nan
    merged.iloc[rows[firsts]] = series.iloc[rows].groupby(codes[rows]).median().to_numpy()
    return merged
