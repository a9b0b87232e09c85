"""Arrays as few bytes, with nothing lost."""

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scancp._arrays import FloatArray
from scancp._storage.parquet import compact_parquet


def pack_arrays(arrays: Sequence[FloatArray]) -> bytes:
    """Vectors as one Parquet file."""
    ends = json.dumps(np.cumsum([len(array) for array in arrays]).tolist())
    return compact_parquet(pa.table({"values": np.concatenate(arrays)}, metadata={"ends": ends}))


def unpack_arrays(content: bytes) -> list[FloatArray]:
    """The inverse of `pack_arrays`."""
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    ends = json.loads(table.schema.metadata[b"ends"])
    return np.split(table["values"].to_numpy().copy(), ends[:-1])
