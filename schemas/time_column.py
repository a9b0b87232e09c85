"""Give the `time` columns of a fleet one type, though its series may be on different clocks."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from pandas.api.types import pandas_dtype

from scancp._arrays import FloatArray

NO_TIME = "none"
TEXT = "str"


def time_type(series: pd.Series) -> str:
    """The type of the series' times."""
    index = series.index
    unlabelled = index.name is None and index.equals(pd.RangeIndex(len(index)))
    return NO_TIME if unlabelled else str(index.dtype)


def common_time_type(types: Iterable[str]) -> str:
    """A type that holds all these without loss. Unlike clocks, such as dates and depths, become text."""
    every = set(types)
    clocks = [pandas_dtype(name) for name in every - {NO_TIME}]
    if not clocks:
        return "datetime64[ns]"
    if all(clock.kind in "iu" for clock in clocks):
        return "Int64" if NO_TIME in every else "int64"
    if len(clocks) == 1:
        return str(clocks[0])
    if all(clock.kind in "iuf" for clock in clocks):
        return "float64"
    zoned = {isinstance(clock, pd.DatetimeTZDtype) for clock in clocks}
    if all(clock.kind == "M" for clock in clocks) and len(zoned) == 1:
        unit = "ns" if any("[ns" in name for name in every) else "us"
        return f"datetime64[{unit}, UTC]" if zoned.pop() else f"datetime64[{unit}]"
    return TEXT


def join_tables(tables: Iterable[pd.DataFrame], common_type: str) -> pd.DataFrame:
    """The tables end to end, with their times in `common_type`."""
    return pd.concat([_with_times_as(table, common_type) for table in tables], ignore_index=True)


def as_numbers(times: pd.Series) -> FloatArray:
    """Times of any type as numbers, dates in seconds. NaN where there is none."""
    if times.dtype.kind in "iuf":
        return times.to_numpy(np.float64, na_value=np.nan)
    if times.dtype.kind == "M":
        seconds = (times - pd.Timestamp(0, unit="s", tz=times.dt.tz)).dt.total_seconds()
        return np.asarray(seconds, np.float64)
    numbers = as_numbers(pd.to_numeric(times, errors="coerce"))
    dates = pd.to_datetime(times.where(np.isnan(numbers)), utc=True, format="ISO8601", errors="coerce")
    return np.where(np.isnan(numbers), as_numbers(dates), numbers)


def _with_times_as(table: pd.DataFrame, common_type: str) -> pd.DataFrame:
    if "time" not in table or str(table["time"].dtype) == common_type:
        return table
    if table["time"].isna().all():
        return table.assign(time=pd.Series(index=table.index, dtype=common_type))
    if common_type == TEXT and table["time"].dtype.kind == "M":
        table = table.assign(time=table["time"].map(pd.Timestamp.isoformat, na_action="ignore"))
    return table.astype({"time": common_type})
