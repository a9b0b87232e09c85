"""Tables as compact Parquet files, with nothing lost."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from scancp._arrays import FloatArray

TRIED_ROWS = 16_384  # of a column, to see which encoding suits it


def to_parquet(table: pd.DataFrame) -> bytes:
    """A table as a Parquet file."""
    return compact_parquet(pa.Table.from_pandas(table, preserve_index=False))


def from_parquet(content: bytes) -> pd.DataFrame:
    """The inverse of `to_parquet`."""
    return pd.read_parquet(io.BytesIO(content), use_threads=False)


def compact_parquet(table: pa.Table) -> bytes:
    """A Parquet file that holds positions and times as differences. Only names repeat enough to be listed."""
    encodings = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.type == pa.int64() or pa.types.is_timestamp(column.type):
            encodings[name] = "DELTA_BINARY_PACKED"
        elif column.type == pa.float64() and _splits_well(column.to_numpy()):
            encodings[name] = "BYTE_STREAM_SPLIT"
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", use_dictionary=["series"], column_encoding=encodings)
    return bytes(sink.getvalue())


def _splits_well(values: FloatArray) -> bool:
    """Whether numbers pack better byte by byte than whole. Those that recur, with few decimals, do not."""
    tried = np.ascontiguousarray(values[max(len(values) - TRIED_ROWS, 0) // 2 :][:TRIED_ROWS])
    split = tried.view(np.uint8).reshape(-1, tried.itemsize).T
    return len(pa.compress(split.tobytes(), "zstd")) < len(pa.compress(tried.tobytes(), "zstd"))
