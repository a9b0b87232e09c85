"""The decomposition as it is stored. Its fitted columns are rounded, or their last digits would fill it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scancp._for_pipeline.series import FloatArray, Signal, to_bits

CURVE_BITS = 12  # below the noise, for the trend and the season
SCORE_BITS = 14  # four significant digits, for the detector and the score
SUM_BITS = 30  # nine digits, to which the parts add up to the value


def lean(components: pd.DataFrame) -> pd.DataFrame:
    """The rounded table, without the two columns that follow from the input. The cache has that already."""
    column = {name: components[name].to_numpy() for name in components.columns[3:]}
    starts = np.flatnonzero(components["index"].to_numpy() == 0)
    noises = [_typical_size(own) for own in np.split(column["residual"], starts[1:])]
    noise = np.repeat(noises, np.diff(starts, append=len(components)))
    score, limit = to_bits(column["score"], SCORE_BITS), column["limit"]
    same_side = np.sign(score - limit) == np.sign(column["score"] - limit)
    return components.drop(columns=["value", "residual"]).assign(
        trend=_to_bits_of(column["trend"], noise, CURVE_BITS),
        season=_to_bits_of(column["season"], noise, CURVE_BITS),
        detector=to_bits(column["detector"], SCORE_BITS),
        score=np.where(same_side | np.isnan(limit), score, column["score"]),
    )


def whole(table: pd.DataFrame, signals: Sequence[Signal]) -> pd.DataFrame:
    """A `lean` table of these series, with all the columns of format 1."""
    value = np.concatenate([column for signal in signals for column in signal.values.T])
    rest = value - table["steps"].to_numpy() - table["trend"].to_numpy() - table["season"].to_numpy()
    table = table.copy(deep=False)
    table.insert(list(table).index("steps"), "value", value)
    residual = _to_bits_of(rest, np.minimum(np.abs(rest), np.abs(value)), SUM_BITS)
    table.insert(list(table).index("season") + 1, "residual", residual)
    return table


def _typical_size(residual: FloatArray) -> float:
    sizes = np.abs(residual[np.isfinite(residual)])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _to_bits_of(values: FloatArray, scale: FloatArray, bits: int) -> FloatArray:
    """Round to a power of two that lies so many bits below `scale`. Where that is 0, nothing is rounded."""
    exponent = np.frexp(scale)[1] - bits
    with np.errstate(over="ignore"):
        rounded = np.ldexp(np.rint(np.ldexp(values, -exponent)), exponent)
    return np.where((scale > 0) & np.isfinite(rounded), rounded, values)
