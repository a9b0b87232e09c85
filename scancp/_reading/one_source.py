"""Read one source, of any kind and format, into named series."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from scancp._errors import InputError
from scancp._reading.benchmarks.as_series import read_history
from scancp._reading.columns.pinned_columns import require_pinned_columns
from scancp._reading.columns.roles import Roles, find_roles
from scancp._reading.following import follow
from scancp._reading.formats.choose import parse
from scancp._reading.formats.sideways import upright
from scancp._reading.joining import UNTIMED, ApartError, join_tables
from scancp._reading.options import ReadOptions
from scancp._reading.pinning import find_pins
from scancp._reading.reading import Reading
from scancp._reading.series import Gathered, gather
from scancp._reading.servers.choose import ask
from scancp._reading.sources.content import read_content
from scancp._reading.sources.files import PARQUET
from scancp._reading.sources.query import EmptyAnswerError
from scancp._reading.sources.source import Source
from scancp._reading.succession import succession_doubts
from scancp._reading.summary import summarise
from scancp._reading.table import Table, check_unpacked
from scancp._reading.values.times import UndatedError, read_times
from scancp._storage.folder import explained

Loaded = tuple[Table, Roles, pd.Index | None]

# Numbered files that do not run on by then are a fleet's shards, and must not all be held to learn that.
TRIAL_BYTES = 50_000_000
TRIAL_FILES = 3
KEPT_APART = "kept_apart"  # among a reading's pins: the groups of series that --follow did not join


def read_in_batches(source: Source, options: ReadOptions, *, pinning: bool = False) -> Iterator[Reading]:
    """Like `read_source`, but a piece of a large table gives its series a batch at a time."""
    piece = source.piece
    if not piece or len(piece.batches) < 2:
        yield read_source(source, options, pinning=pinning)
        return
    from scancp._reading.formats.parquet import ParquetTable
    from scancp._reading.formats.parquet_spill import read_batches

    roles = piece.roles
    with _naming(source):
        hashes = _parquet_hashes(source)
        for table in read_batches(ParquetTable(source), roles.used(), piece):
            times = read_times(table, roles.time, options) if roles.time else None
            yield _reading(source, table, roles, times, hashes, options, pinning=pinning)


def read_source(source: Source, options: ReadOptions, *, pinning: bool = False) -> Reading:
    """The series of `source`. Its format is told from its content, whatever its name.

    `pinning` asks for the reading's pins. A query always has them, so that the next run can resume it.

    Raises:
        InputError: If a fault spoils the whole table, and not just some of its series.
        ApartError: If it is several files that do not continue one another.
    """
    if source.benchmarks:
        return read_history(source, options)
    if source.pins:
        pins = {name: pin for name, pin in source.pins.items() if name in ReadOptions.model_fields}
        options = ReadOptions.model_validate(options.model_dump(exclude_defaults=True) | pins)
    if source.members:
        return _read_members(source, options, pinning=pinning)
    with _naming(source):
        try:
            table, roles, times, hashes = _load(source, options)
        except EmptyAnswerError:
            if not source.is_resumed:
                raise
            return Reading({}, {}, f"Read {source.label}: nothing new.", {}, pins=source.pins or {})
        return _reading(source, table, roles, times, hashes, options, pinning=pinning or bool(source.query))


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
    *,
    pinning: bool,
) -> Reading:
    found = Gathered()
    for own in roles.by_time():
        own_times = times if own.time == roles.time else read_times(table, own.time, options)
        found.include(gather(table, own, own_times, source, options))
    pins = find_pins(table, roles, list(found.missing_codes), options) if pinning else {}
    successors = []
    if options.follow:
        known_apart = (source.pins or {}).get(KEPT_APART)
        apart = follow(found, options, known_apart)
        pins[KEPT_APART] = apart if known_apart is None else known_apart
    else:
        successors = succession_doubts(found.series, found.series_labels)
    count = len(found.series) + len(found.rejected)
    doubts = (*roles.doubts, *table.doubts, *found.doubts(), *successors)
    summary = summarise(source, roles, len(table), count, [*table.notes, *found.notes, *doubts])
    rejected = {name: f"{source.label}: {reason}" for name, reason in found.rejected.items()}
    summary = source.piece.summary if source.piece else summary
    labels = found.all_labels()
    return Reading(found.series, rejected, summary, hashes, doubts, found.sample_labels, labels, pins)


def _read_members(source: Source, options: ReadOptions, *, pinning: bool) -> Reading:
    """A file that cannot be read is rejected, and leaves a gap in the series."""
    tables: dict[str, Table] = {}
    seen_values: dict[str, None] = {}
    hashes = {}
    rejected = {}
    size = 0
    forced = options.join_files == "yes"
    on_trial = not forced and not source.dated
    for member in source.members:
        try:
            with explained("read", member.label), _naming(member):
                table, hashes[member.label] = _whole_table(member, options)
                if not len(table):
                    raise InputError("it has no rows of data. Check the program that wrote it.")
                if options.pinned and not table.is_long:
                    # A column may be younger than the first files, but must not vanish again.
                    require_pinned_columns(table.columns, options, seen_values)
                    seen_values |= dict.fromkeys(
                        name for name in options.columns or () if name in table.columns
                    )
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
        reading = _reading(source, *_joined(source, tables, options), hashes, options, pinning=pinning)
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


def _load(source: Source, options: ReadOptions) -> tuple[Table, Roles, pd.Index | None, dict[str, str]]:
    """The table, its roles, its times, and its hash by its label."""
    if source.piece or source.parts:
        return *_load_parquet(source, None, options), _parquet_hashes(source)
    if source.query:
        table, sha256 = ask(source.url, source.query, options)
    else:
        content, sha256 = read_content(source, options)
        if _is_parquet(source, content):
            return *_load_parquet(source, content, options), {source.label: sha256}
        table = parse(content, options)
    table = upright(table, options)
    return table, *find_roles(table, options), {source.label: sha256}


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

    files = ParquetTable(source, content)
    piece = source.piece
    roles, groups = (piece.roles, piece.groups) if piece else files.survey(options)[:2]
    where = (piece.key, [cell for cells in piece.batches for cell in cells]) if piece and piece.key else None
    table = files.read(roles.used(), groups, where=where)
    times = read_times(table, roles.time, options) if roles.time else None
    return table, roles, times


def _parquet_hashes(source: Source) -> dict[str, str]:
    """A large table is hashed as a stream, and by only one of its pieces."""
    from scancp._reading.formats.parquet import ParquetTable

    parts = source.piece.hashed_parts if source.piece else source.parts
    return {} if parts is None else {source.label: ParquetTable(replace(source, parts=parts)).digest()}
