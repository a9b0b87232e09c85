"""Put several series on the same rows, for sync mode."""

from collections.abc import Mapping

import pandas as pd


def align(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A column a series, and a row for each time at which any of them has a sample."""
    return pd.concat(dict(series), axis="columns", sort=True)
