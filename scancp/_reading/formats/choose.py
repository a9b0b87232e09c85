"""Tell a file's format from its content, whatever its name."""

from scancp._errors import InputError
from scancp._reading.formats.encoding import as_utf8
from scancp._reading.formats.excel import read_excel
from scancp._reading.formats.json_records import is_json, read_records
from scancp._reading.formats.las import is_las, read_las
from scancp._reading.formats.npy import read_npy
from scancp._reading.formats.sysstat import is_sysstat, read_sysstat
from scancp._reading.formats.text import read_text
from scancp._reading.formats.unsupported import refuse_unsupported
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table


def parse(content: bytes, options: ReadOptions) -> Table:
    """The table in a file of any format but Parquet, which is not read whole."""
    if content.startswith(b"\x93NUMPY"):
        return read_npy(content, options)
    if content.startswith(b"PK\x03\x04"):
        return read_excel(content, options)
    if content.startswith(b"SQLite format 3"):
        raise InputError("it is a SQLite database. Name it as sqlite:///FILE, and pass --query.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an .xls workbook, or one with a password. Save it as a plain .xlsx or CSV.")
    text, guessed = as_utf8(content, options)
    table = _parse_text(text, options).pinning(encoding=guessed)
    return table.noting(f"encoding guessed as {guessed} (--encoding overrides)" if guessed else "")


def _parse_text(text: bytes, options: ReadOptions) -> Table:
    if is_sysstat(text, options):
        return read_sysstat(text, options)
    if is_json(text):
        return read_records(text, options)
    if is_las(text):
        return read_las(text, options)
    refuse_unsupported(text, options)
    return read_text(text, options)
