"""From stored bytes to plain ones: unpack within the limits, and recode text as UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from scancp._errors import InputError
from scancp_pipeline.schemas.read_options import MEGABYTE, ReadOptions
from scancp_pipeline.tasks.reading.table import check_unpacked, listing

TRUSTED_BYTES = 64 * MEGABYTE  # more than this is measured before it is kept, so that a bomb costs no memory
CHUNK_BYTES = MEGABYTE
SNIFFED_BYTES = 2**16
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Windows saves in. Against every encoding there is, a guess from a few names is mostly wrong.
CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]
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


def as_utf8(content: bytes, options: ReadOptions) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line ends, and a note if its encoding had to be guessed."""
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    encoding, note = marked or options.encoding or _wide_encoding(content), ""
    if not encoding and re.search(rb"[\x01-\x08\x0e-\x19]", content[:SNIFFED_BYTES]):
        raise InputError("it is no text, Parquet, .xlsx or .npy file. Save the table in one of these forms.")
    if encoding or not content.isascii():
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeError as error:
            if encoding not in (None, "utf-8-sig"):
                raise InputError(
                    f"it is not {encoding} text ({error}). Pass the right --encoding."
                ) from error
            text, guess = _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
            note = f"encoding guessed as {guess} (--encoding overrides)"
        content = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in content:  # Fixed-width exports pad with it. As a space it cannot join two numbers.
        content = content.replace(b"\0", b" ")
    return content.removesuffix(b"\x1a"), note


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


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 without a byte-order mark, in which every other byte of a digit is zero."""
    head = content[:SNIFFED_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(content: bytes) -> tuple[str, str]:
    """Digits are the same in every code page, so a wrong guess can spoil only names."""
    words = b" ".join(
        dict.fromkeys(
            re.findall(rb"[^\n\r,;\t\x80-\xff]{0,20}[\x80-\xff][^\n\r,;\t]*", content[: 16 * SNIFFED_BYTES])
        )
    )
    if not re.search(rb"[\x80-\xff]{3}", words) or _is_mostly_utf8(words):
        # Western text, or UTF-8 into which some was pasted.
        escaped = content.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", _as_western, escaped), "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=CODE_PAGES).best()
    if best is not None:
        try:
            return content.decode(best.encoding), best.encoding
        except UnicodeError:
            pass
    raise InputError(
        "it is not UTF-8, and its encoding is unclear. Pass --encoding, such as --encoding cp1251."
    )


def _is_mostly_utf8(words: bytes) -> bool:
    foreign = [word for word in words.split() if not word.isascii()]
    return 2 * sum("\ufffd" not in word.decode(errors="replace") for word in foreign) >= len(foreign)


def _as_western(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
