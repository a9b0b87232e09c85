"""Read one source, of any kind and format, into named series."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from scancp._errors import InputError
from scancp._reading.columns.roles import Roles, find_roles
from scancp._reading.formats.choose import parse
from scancp._reading.formats.sideways import upright
from scancp._reading.joining import UNTIMED, ApartError, join_tables
from scancp._reading.options import ReadOptions
from scancp._reading.reading import Reading
from scancp._reading.series import Gathered, gather
from scancp._reading.servers.choose import ask
from scancp._reading.sources.content import read_content
from scancp._reading.sources.files import PARQUET
from scancp._reading.sources.source import Source
from scancp._reading.summary import summarise
from scancp._reading.table import Table, check_unpacked
from scancp._reading.values.times import UndatedError, read_times
from scancp._storage.folder import explained

Loaded = tuple[Table, Roles, pd.Index | None, str]

# Numbered files that do not run on by then are a fleet's shards, and must not all be held to learn that.
TRIAL_BYTES, TRIAL_FILES = 50_000_000, 3


def read_source(source: Source, options: ReadOptions) -> Reading:
    """The series of `source`. Its format is told from its content, whatever its name.

    Raises:
        InputError: If a fault spoils the whole table, and not just some of its series.
        ApartError: If it is several files that do not continue one another.
    """
    if source.members:
        return _read_members(source, options)
    with _naming(source):
        table, roles, times, sha256 = _load(source, options)
        return _reading(source, table, roles, times, {source.label: sha256}, options)


def split_source(source: Source, options: ReadOptions, batch_samples: int) -> list[Source]:
    """Sources of about `batch_samples` samples that together give the series of `source`.

    Only Parquet can be read in pieces. Any other source is returned whole.
    """
    whole = source.piece or source.members or source.query or source.fault or source.content is not None
    if whole or not (source.parts or PARQUET.search(source.url)):
        return [source]
    from scancp._reading.formats.parquet_pieces import split_parquet

    return split_parquet(source, options, batch_samples)


def _reading(
    source: Source,
    table: Table,
    roles: Roles,
    times: pd.Index | None,
    hashes: dict[str, str],
    options: ReadOptions,
) -> Reading:
    found = Gathered()
    for own in roles.by_time():
        own_times = times if own.time == roles.time else read_times(table, own.time, options)
        found.include(gather(table, own, own_times, source, options))
    count = len(found.series) + len(found.rejected)
    doubts = (*roles.doubts, *table.doubts, *found.doubts())
    summary = summarise(source, roles, len(table), count, [*table.notes, *found.notes, *doubts])
    rejected = {name: f"{source.label}: {reason}" for name, reason in found.rejected.items()}
    summary = source.piece.summary if source.piece else summary
    return Reading(found.series, rejected, summary, hashes, doubts, found.sample_labels, found.series_labels)


def _read_members(source: Source, options: ReadOptions) -> Reading:
    """A file that cannot be read is set aside, and leaves a gap in the series."""
    tables: dict[str, Table] = {}
    hashes, rejected = {}, {}
    size, forced = 0, options.join_files == "yes"
    on_trial = not forced and not source.dated
    for member in source.members:
        try:
            with explained("read", member.label), _naming(member):
                table, hashes[member.label] = _whole_table(member, options)
                if not len(table):
                    raise InputError("it has no rows of data. Check the program that wrote it.")
        except InputError as error:
            rejected[member.prefix] = str(error)
            continue
        tables[member.label] = table
        size += sum(column.nbytes for column in table.columns.values())
        try:
            with _naming(source):
                check_unpacked(size, options)
        except InputError as error:
            if forced:
                raise
            raise ApartError(
                f"each file is analysed by itself, since as one table {error.__cause__}"
            ) from None
        if on_trial and size > TRIAL_BYTES and len(tables) >= TRIAL_FILES:
            on_trial = False
            _joined(source, tables, options)
    if not tables:
        raise ApartError
    with _naming(source):
        reading = _reading(source, *_joined(source, tables, options), hashes, options)
    return replace(reading, rejected=rejected | reading.rejected)


def _joined(
    source: Source, tables: dict[str, Table], options: ReadOptions
) -> tuple[Table, Roles, pd.Index | None]:
    try:
        return join_tables(tables, options, dated=source.dated)
    except InputError as error:
        if options.join_files == "yes":
            raise
        # Any other fault is then named by the file that has it.
        raise ApartError(UNTIMED * (source.dated and isinstance(error, UndatedError))) from None


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source.label}: {error}") from error
    except FileNotFoundError as error:
        raise InputError(f"{source.label} no longer exists. Run again once it is in place.") from error


def _load(source: Source, options: ReadOptions) -> Loaded:
    if source.piece or source.parts:
        return _load_parquet(source, None, options)
    if source.query:
        table, sha256 = ask(source.url, source.query, options)
    else:
        content, sha256 = read_content(source, options)
        if _is_parquet(source, content):
            return *_load_parquet(source, content, options)[:3], sha256
        table = parse(content, options)
    table = upright(table, options)
    return table, *find_roles(table, options), sha256


def _whole_table(source: Source, options: ReadOptions) -> tuple[Table, str]:
    from scancp._reading.formats.parquet import ParquetTable

    content, sha256 = read_content(source, options)
    if _is_parquet(source, content):
        return ParquetTable(source, content).whole(options), sha256
    return upright(parse(content, options), options), sha256


def _is_parquet(source: Source, content: bytes) -> bool:
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or bool(PARQUET.search(source.url)))


def _load_parquet(source: Source, content: bytes | None, options: ReadOptions) -> Loaded:
    from scancp._reading.formats.parquet import ParquetTable

    files, piece = ParquetTable(source, content), source.piece
    roles, groups = (piece.roles, piece.groups) if piece else files.survey(options)[:2]
    where = (roles.series[0], piece.labels) if piece and piece.labels else None
    clocks = (name for own in (roles, *roles.by_time()) for name in own.time)
    table = files.read(
        list(dict.fromkeys([*clocks, *roles.series, *roles.values, *roles.label])), groups, where=where
    )
    times = read_times(table, roles.time, options) if roles.time else None
    return table, roles, times, piece.sha256 if piece else "" if content else files.digest()
