"""Tables and arrays as few bytes, with nothing lost."""

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scancp._for_pipeline.series import FloatArray

TRIED_ROWS = 16_384  # of a column, to see which encoding suits it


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


def pack_arrays(arrays: Sequence[FloatArray]) -> bytes:
    """Vectors as one Parquet file."""
    ends = json.dumps(np.cumsum([len(array) for array in arrays]).tolist())
    return compact_parquet(pa.table({"values": np.concatenate(arrays)}, metadata={"ends": ends}))


def unpack_arrays(content: bytes) -> list[FloatArray]:
    """The inverse of `pack_arrays`."""
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    ends = json.loads(table.schema.metadata[b"ends"])
    return np.split(table["values"].to_numpy().copy(), ends[:-1])
