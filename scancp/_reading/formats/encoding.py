"""Recode text as UTF-8."""

import codecs
import re

from scancp._errors import InputError
from scancp._reading.options import ReadOptions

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


def as_utf8(content: bytes, options: ReadOptions) -> tuple[bytes, str | None]:
    """The text in UTF-8 with plain line ends, and its encoding if that had to be guessed."""
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    encoding = marked or options.encoding or _wide_encoding(content)
    guess = None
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
        content = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in content:  # Fixed-width exports pad with it. As a space it cannot join two numbers.
        content = content.replace(b"\0", b" ")
    return content.removesuffix(b"\x1a"), guess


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
