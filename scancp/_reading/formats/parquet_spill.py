"""Regroup a long table by series in one pass, through a temporary file, as an external sort does.

A table in time order has every series in every row group. Reading it once for each batch of series would
take time in proportion to the square of its size.
"""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa

from scancp._arrays import IntArray
from scancp._reading.formats.parquet import ParquetTable
from scancp._reading.sources.source import Piece
from scancp._reading.table import Table, join_chunks

BUFFERED_CELLS = 4_000_000  # are sorted in memory before they are written: about 50 MB


class CellNumbers:
    """Numbers the distinct cells of a column, across all its chunks.

    Attributes:
        numbers: The number of each cell that was given or has been seen.
    """

    def __init__(self, cells: Iterable[Any] = ()) -> None:
        self.numbers = {cell: number for number, cell in enumerate(cells)}
        self._dictionary: pa.Array | None = None
        self._lookup: IntArray = np.empty(0, np.int64)

    def of(self, column: pa.Array) -> IntArray:
        """The number of each row's cell."""
        encoded = column.dictionary_encode()
        # Successive chunks mostly share their dictionary, which is slow to look up.
        if self._dictionary is None or not encoded.dictionary.equals(self._dictionary):
            self._dictionary = encoded.dictionary
            cells = [*encoded.dictionary.to_pylist(), None]
            self._lookup = np.array([self.numbers.setdefault(cell, len(self.numbers)) for cell in cells])
        found: IntArray = self._lookup[encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy()]
        return found


def read_batches(file: ParquetTable, names: Sequence[str], piece: Piece) -> Iterator[Table]:
    """These columns of the rows of each of the piece's batches."""
    places: list[list[tuple[int, int]]] = [[] for _ in piece.batches]
    with tempfile.TemporaryFile(prefix="scancp-") as spill:
        for rows, batch_of_row in _buffers(file, names, piece):
            order = np.argsort(batch_of_row, kind="stable")
            bounds = np.searchsorted(batch_of_row[order], np.arange(len(piece.batches) + 1))
            for batch, own in enumerate(places):
                if bounds[batch] < bounds[batch + 1]:
                    own.append(_write(spill, rows.take(order[bounds[batch] : bounds[batch + 1]])))
        for own in places:
            parts = [_read(spill, *place) for place in own]
            *columns, row_numbers = map(join_chunks, zip(*(part.columns for part in parts), strict=True))
            yield Table(dict(zip(names, columns, strict=True)), row_numbers.to_numpy())


def _buffers(file: ParquetTable, names: Sequence[str], piece: Piece) -> Iterator[tuple[Any, IntArray]]:
    """The piece's rows, with their row numbers as a last column, and the batch that each belongs to."""
    numbering = CellNumbers(cell for cells in piece.batches for cell in cells)
    batch_of_cell = np.repeat(np.arange(len(piece.batches)), list(map(len, piece.batches)))
    chunks: list[list[pa.Array]] = []
    batches: list[IntArray] = []

    def joined() -> tuple[Any, IntArray]:
        columns = [join_chunks(column) for column in zip(*chunks, strict=True)]
        return pa.record_batch(columns, names=list(map(str, range(len(columns))))), np.concatenate(batches)

    for _, start, columns in file.batches(names, piece.groups, labels=piece.key):
        numbers = numbering.of(columns[piece.key])
        rows = np.flatnonzero(numbers < len(batch_of_cell))
        chunks.append([*(columns[name].take(rows) for name in names), pa.array(start + rows + 1)])
        batches.append(batch_of_cell[numbers[rows]])
        if sum(map(len, batches)) * len(names) >= BUFFERED_CELLS:
            yield joined()
            chunks.clear()
            batches.clear()
    if chunks:
        yield joined()


def _write(spill: IO[bytes], rows: Any) -> tuple[int, int]:
    """Append the rows, and return their offset and size."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as writer:
        writer.write_batch(rows)
    return spill.tell(), spill.write(sink.getvalue())


def _read(spill: IO[bytes], offset: int, size: int) -> Any:
    spill.seek(offset)
    return pa.ipc.open_stream(spill.read(size)).read_next_batch()
