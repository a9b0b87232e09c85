"""Unpack a compressed file, within the limits on its size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from scancp._errors import InputError
from scancp._reading.options import MEGABYTE, ReadOptions
from scancp._reading.table import check_unpacked, listing

TRUSTED_BYTES = 64 * MEGABYTE  # more than this is measured before it is kept, so that a bomb costs no memory
CHUNK_BYTES = MEGABYTE
UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def unpack(content: bytes, options: ReadOptions) -> bytes:
    """The file within a gzip, bzip2, xz or zip file. Anything else, a workbook too, is returned as it is."""
    try:
        for magic, opener in _STREAMS.items():
            if re.match(magic, content):
                return _read_within_limit(opener(io.BytesIO(content)), options)
        if content.startswith(b"PK\x03\x04"):
            return _unzip(content, options)
    except UNPACKING_ERRORS as error:
        raise InputError(f"it cannot be unpacked ({error}). Copy or export it again.") from error
    return content


def _read_within_limit(stream: Any, options: ReadOptions) -> bytes:
    with stream:
        content: bytes = stream.read(TRUSTED_BYTES)
        size = len(content)
        check_unpacked(size, options)
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            check_unpacked(size, options)
        if size > len(content):
            stream.seek(0)
            content = stream.read()
    return content


def _unzip(content: bytes, options: ReadOptions) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never yields more of a member than the size that is declared here.
        check_unpacked(sum(member.file_size for member in archive.infolist()), options)
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        if len(names) != 1:
            raise InputError(
                f"it holds {len(names)} files: {listing(names)}. Unpack it, and pass the folder."
            )
        return archive.read(names[0])
