"""Read a NumPy array. Nothing is ever unpickled."""

import io

import numpy as np
import pyarrow as pa

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, check_width, column_names


def read_npy(content: bytes, options: ReadOptions) -> Table:
    """A column for a vector, and for each column of a matrix or field of a record array."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header fails in Python's own parser, or asks for all memory.
        cause = "it holds pickled objects, which could run code" if "pickle" in str(error) else error
        raise InputError(f"the array cannot be read: {cause}. Save an array of numbers.") from error
    fields = array.dtype.names
    if array.ndim not in ((1,) if fields else (1, 2)):
        raise InputError(
            f"the array has shape {array.shape}. Save one with a row a sample, a column a series."
        )
    check_width(len(fields) if fields else array.shape[1] if array.ndim == 2 else 1, options)
    columns = [array[field] for field in fields] if fields else list(np.atleast_2d(array.T))
    try:
        arrays = [pa.array(column.astype(_plain_type(column.dtype))) for column in columns]
    except pa.ArrowException as error:
        raise InputError(f"the array holds {array.dtype} values. Save an array of real numbers.") from error
    names = column_names(fields or [""] * len(arrays))
    return Table(dict(zip(names, arrays, strict=True)), np.arange(len(array)) + 1)


def _plain_type(dtype: np.dtype) -> np.dtype:
    return np.dtype(float) if dtype.kind in "fb" else dtype.newbyteorder("=")
