"""Read a Parquet file or partitioned folder, or only some of its columns and rows, in bounded memory."""

import hashlib
import io
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import IO, Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp._reading import vocabulary
from scancp._reading.columns.constant_columns import constant_columns
from scancp._reading.columns.roles import Roles, find_roles
from scancp._reading.options import MEGABYTE, ReadOptions
from scancp._reading.sources.content import stored_version
from scancp._reading.sources.source import RowGroup, Source
from scancp._reading.table import Table, check_unpacked, check_width, column_names, is_numeric, join_chunks
from scancp._storage.folder import filesystem

BATCH_ROWS = 2**17  # decoded at a time, however large a row group is
PROBED_ROWS = 2**18  # show what the columns are for
PROBED_GROUPS = 8  # spread over the table, so that the probe meets several series of a long one
PROBED_NUMERIC = 22  # columns at the start, and the last: a wide table's others are simply its series
PANDAS_INDEX = "__index_level_"
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class ParquetTable:
    """The files of one source. `content` stands in for a single file that is already in memory."""

    # A table of 10,000 columns has a footer that takes longer to parse than a piece does to read.
    _last_footer: tuple[tuple[str, str], Any, dict[str, str]] | None = None

    def __init__(self, source: Source, content: bytes | None = None) -> None:
        self.source = source
        self.content = content
        self.parts = source.parts or ("",)
        self.versions = dict(source.piece.versions) if source.piece else {}

    def survey(self, options: ReadOptions) -> tuple[Roles, list[RowGroup], Table]:
        """The columns' roles, every row group, and the sample that the roles were decided on."""
        numeric, groups = self._contents(options)
        names = list(numeric)
        start = sum(group.rows for group in groups)
        named = (options.time_column, options.series_column, options.label_column, options.follow)
        given = ",".join(filter(None, named)).casefold()
        probed = [
            name
            for place, name in enumerate(names, 1)
            if place <= PROBED_NUMERIC
            or place == len(names)
            or not numeric[name]
            or vocabulary.is_telling(name)
            or name.casefold() in given
            or str(place) in given.split(",")
        ]
        spread = groups
        if start > PROBED_ROWS and len(groups) > PROBED_GROUPS:
            spread = [groups[at] for at in np.linspace(0, len(groups) - 1, PROBED_GROUPS, dtype=int)]
        probe = self.read(probed, spread, head=PROBED_ROWS // len(spread) if start > PROBED_ROWS else None)
        partitions = {name for part in self.parts for name in _partition(part)}
        whole = len(probe) == start
        roles = find_roles(probe, options, names, partitions, whole=whole)[0]
        if not whole and options.tag_columns is None:
            # Any row may show that a column is no tag, and all pieces of the table must agree on that.
            with closing(self.batches([*roles.series, *roles.tags], groups)) as batches:
                chunks = (columns for _, _, columns in batches)
                roles = replace(roles, tags=constant_columns(chunks, roles.series, roles.tags, options))
        return roles, groups, probe

    def whole(self, options: ReadOptions) -> Table:
        """Every column and row."""
        numeric, groups = self._contents(options)
        return self.read(list(numeric), groups)

    def _contents(self, options: ReadOptions) -> tuple[dict[str, bool], list[RowGroup]]:
        """Whether each column holds numbers, and every row group."""
        groups: list[RowGroup] = []
        numeric: dict[str, bool] = {}
        start = 0
        for part in self.parts:
            with self._open(part) as (file, stored):
                check_width(len(stored), options)
                check_unpacked(8 * file.metadata.num_rows * len(stored), options)
                schema = file.schema_arrow
                for name, stored_name in stored.items():
                    numeric[name] = numeric.get(name, True) and is_numeric(schema.field(stored_name))
                for number in range(file.num_row_groups):
                    if rows := file.metadata.row_group(number).num_rows:
                        groups.append(RowGroup(part, number, start, rows))
                        start += rows
            numeric |= {name: False for name in _partition(part) if name not in numeric}
        return numeric, groups

    def read(
        self,
        names: Sequence[str],
        groups: Sequence[RowGroup],
        *,
        head: int | None = None,
        where: tuple[str, Sequence[Any]] | None = None,
    ) -> Table:
        """These columns: all rows, the `head` of each group, or those `where` a column has given cells."""
        chunks: dict[str, list[pa.Array]] = {name: [] for name in names}
        places: list[IntArray] = [np.empty(0, np.int64)]
        for _, start, batch in self.batches(names, groups, head=head, labels=where[0] if where else None):
            rows = np.arange(len(batch[names[0]]))
            if where:
                rows = _rows_among(batch[where[0]], where[1])
                batch = {name: column.take(rows) for name, column in batch.items()}
            places.append(start + rows + 1)
            for name, column in batch.items():
                chunks[name].append(column)
        return Table({name: join_chunks(chunks.pop(name)) for name in names}, np.concatenate(places))

    def batches(
        self,
        names: Sequence[str],
        groups: Sequence[RowGroup],
        *,
        head: int | None = None,
        labels: str | None = None,
    ) -> Generator[tuple[RowGroup, int, dict[str, pa.Array]], None, None]:
        """Batches of rows, with their group and position. The `labels` column may be dictionary-encoded."""
        by_part: dict[str, list[RowGroup]] = {}
        for group in groups:
            by_part.setdefault(group.part, []).append(group)
        for part, own in by_part.items():
            with self._open(part, labels) as (file, stored):
                wanted = [stored[name] for name in names if name in stored]
                for group in own:
                    start = group.start
                    for batch in file.iter_batches(
                        head or BATCH_ROWS, [group.number], wanted, use_threads=False
                    ):
                        yield group, start, {name: _column(batch, name, stored, part) for name in names}
                        start += len(batch)
                        if head:
                            break

    def version(self, part: str) -> str:
        """What changes when the file is replaced."""
        return stored_version(self._url(part))

    def digest(self) -> str:
        """The SHA-256 of the file, or of the names and hashes of a folder's files."""
        hashes = []
        for part in self.parts:
            with self._stream(part) as stream:
                digest = hashlib.sha256()
                while chunk := stream.read(8 * MEGABYTE):
                    digest.update(chunk)
            hashes.append(digest.hexdigest())
        listed = "".join(f"{digest}  {part}\n" for digest, part in zip(hashes, self.parts, strict=True))
        return hashlib.sha256(listed.encode(errors="replace")).hexdigest() if self.source.parts else hashes[0]

    def _url(self, part: str) -> str:
        return f"{self.source.url}/{part}" if part else self.source.url

    @contextmanager
    def _stream(self, part: str) -> Iterator[IO[bytes]]:
        """The file, in the one version that was first seen, however often it is opened."""
        if self.content is not None:
            yield io.BytesIO(self.content)
            return
        fs, path = filesystem(self._url(part))
        if part not in self.versions:
            self.versions[part] = self.version(part)
        with fs.open(path, block_size=4 * MEGABYTE) as stream:
            if self.versions[part] != self.version(part):
                raise InputError("it was replaced while it was being read. Run again once it is complete.")
            yield stream

    @contextmanager
    def _open(self, part: str, labels: str | None = None) -> Iterator[tuple[Any, dict[str, str]]]:
        """The file, and the stored name of each of its columns."""
        with self._stream(part) as stream:
            identity = (self._url(part), self.versions.get(part, ""))
            try:
                last = ParquetTable._last_footer
                if last and last[0] == identity:
                    _, footer, stored = last
                else:
                    file = pq.ParquetFile(stream)
                    footer = file.metadata
                    stored = _stored_names(file.schema_arrow.names)
                    if identity[1]:
                        ParquetTable._last_footer = identity, footer, stored
                encoded = [stored[labels]] if labels in stored else None
                yield (
                    pq.ParquetFile(
                        stream, metadata=footer, read_dictionary=encoded, buffer_size=2**16, pre_buffer=False
                    ),
                    stored,
                )
            except (pa.ArrowException, OSError) as error:
                # To Arrow a damaged page is a bare OSError. Those of the storage have a number or a class.
                if isinstance(error, MemoryError) or (
                    isinstance(error, OSError) and (error.errno or type(error) is not OSError)
                ):
                    raise
                raise InputError(
                    f"{part or 'it'} is damaged, or no Parquet file ({error}). Write it again."
                ) from error


def _stored_names(stored: Sequence[str]) -> dict[str, str]:
    if len(set(stored)) < len(stored):
        raise InputError("two of its columns have the same name. Rename one.")
    # pandas stores an index without a name last. It goes first and unnamed, as in a CSV file.
    stored = sorted(stored, key=lambda name: not name.startswith(PANDAS_INDEX))
    return dict(
        zip(
            column_names(["" if name.startswith(PANDAS_INDEX) else name for name in stored]),
            stored,
            strict=True,
        )
    )


def _partition(part: str) -> dict[str, str | None]:
    """The cells that folders such as sensor=a give to all rows of the file."""
    pairs = (folder.split("=", 1) for folder in part.split("/")[:-1] if "=" in folder)
    return {unquote(name): None if cell == NULL_PARTITION else unquote(cell) for name, cell in pairs}


def _column(batch: pa.RecordBatch, name: str, stored: Mapping[str, str], part: str) -> pa.Array:
    if name in stored:
        return batch.column(stored[name])
    return pa.repeat(pa.scalar(_partition(part).get(name)), len(batch))


def _rows_among(column: pa.Array, cells: Sequence[Any]) -> IntArray:
    encoded = column.dictionary_encode()
    wanted = set(cells)
    taken = np.array([cell in wanted for cell in encoded.dictionary.to_pylist()] + [None in wanted])
    return np.flatnonzero(taken[encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy()])
