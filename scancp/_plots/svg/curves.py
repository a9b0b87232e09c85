"""The samples of one series, as the small plots need them."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from scancp._arrays import BoolArray, FloatArray, IntArray
from scancp._plots.axis import choose_axis
from scancp._plots.view import Curve, View


@dataclass(frozen=True, eq=False)
class Curves:
    """All of a series' samples, or some of them.

    Attributes:
        axis: What `x` measures, such as "time (UTC)".
        dated: Whether `x` is in seconds since 1970, by the series' own clock.
        index: Each sample's position in its series.
        x: Its coordinate, which never falls.
        value: The sample, less what covariates or peers explain of it.
        fit: The steps plus the trend.
        season: The season, which is 0 if there is none.
        is_net: Whether they explain any.
    """

    axis: str
    dated: bool
    index: IntArray
    x: FloatArray
    value: FloatArray
    fit: FloatArray
    season: FloatArray
    is_net: bool = False

    @classmethod
    def of_decomposition(cls, rows: pd.DataFrame) -> "Curves":
        """The curves of one series' rows of a decomposition."""
        axis = choose_axis(rows["time"])
        index = rows["index"].to_numpy(np.int64)
        is_net = "net" in rows and bool(rows["explained"].fillna(0).any())
        return cls(
            axis=axis.title,
            dated=axis.dated,
            index=index,
            x=index.astype(np.float64) if axis.title == "sample" else axis.x,
            value=rows["net" if is_net else "value"].to_numpy(np.float64),
            fit=(rows["steps"] + rows["trend"]).to_numpy(np.float64),
            season=rows["season"].fillna(0).to_numpy(np.float64),
            is_net=is_net,
        )

    @classmethod
    def of_view(cls, view: View) -> "Curves":
        """The curves of the samples that the report keeps of a series."""

        def filled(curve: Curve) -> FloatArray:
            return np.array(curve or [None] * len(view["x"]), np.float64)

        return cls(
            axis=view["axis"],
            dated=view["dated"],
            index=np.array(view["index"], np.int64),
            x=np.array(view["x"], np.float64),
            value=filled(view["value"]),
            fit=filled(view["fit"]),
            season=np.nan_to_num(filled(view["season"])),
            is_net="given" in view,
        )

    def where(self, kept: BoolArray) -> "Curves":
        """The curves at some of the samples."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: own[kept] for name, own in arrays.items() if np.ndim(own)})

    def x_at(self, index: float) -> float:
        """The coordinate of a position in the series, or of the nearer end if it lies outside."""
        return float(np.interp(index, self.index, self.x))
