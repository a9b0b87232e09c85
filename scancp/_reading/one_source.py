"""Read one source, of any format, into named series."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from scancp._errors import InputError
from scancp._reading.columns.roles import Roles, find_roles
from scancp._reading.formats.choose import parse
from scancp._reading.options import ReadOptions
from scancp._reading.series import Gathered, gather
from scancp._reading.sources.compression import unpack
from scancp._reading.sources.files import PARQUET
from scancp._reading.sources.source import Source
from scancp._reading.summary import summarise
from scancp._reading.table import Table
from scancp._reading.values.times import read_times
from scancp._storage.folder import filesystem


@dataclass(frozen=True, eq=False)
class Reading:
    """What a source held.

    Attributes:
        series: Floats in time order, an entry for each of the user's rows, NaN where a sample is missing.
            The index is named 'time' and holds datetimes or numbers, or else is a plain range.
        rejected: Why each of the other series was set aside.
        summary: One line that says what was read. The pieces of a split table share it.
        sha256: Of the stored bytes. The pieces of a split table share it.
        doubts: The guesses in `summary` that would matter if they were wrong.
    """

    series: dict[str, pd.Series]
    rejected: dict[str, str]
    summary: str
    sha256: str
    doubts: tuple[str, ...] = ()


def read_source(source: Source, options: ReadOptions) -> Reading:
    """The series of `source`. Its format is told from its content, whatever its name.

    Raises:
        InputError: If a fault spoils the whole table, and not just some of its series.
    """
    with _naming(source):
        table, roles, times, sha256 = _load(source, options)
        lone = source.piece.lone if source.piece else len(roles.values) == 1
        found = Gathered()
        for own in roles.by_time():
            own_times = times if own.time == roles.time else read_times(table, own.time, options)
            found.include(gather(table, own, own_times, source.prefix, options, lone=lone))
    count = len(found.series) + len(found.rejected)
    summary = summarise(source, roles, len(table), count, [*table.notes, *found.notes])
    rejected = {name: f"{source.label}: {reason}" for name, reason in found.rejected.items()}
    return Reading(
        found.series, rejected, source.piece.summary if source.piece else summary, sha256, roles.doubts
    )


def split_source(source: Source, options: ReadOptions, batch_samples: int) -> list[Source]:
    """Sources of about `batch_samples` samples that together give the series of `source`.

    Only Parquet can be read in pieces. Any other source is returned whole.
    """
    if source.piece or source.content is not None or not (source.parts or PARQUET.search(source.url)):
        return [source]
    from scancp._reading.formats.parquet_pieces import split_parquet

    return split_parquet(source, options, batch_samples)


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from error
    except FileNotFoundError as error:
        raise InputError(f"{source.label} no longer exists. Run again once it is in place.") from error


def _load(source: Source, options: ReadOptions) -> tuple[Table, Roles, pd.Index | None, str]:
    if source.piece or source.parts:
        return _load_parquet(source, None, options)
    stored = source.content
    if stored is None:
        fs, path = filesystem(source.url)
        stored = fs.cat_file(path)
    sha256 = hashlib.sha256(stored).hexdigest()
    content = unpack(stored, options)
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or PARQUET.search(source.url)):
        return *_load_parquet(source, content, options)[:3], sha256
    table = parse(content, options)
    return table, *find_roles(table, options), sha256


def _load_parquet(
    source: Source, content: bytes | None, options: ReadOptions
) -> tuple[Table, Roles, pd.Index | None, str]:
    from scancp._reading.formats.parquet import ParquetTable

    files, piece = ParquetTable(source, content), source.piece
    roles, groups = (piece.roles, piece.groups) if piece else files.survey(options)[:2]
    where = (roles.series[0], piece.labels) if piece and piece.labels else None
    clocks = dict.fromkeys(name for own in (roles, *roles.by_time()) for name in own.time)
    table = files.read([*clocks, *roles.series, *roles.values], groups, where=where)
    times = read_times(table, roles.time, options) if roles.time else None
    return table, roles, times, piece.sha256 if piece else "" if content else files.digest()
