"""How bad a change is: whether it is a regression, and how large."""

import numpy as np
import pandas as pd

from scancp._direction import IMPROVEMENT, REGRESSION, verdicts

SEVERITIES = (REGRESSION, "change", IMPROVEMENT)  # the worst first
# An incident has the first of these states that any of its changes has. Its recoveries do not count.
STATES = ("open", "muted", "acknowledged", "dismissed", "ended", "withdrawn")
ONGOING = STATES[:2]


def severity_ranks(changes: pd.DataFrame) -> pd.Series:
    """Each change's place in `SEVERITIES`."""
    return verdicts(changes).map({REGRESSION: 0, IMPROVEMENT: 2}).fillna(1).astype(int)


def sizes(changes: pd.DataFrame) -> pd.Series:
    """Each shift in percent. A change that has no percentage counts as its share of the larger level."""
    levels = changes[["before", "after"]].abs().max(axis="columns")
    return changes["percent"].abs().fillna(100 * changes["shift"].abs() / levels)


def worst_first(changes: pd.DataFrame) -> pd.DataFrame:
    """Regressions first and improvements last, and within each the largest first."""
    return changes.iloc[np.lexsort((-sizes(changes).to_numpy(), severity_ranks(changes).to_numpy()))]
