"""Refuse, by their own marks, formats that look like delimited text and would be misread as that."""

import re

from scancp._errors import InputError
from scancp._reading.options import ReadOptions

MARKED_BYTES = 2**20  # at the start of a file

_NAME = r"(?:[^\s,=\\]|\\.)+"
_FIELD = rf'{_NAME}=(?:"(?:[^"\\]|\\.)*"|[-+]?[\d.][\w.+-]*|[tTfF]\w*)'
# Comments, then a measurement with its tags, its fields and its time.
_POINT = rf"(?:#.*\n|\n)*{_NAME}(?:,{_NAME}={_NAME})* {_FIELD}(?:,{_FIELD})*(?: -?\d+)? *\n"
_INFLUX = re.compile(f"(?:{_POINT}){{2}}".encode())
_NEM = re.compile(rb"100,(NEM1[23]),|200,\w{10},.*\n300,\d{8},")
_EUROSTAT = re.compile(rb"[^\t\n]*\\(?:time|TIME_PERIOD) *\t.*")
_EUROSTAT_FLAG = re.compile(rb"\t(?:[-\d.]+|:) [a-z]+ *(?=[\t\n]|$)")
_UNKNOWN_WEEK = re.compile(rb"\d{4}-?W99")


def refuse_unsupported(text: bytes, options: ReadOptions) -> None:
    """Name the format, and how to get a table instead. No option would make these readable."""
    head = text[:MARKED_BYTES]
    if _INFLUX.match(head):
        raise InputError(
            "it is InfluxDB's line protocol, which scancp does not read. Export annotated CSV instead."
        )
    if nem := _NEM.match(head):
        raise InputError(
            f"it is a meter's {(nem[1] or b'NEM12').decode()} file, with a block for each channel, "
            "which scancp does not read. Convert it to a table with a row for each time and channel."
        )
    if header := _EUROSTAT.match(head):
        _check_eurostat(header[0], head, options)


def _check_eurostat(header: bytes, head: bytes, options: ReadOptions) -> None:
    """Without flags or an unknown week, Eurostat's TSV is an ordinary table with time along its columns."""
    found = []
    if (week := _UNKNOWN_WEEK.search(header)) and ":" not in options.missing:
        found.append(f"the unknown week {week[0].decode()}")
    if flag := _EUROSTAT_FLAG.search(head):
        found.append(f"flags in cells such as {flag[0].strip().decode()!r}")
    if found:
        raise InputError(
            f"it is Eurostat's TSV, and scancp does not understand {' or '.join(found)}. "
            "Download it as SDMX-CSV, which has its flags in a column, and without unknown periods."
        )
