"""The decomposition as it is stored. Its fitted columns are rounded, or their last digits would fill it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray, to_bits
from scancp._signal import Signal
from scancp_pipeline.schemas.rows import series_rows

CURVE_BITS = 12  # below the noise, for the trend and the season
SCORE_BITS = 14  # four significant digits, for the detector and the score
SUM_BITS = 30  # nine digits, to which the parts add up to the value


def lean(components: pd.DataFrame) -> pd.DataFrame:
    """The rounded table, without the two columns that follow from the input. The cache has that already."""
    if "explained" in components:  # The cache's series is then only what was left to scan.
        return components
    column = {name: components[name].to_numpy() for name in components.columns[3:]}
    starts, stops = series_rows(components)
    noises = [_typical_size(own) for own in np.split(column["residual"], starts[1:])]
    noise = np.repeat(noises, stops - starts)
    score, limit = to_bits(column["score"], SCORE_BITS), column["limit"]
    same_side = np.sign(score - limit) == np.sign(column["score"] - limit)
    return components.drop(columns=["value", "residual"]).assign(
        trend=to_bits(column["trend"], CURVE_BITS, noise),
        season=to_bits(column["season"], CURVE_BITS, noise),
        detector=to_bits(column["detector"], SCORE_BITS),
        score=np.where(same_side | np.isnan(limit), score, column["score"]),
    )


def whole(table: pd.DataFrame, signals: Sequence[Signal]) -> pd.DataFrame:
    """A `lean` table of these series, with all the columns of format 1."""
    if "explained" in table:
        return table
    value = np.concatenate([column for signal in signals for column in signal.values.T])
    rest = value - table["steps"].to_numpy() - table["trend"].to_numpy() - table["season"].to_numpy()
    table = table.copy(deep=False)
    table.insert(list(table).index("steps"), "value", value)
    residual = to_bits(rest, SUM_BITS, np.minimum(np.abs(rest), np.abs(value)))
    table.insert(list(table).index("season") + 1, "residual", residual)
    return table


def _typical_size(residual: FloatArray) -> float:
    sizes = np.abs(residual[np.isfinite(residual)])
    return float(np.median(sizes)) if len(sizes) else 0.0
