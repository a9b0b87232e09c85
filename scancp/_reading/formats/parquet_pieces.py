"""Cut a large Parquet table into sources that each read only some of its series."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from scancp._arrays import IntArray
from scancp._errors import InputError
from scancp._reading.columns.roles import Roles
from scancp._reading.columns.traits import label_of, plain_spelling
from scancp._reading.formats.parquet import ParquetTable
from scancp._reading.formats.parquet_spill import CellNumbers
from scancp._reading.options import ReadOptions
from scancp._reading.series_labels import is_followed
from scancp._reading.sources.source import Piece, RowGroup, Source
from scancp._reading.summary import summarise
from scancp._reading.table import Table, is_text
from scancp._reading.values.times import read_iso

MOST_PASSES = 8  # over a long table. So many workers can share its reading, and more would only repeat it.


class Cut(NamedTuple):
    """The columns of values, the row groups, and the batches of series' names that one piece takes."""

    values: tuple[str, ...]
    groups: tuple[RowGroup, ...]
    batches: tuple[tuple[Any, ...], ...] = ()


def split_parquet(source: Source, options: ReadOptions, batch_samples: int) -> list[Source]:
    """Pieces of about `batch_samples` samples. No series is cut, so one that is longer is a piece alone.

    Where such pieces would read the same rows over and over, there are fewer, each of several batches.
    """
    table = ParquetTable(source)
    try:
        roles, groups, probe = table.survey(options)
        rows = sum(group.rows for group in groups)
        if rows * len(roles.values) <= batch_samples or (roles.series and _needs_every_row(probe, roles)):
            return [source]
        # Series that are to be joined must stay in one piece.
        key = next((name for name in roles.series if not is_followed(name, options)), "")
        if key:
            cuts = _by_rows(table, key, roles, groups, batch_samples)
        else:
            cuts = list(_by_columns(roles, groups, probe, batch_samples))
    except InputError:  # Reading it reports the fault, in the place where those of all formats are handled.
        return [source]
    if len(cuts) == 1:
        return [source]
    summary = summarise(source, roles, rows, None, roles.doubts)
    pieces: list[Source] = []
    for values, own, batches in cuts:
        parts = dict.fromkeys(group.part for group in own)
        hashed_parts = None if pieces else source.parts
        own_versions = tuple((part, table.versions[part]) for part in (parts if pieces else table.parts))
        own_roles = replace(roles, values=values, ignored=())
        piece = Piece(own_roles, own, key, batches, own_versions, summary, hashed_parts)
        pieces.append(replace(source, parts=tuple(filter(None, parts)), piece=piece))
    return pieces


def _needs_every_row(probe: Table, roles: Roles) -> bool:
    """Whether it holds text whose decimal mark or order of day and month is decided from all its rows."""
    texts = [name for name in roles.values if name in probe.columns and is_text(probe.columns[name])]
    dates = [probe.columns[name] for name in roles.time[:1] if is_text(probe.columns[name])]
    return bool(texts) or any(read_iso(column) is None for column in dates)


def _by_columns(roles: Roles, groups: list[RowGroup], probe: Table, batch_samples: int) -> Iterator[Cut]:
    # Columns of text settle each other's decimal mark, so they stay together.
    texts = {name: None for name in roles.values if name in probe.columns and is_text(probe.columns[name])}
    numeric = [name for name in roles.values if name not in texts]
    width = max(1, batch_samples // sum(group.rows for group in groups))
    for start in range(0, len(numeric), width):
        yield Cut(tuple(numeric[start : start + width]), tuple(groups))
    if texts:
        yield Cut(tuple(texts), tuple(groups))


def _by_rows(
    table: ParquetTable, key: str, roles: Roles, groups: list[RowGroup], batch_samples: int
) -> list[Cut]:
    """One pass over the column of names finds each series' length, and the row groups that hold it."""
    numbering = CellNumbers()
    lengths = np.zeros(0, np.int64)
    held: dict[RowGroup, list[IntArray]] = {group: [] for group in groups}
    for group, _, chunk in table.batches([key], groups, labels=key):
        counts = np.bincount(numbering.of(chunk[key]), minlength=len(lengths))
        lengths = np.pad(lengths, (0, len(counts) - len(lengths))) + counts
        held[group] = [np.unique(np.concatenate([*held[group], np.flatnonzero(counts)])).astype(np.int32)]
    cells = list(numbering.numbers)
    batches = _fill_batches(cells, lengths * len(roles.values), batch_samples)
    batch_of_cell = np.zeros(len(lengths), np.int64)
    for batch, numbers in enumerate(batches):
        batch_of_cell[numbers] = batch
    batches_in = {
        group: set(np.unique(batch_of_cell[numbers]).tolist()) for group, (numbers,) in held.items()
    }
    passes = sum(group.rows * len(own) for group, own in batches_in.items()) / lengths.sum()
    shares = np.array_split(np.arange(len(batches)), MOST_PASSES if passes > MOST_PASSES else len(batches))
    return [
        Cut(
            roles.values,
            tuple(group for group in groups if not batches_in[group].isdisjoint(share.tolist())),
            tuple(tuple(cells[number] for number in batches[batch]) for batch in share),
        )
        for share in shares
    ]


def _fill_batches(cells: list[Any], samples: IntArray, batch_samples: int) -> list[list[int]]:
    """The positions in `cells` of each batch. Spellings of one name stay together, to be merged or named."""
    spellings: dict[str, list[int]] = {}
    for number in np.flatnonzero(samples).tolist():
        spellings.setdefault(plain_spelling(label_of(cells[number])), []).append(number)
    batches: list[list[int]] = []
    room = 0
    for numbers in spellings.values():
        size = sum(int(samples[number]) for number in numbers)
        if size > room:
            batches.append([])
            room = batch_samples
        batches[-1] += numbers
        room -= size
    return batches
