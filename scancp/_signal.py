"""Turn whatever the user passed into checked numbers."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._errors import InputError

CLOCKS = pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex
UNNAMED = "value"  # what a lone series without a name is called in tables


@dataclass(frozen=True, eq=False)
class Signal:
    """One or more series on the same rows.

    Attributes:
        values: A private, read-only copy: a row a sample, a column a series. NaN is a missing sample.
        names: The columns' names.
        time: The rows' labels, if the user gave any.
    """

    values: FloatArray
    names: tuple[Hashable, ...]
    time: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.values)

    def column(self, position: int) -> "Signal":
        """The series at `position`, alone."""
        return Signal(self.values[:, position : position + 1], (self.names[position],), self.time)


def as_signal(data: object, name: str = "X") -> Signal:
    """Check a list, an array, a dict of columns, or a table or column of pandas, polars or Arrow.

    `name` is the argument's, for messages.
    """
    if isinstance(data, Signal):
        return data
    frame = _as_frame(data, name)
    if frame.empty:
        raise InputError(f"{name} is empty. Pass at least one series that has samples.")
    repeated = [label for label, count in Counter(map(str, frame.columns)).items() if count > 1]
    if repeated:
        raise InputError(f"{name} has several columns named {repeated[0]!r}. Give each its own name.")
    values = np.empty(frame.shape, order="F")
    for position, (label, column) in enumerate(frame.items()):
        values[:, position] = _as_numbers(column, name if frame.shape[1] == 1 else f"Column {label!r}")
    values.flags.writeable = False
    return Signal(values, tuple(frame.columns), _as_time(frame.index, name))


def as_series(data: object, name: str = "y") -> Signal:
    """Like `as_signal`, for a function that takes one series."""
    signal = as_signal(data, name)
    if len(signal.names) > 1:
        raise InputError(
            f"{name} must be one series, but has {len(signal.names)} columns. "
            "Pick one, or use scan_cp_multi_async or scan_cp_multi_sync."
        )
    return signal


def as_vector(data: object, name: str = "y") -> FloatArray:
    """The checked, read-only values of one series."""
    return as_series(data, name).values[:, 0]


def _as_frame(data: Any, name: str) -> pd.DataFrame:
    data = _as_pandas(data, name)
    if isinstance(data, pd.DataFrame):
        return _indexed_by_time(data)
    if isinstance(data, pd.Series):
        return data.to_frame(UNNAMED if data.name is None else data.name)
    try:
        if isinstance(data, Mapping):
            return pd.DataFrame(dict(data))
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except ValueError as error:
        raise InputError(f"{name} must have the same length in every row and column.") from error
    if array.dtype.kind in "US":  # One word in a list has turned its numbers into text.
        array = np.asarray(data, dtype=object)
    if array.ndim not in (1, 2):
        found = f"{array.ndim} dimensions" if array.ndim else f"a {type(data).__name__}"
        raise InputError(f"{name} must be a list, array, Series or DataFrame of numbers, not {found}.")
    lone = array.ndim == 1 or array.shape[1] == 1
    return pd.DataFrame(array, columns=[UNNAMED] if lone else None, copy=False)


def _as_pandas(data: Any, name: str) -> Any:
    """A table or a column of polars, Arrow or the like as that of pandas. Anything else stays as it is."""
    if isinstance(data, pd.DataFrame | pd.Series | np.ndarray | list | tuple | Mapping):
        return data
    import narwhals as nw
    import pyarrow as pa

    if isinstance(data, pa.RecordBatch):
        data = pa.table(data)
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise InputError(f"{name} is a lazy table. Compute it first, as with .collect().")
    if isinstance(wrapped, nw.Series):
        return wrapped.to_pandas().rename(wrapped.name or None)
    if isinstance(wrapped, nw.DataFrame):
        return wrapped.with_columns(nw.selectors.by_dtype(nw.Date).cast(nw.Datetime)).to_pandas()
    return data


def _indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """A table without an index, such as any of polars, has its times in its only column of dates."""
    dated = [label for label, dtype in frame.dtypes.items() if dtype.kind == "M"]
    unindexed = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    return frame.set_index(dated[0]) if unindexed and len(dated) == 1 < frame.shape[1] else frame


def _as_numbers(column: pd.Series, name: str) -> FloatArray:
    if column.dtype.kind in "mMc":
        cure = (
            "Take their real part."
            if column.dtype.kind == "c"
            else "Make times the index, or the only dates."
        )
        raise InputError(f"{name} holds {column.dtype} values where real numbers belong. {cure}")
    if column.dtype.kind not in "fiub":
        cells = column.astype(object)
        column = pd.to_numeric(cells, errors="coerce")
        wrong = np.flatnonzero(column.isna().to_numpy() & cells.notna().to_numpy())
        if len(wrong):
            raise InputError(
                f"{name} holds {cells.iloc[wrong[0]]!r} at position {wrong[0]}, which is not a number. "
                "Correct it, or mark it missing with NaN or None."
            )
    numbers: FloatArray = column.to_numpy(dtype=np.float64, na_value=np.nan)
    infinite = np.flatnonzero(np.isinf(numbers))
    if len(infinite):
        raise InputError(
            f"{name} is infinite at position {infinite[0]}. Correct it, or mark it missing with NaN."
        )
    return numbers


def _as_time(index: pd.Index, name: str) -> pd.Index | None:
    if isinstance(index, pd.MultiIndex) or (index.name is None and index.equals(pd.RangeIndex(len(index)))):
        return None
    if isinstance(index, CLOCKS):
        if index.hasnans:
            raise InputError(f"{name} has no time at position {index.isna().argmax()}. Drop that row.")
        if not index.is_monotonic_increasing:
            raise InputError(f"{name} is not in time order. Sort it first, with .sort_index().")
    return index
