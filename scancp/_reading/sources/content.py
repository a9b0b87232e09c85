"""Fetch the bytes of a file, or tell whether it has changed."""

import hashlib

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.sources.compression import unpack
from scancp._reading.sources.source import Source
from scancp._storage.folder import filesystem


def read_content(source: Source, options: ReadOptions) -> tuple[bytes, str]:
    """A file's unpacked bytes, and the SHA-256 of those that are stored."""
    if source.fault:
        raise InputError(source.fault)
    stored = source.content
    if stored is None:
        fs, path = filesystem(source.url)
        stored = fs.cat_file(path)
    return unpack(stored, options), hashlib.sha256(stored).hexdigest()


def file_version(source: Source) -> str | None:
    """What changes when any of a source's files does, without reading them. None for a pipe or a server."""
    if source.query or source.fault or source.content is not None:
        return None
    if source.members:
        versions = [f"{member.url} {file_version(member)}" for member in source.members]
    else:
        urls = [f"{source.url}/{part}" for part in source.parts] or [source.url]
        versions = [f"{url} {stored_version(url)}" for url in urls]
    return hashlib.sha256("\n".join(versions).encode(errors="backslashreplace")).hexdigest()


def stored_version(url: str) -> str:
    """One file's size, and its ETag or the time of its last change."""
    fs, path = filesystem(url)
    info = fs.info(path)
    return f"{info['size']} {info.get('ETag') or info.get('mtime')}"
