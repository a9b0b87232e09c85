"""Arrays as compact Parquet files, with nothing lost."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from scancp._arrays import FloatArray
from scancp._storage.parquet import compact_parquet

Record = Mapping[str, NDArray[Any]]  # named vectors, of any lengths and types


def pack_arrays(arrays: Sequence[FloatArray]) -> bytes:
    """Arrays of any shapes as one file."""
    return _pack(arrays, {})


def unpack_arrays(content: bytes) -> list[FloatArray]:
    """The inverse of `pack_arrays`."""
    return _unpack(_read(content))


def pack_named(arrays: Mapping[str, FloatArray]) -> bytes:
    """An array for each series as one file."""
    return _pack(list(arrays.values()), {"names": json.dumps(list(arrays))})


def unpack_named(content: bytes) -> dict[str, FloatArray]:
    """The inverse of `pack_named`."""
    table = _read(content)
    return dict(zip(json.loads(table.schema.metadata[b"names"]), _unpack(table), strict=True))


def pack_records(records: Mapping[str, Record]) -> bytes:
    """A record for each series as one file: a row a series, and a column of lists for each field."""
    fields = dict.fromkeys(field for record in records.values() for field in record)
    columns = {field: pa.array([record.get(field) for record in records.values()]) for field in fields}
    sink = pa.BufferOutputStream()
    table = pa.table(columns, metadata={"names": json.dumps(list(records))})
    pq.write_table(table, sink, compression="zstd", use_dictionary=False)
    return bytes(sink.getvalue())


def unpack_records(content: bytes) -> dict[str, Record]:
    """The inverse of `pack_records`."""
    table = _read(content)
    records: list[dict[str, NDArray[Any]]] = [{} for _ in range(len(table))]
    for field in table.column_names:
        for record, cell in zip(records, table[field], strict=True):
            if cell.is_valid:
                record[field] = cell.values.to_numpy(zero_copy_only=False, writable=True)
    return dict(zip(json.loads(table.schema.metadata[b"names"]), records, strict=True))


def _pack(arrays: Sequence[FloatArray], metadata: dict[str, str]) -> bytes:
    values = np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])
    shapes = json.dumps([array.shape for array in arrays])
    return compact_parquet(pa.table({"values": values}, metadata={**metadata, "shapes": shapes}))


def _unpack(table: pa.Table) -> list[FloatArray]:
    shapes = json.loads(table.schema.metadata[b"shapes"])
    ends = np.cumsum([np.prod(shape) for shape in shapes], dtype=np.int64)
    flat = np.split(table["values"].to_numpy().copy(), ends)[:-1]
    return [values.reshape(shape) for values, shape in zip(flat, shapes, strict=True)]


def _read(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
