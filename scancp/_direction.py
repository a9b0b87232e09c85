"""Tell a regression from an improvement in a table of changes."""

import numpy as np
import pandas as pd

REGRESSION = "regression"
IMPROVEMENT = "improvement"


def verdicts(changes: pd.DataFrame) -> pd.Series:
    """For each row, "regression", "improvement", or null where `better` does not say.

    A change of spread is neither, since the level stays.
    """
    rows = changes.reindex(columns=["shift", "kind", "better"])
    worse = rows["better"].astype(object).map({"lower": 1.0, "higher": -1.0}).astype(float)
    signs = np.sign(rows["shift"].astype(float)) * worse.mask(rows["kind"] == "spread")
    return pd.Series(signs, changes.index).map({1.0: REGRESSION, -1.0: IMPROVEMENT}).astype("str")


def regressions_first(changes: pd.DataFrame) -> pd.DataFrame:
    """The table with its regressions first and its improvements last. Otherwise its order stays."""
    ranks = verdicts(changes).map({REGRESSION: -1, IMPROVEMENT: 1}).fillna(0)
    return changes.iloc[np.argsort(ranks.to_numpy(), kind="stable")]
