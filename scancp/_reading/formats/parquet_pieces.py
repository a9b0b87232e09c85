"""Cut a large Parquet table into sources that each read only some of its series."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from scancp._errors import InputError
from scancp._reading.columns.evidence import label_of
from scancp._reading.columns.roles import Roles
from scancp._reading.formats.parquet import ParquetTable
from scancp._reading.options import ReadOptions
from scancp._reading.sources.source import Piece, RowGroup, Source
from scancp._reading.summary import summarise
from scancp._reading.table import Table, is_text
from scancp._reading.values.times import read_iso

Cut = tuple[tuple[str, ...], tuple[RowGroup, ...], tuple[Any, ...] | None]


def split_parquet(source: Source, options: ReadOptions, batch_samples: int) -> list[Source]:
    """Pieces of about `batch_samples` samples. No series is cut, so one that is longer is a piece alone."""
    table = ParquetTable(source)
    try:
        roles, groups, probe = table.survey(options)
        rows = sum(group.rows for group in groups)
        if rows * len(roles.values) <= batch_samples or (roles.series and _needs_every_row(probe, roles)):
            return [source]
        cut = _by_rows if roles.series else _by_columns
        cuts = list(cut(table, roles, groups, probe, batch_samples))
    except InputError:  # Reading it reports the fault, in the place where those of all formats are handled.
        return [source]
    if len(cuts) == 1:
        return [source]
    summary, sha256 = summarise(source, roles, rows, None, roles.doubts), table.digest()
    pieces = []
    for values, own, labels in cuts:
        parts = dict.fromkeys(group.part for group in own)
        own_versions = tuple((part, table.versions[part]) for part in parts)
        own_roles = replace(roles, values=values, ignored=())
        piece = Piece(own_roles, own, labels, own_versions, summary, sha256)
        pieces.append(replace(source, parts=tuple(filter(None, parts)), piece=piece))
    return pieces


def _needs_every_row(probe: Table, roles: Roles) -> bool:
    """Whether it holds text whose decimal mark or order of day and month is decided from all its rows."""
    texts = [name for name in roles.values if name in probe.columns and is_text(probe.columns[name])]
    dates = [probe.columns[name] for name in roles.time[:1] if is_text(probe.columns[name])]
    return bool(texts) or any(read_iso(column) is None for column in dates)


def _by_columns(
    table: ParquetTable, roles: Roles, groups: list[RowGroup], probe: Table, batch_samples: int
) -> Iterator[Cut]:
    # Columns of text settle each other's decimal mark, so they stay together.
    texts = {name: None for name in roles.values if name in probe.columns and is_text(probe.columns[name])}
    numeric = [name for name in roles.values if name not in texts]
    width = max(1, batch_samples // sum(group.rows for group in groups))
    for start in range(0, len(numeric), width):
        yield tuple(numeric[start : start + width]), tuple(groups), None
    if texts:
        yield tuple(texts), tuple(groups), None


def _by_rows(
    table: ParquetTable, roles: Roles, groups: list[RowGroup], probe: Table, batch_samples: int
) -> Iterator[Cut]:
    """One pass over the column of names finds each series' length, and the row groups that hold it."""
    key = roles.series[0]
    lengths: Counter[Any] = Counter()
    held: dict[RowGroup, set[Any]] = {group: set() for group in groups}
    for group, _, batch in table.batches([key], groups, labels=key):
        cells, counts = (field.to_pylist() for field in pc.value_counts(batch[key]).flatten())
        lengths.update(dict(zip(cells, counts, strict=True)))
        held[group].update(cells)
    spellings: dict[str, list[Any]] = {}
    for cell in lengths:
        spellings.setdefault(label_of(cell), []).append(cell)
    batches: list[list[Any]] = []
    room = 0
    for cells in spellings.values():
        samples = len(roles.values) * sum(lengths[cell] for cell in cells)
        if samples > room:
            batches.append([])
            room = batch_samples
        batches[-1] += cells
        room -= samples
    for cells in batches:
        yield (
            roles.values,
            tuple(group for group in groups if not held[group].isdisjoint(cells)),
            tuple(cells),
        )
