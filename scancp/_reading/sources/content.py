"""Fetch the bytes of a file."""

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
