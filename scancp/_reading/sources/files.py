"""Expand the user's inputs into the tables to read, each with a name of its own."""

import posixpath
import re
import stat
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from glob import has_magic
from pathlib import Path
from typing import IO, Any

from scancp._errors import InputError
from scancp._reading.options import MEGABYTE, ReadOptions
from scancp._reading.sources.local_folders import Listing, list_local
from scancp._reading.sources.source import Source
from scancp._runs.file_names import is_own
from scancp._runs.manifest import LATEST
from scancp._storage.folder import explained, filesystem, is_local

# What lies beside data without being data. Anything else is read, so that no table is passed over quietly.
NO_FOLDER = re.compile(
    r"(?i)(?:^|/)(?:\.|~\$|__|lost\+found"
    r"|_(?:success|metadata|common_metadata|temporary|delta_log|started|committed))"
)
NO_TABLE = re.compile(
    rf"{NO_FOLDER.pattern}"
    r"|(?:^|/)(?:readme|licen[sc]e|thumbs\.db)[^/]*$|/$"
    r"|\.(?:md|rst|html?|pdf|png|jpe?g|svg|docx?|py|r|ipynb|sh|toml|ya?ml|ini|crc|sha256|md5|bak|tmp)$"
)
SUFFIX = re.compile(r"(?i)(?:\.[a-z]\w{1,6})?(?:\.(?:gz|bz2|xz|zip))?$")
PARQUET = re.compile(r"(?i)\.(?:parquet|parq|pq)$")
# As Hive, Spark, Dask, DuckDB and Arrow name the parts of one table.
_PART = re.compile(r"(?:[^/=]+=[^/]*/)+[^/]+|(?:part[-._]\d|data_\d|[0-9a-f]{32}-\d)[^/]*")


def find_sources(inputs: Sequence[str], options: ReadOptions) -> list[Source]:
    """The tables in these files, folders, globs and prefixes, in a stable order. '-' is standard input."""
    found: dict[str, Source] = {}
    for text in dict.fromkeys(inputs):
        with explained("read", text):
            for source in _expand(text, options):
                found.setdefault(source.url, source)
    if len(found) == 1 and not (only := next(iter(found.values()))).prefix:
        return [_with_valid_names(only)]
    return list(map(_with_valid_names, _name_apart(list(found.values()))))


def _with_valid_names(source: Source) -> Source:
    """A file's name need not be UTF-8, but those of series must. Stray bytes are spelled out, as in \\xe9."""
    if source.label.isascii() and source.prefix.isascii():
        return source
    label, prefix = (
        text.encode(errors="surrogateescape").decode(errors="backslashreplace")
        for text in (source.label, source.prefix)
    )
    return replace(source, label=label, prefix=prefix)


def _expand(text: str, options: ReadOptions) -> list[Source]:
    """The tables of one input. Those within a folder have their path in it as a prefix."""
    if text == "-":
        return [_read_pipe(sys.stdin.buffer, "stdin", "standard input", options)]
    if not text:
        raise InputError("An input is the empty text. Name a file, a folder or an s3:// address.")
    if re.match(r"(?i)(?:prometheus|postgres|sqlite)[\w+]*:/", text):
        raise InputError(
            f"{text} is no address. Write prometheus+http://HOST:PORT, postgresql://USER@HOST/DATABASE or "
            "sqlite:///FILE."
        )
    if _is_pipe(text):
        with Path(text).open("rb") as stream:
            return [_read_pipe(stream, text, text, options)]
    fs, path = filesystem(text)
    try:
        info = fs.info(path)
    except (FileNotFoundError, NotADirectoryError):
        # S3 has no folders, so the start of a name is a prefix too, unless a slash ends it.
        partial = text.startswith("s3") and "://" in text and "/" in path and not text.endswith("/")
        partial = partial and "." not in posixpath.basename(path)
        pattern = path if has_magic(path) or not partial else f"{path}*"
        root = posixpath.dirname(re.split(r"[*?\[]", pattern)[0])
        found = _list(text, root, pattern[len(root) :].lstrip("/")) if has_magic(pattern) else Listing()
        if not (found.sizes or found.unreadable):
            raise InputError(
                f"{text} {'matches no file' if has_magic(path) else 'does not exist'}. Check the path."
            ) from None
    else:
        if info["type"] != "directory":
            return [Source(fs.unstrip_protocol(path), text, size=_checked_size(text, info["size"], options))]
        root = path
        found = _list(text, path, None)
    tables = _tables(fs.unstrip_protocol(root).rstrip("/"), _relative(found.sizes, root), options)
    for folder, cause in found.unreadable.items():
        name = folder[len(root) :].lstrip("/")
        fault = f"this folder cannot be read ({cause}). Grant the right to read it, or move it."
        tables.append(Source(fs.unstrip_protocol(folder), name, name, fault=fault))
    if not tables:
        raise InputError(f"{text} holds no table. Name a CSV, Parquet, Excel, JSON Lines or .npy file.")
    return [replace(table, label=table.label or text) for table in tables]


def _list(text: str, root: str, pattern: str | None) -> Listing:
    """The files below `root`: all, or those that match `pattern` or lie in a folder that does."""
    if is_local(text):
        return list_local(root, pattern or "*", lambda folder: not NO_FOLDER.search(folder))
    fs = filesystem(text)[0]
    files: dict[str, Any] = {}
    matches = fs.glob(f"{root}/{pattern}", detail=True) if pattern else {root: {"type": "directory"}}
    for match, details in matches.items():
        files |= fs.find(match, detail=True) if details["type"] == "directory" else {match: details}
    return Listing({path: int(details["size"] or 0) for path, details in files.items()})


def _relative(files: Mapping[str, int], root: str) -> dict[str, int]:
    """The size of each file that may be a table, by its path within `root`, with 2 before 10."""
    sizes = {path[len(root) :].lstrip("/"): size for path, size in files.items()}
    outputs = [path.removesuffix(LATEST) for path in sizes if posixpath.basename(path) == LATEST]
    outputs = [out for out in outputs if any(path.startswith(f"{out}runs/") for path in sizes)]
    results = {path for out in outputs for path in sizes if path.startswith(out) and is_own(path[len(out) :])}
    paths = [path for path in sizes if path and not NO_TABLE.search(path) and path not in results]
    paths.sort(key=lambda path: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), path), path))
    return {path: sizes[path] for path in paths}


def _tables(root: str, sizes: Mapping[str, int], options: ReadOptions) -> list[Source]:
    members: dict[str, list[str]] = {}
    for path, size in sizes.items():
        _checked_size(path, size, options)
        members.setdefault(_table_of(path, root), []).append(path)
    return [
        Source(
            url=f"{root}/{table}".rstrip("/"),
            label=table,
            prefix=table,
            size=sum(sizes[path] for path in paths),
            parts=() if paths == [table] else tuple(path[len(table) :].lstrip("/") for path in paths),
        )
        for table, paths in members.items()
    ]


def _table_of(path: str, root: str) -> str:
    """The folder of the partitioned table that the file is part of, or else the file itself."""
    if not PARQUET.search(path):
        return path
    steps = path.split("/")
    for depth in range(len(steps)):
        folder = "/".join(steps[:depth])
        if PARQUET.search(folder or root) or _PART.fullmatch("/".join(steps[depth:])):
            return folder
    return path


def _name_apart(sources: list[Source]) -> list[Source]:
    """Give each source a prefix that no other's series could share: its name, or more of its path."""
    root = posixpath.commonpath(
        [posixpath.dirname(source.url) for source in sources if "://" in source.url] or [""]
    )
    choices = []
    for source in sources:
        own = source.prefix or posixpath.basename(source.url)
        path = posixpath.normpath(source.url).removeprefix(f"{root}/")
        choices.append([SUFFIX.sub("", own, 1) or own, SUFFIX.sub("", path, 1) or path, path])
    for _ in range(len(choices[0]) ** 2):
        counts = Counter(options[0] for options in choices)
        folders = {str(folder) for name in counts for folder in Path(name).parents}
        clashing = [options for options in choices if counts[options[0]] > 1 or options[0] in folders]
        for options in clashing:
            del options[: len(options) > 1]
        if not clashing:
            break
    return [replace(source, prefix=options[0]) for source, options in zip(sources, choices, strict=True)]


def _is_pipe(text: str) -> bool:
    try:
        mode = Path(text).stat().st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or text == "/dev/stdin"


def _read_pipe(stream: IO[bytes], url: str, label: str, options: ReadOptions) -> Source:
    content = bytearray()
    while chunk := stream.read(MEGABYTE):
        content += chunk
        _checked_size(label, len(content), options)
    return Source(url, label, size=len(content), content=bytes(content))


def _checked_size(label: str, size: int | None, options: ReadOptions) -> int:
    if size and size > options.max_file_mb * MEGABYTE:
        raise InputError(
            f"{label} is larger than the limit of {options.max_file_mb:g} MB. Raise --max-file-mb."
        )
    return size or 0
