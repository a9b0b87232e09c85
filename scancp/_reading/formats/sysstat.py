"""Read what `sar` and `sadf -d` print: a table for each activity, one below the other."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa

from scancp._errors import InputError
from scancp._reading.options import ReadOptions
from scancp._reading.table import Table, counted, quote
from scancp._reading.values.cells import is_number
from scancp._reading.values.dates import read_dates
from scancp._reading.values.packed_times import DAY, HOUR

# Columns that say which device a row is of. 'all' and -1 stand for the whole machine.
DEVICES = {"CPU", "DEV", "IFACE", "INTR", "TTY", "FILESYSTEM", "MOUNTPOINT", "FAN", "TEMP", "IN", "DEVICE"}
DEVICES |= {"FCHOST", "PID", "Command"}
OF_PROCESS = ("UID", "USER", "CPU")  # describe a process of pidstat, which moves from one CPU to another
WHOLE = ("all", "-1")

_BANNER = re.compile(r"\s*Linux \S+ \((?P<host>.*?)\)\s+(?P<date>\d+[-/.]\d+[-/.]\d+)\s")
_SADF = "# hostname;interval;timestamp;"
_SADF_START = re.compile(rf"(?:[^;\n]*;-1;.*\n)*{_SADF}".encode())  # After any restarts.
_ROW = re.compile(r"(\d\d):(\d\d):(\d\d)(?: ([AP])M)?\s+(.*)")


@dataclass(frozen=True)
class _Row:
    line: int
    host: str
    time: str
    header: list[str]
    cells: list[str]


def is_sysstat(content: bytes, options: ReadOptions) -> bool:
    """Whether UTF-8 text is sysstat's, and the user has not said how to read it as one plain table."""
    if options.skip_rows or options.time_column or options.series_column:
        return False
    if _SADF_START.match(content):
        return not options.columns or len(set(re.findall(rb"(?m)^# hostname;.*", content))) > 1
    return bool(_BANNER.match(content[:300].decode(errors="replace")))


def read_sysstat(content: bytes, options: ReadOptions) -> Table:
    """A series for each measure of each device, such as %user, 0/%user and eth0/rxkB/s."""
    lines = content.decode().split("\n")
    doubts: list[str] = []
    rows = list(_sadf_rows(lines) if _SADF_START.match(content) else _sar_rows(lines, options, doubts))
    if not rows:
        raise InputError("it is a report of sysstat, but no row starts with a time. Save that of sar.")
    hosts = len({row.host for row in rows}) > 1
    names = []
    times = []
    values = []
    places = []
    for row in rows:
        if len(row.cells) != len(row.header):
            raise InputError(
                f"line {row.line} has {counted(len(row.cells), 'cell')} under a header of {len(row.header)}: "
                f"{quote(' '.join(row.cells))}. Remove that line, or that activity."
            )
        cells = dict(zip(row.header, row.cells, strict=True))
        if "PID" in cells:
            cells = {name: cell for name, cell in cells.items() if name not in OF_PROCESS}
        device = [row.host] * hosts + [
            cell for name, cell in cells.items() if name in DEVICES and cell not in WHOLE
        ]
        for name, cell in cells.items():
            if name not in DEVICES:
                names.append("/".join([*device, name]))
                times.append(row.time)
                values.append(cell)
                places.append(row.line)
    codes, distinct = pd.factorize(np.array(names, object))
    stamps = pa.array(times, pa.string())
    cells = pa.array(values, pa.string())
    table = Table.long(list(distinct), codes, stamps, cells, np.array(places, np.int64), "line")
    return table.noting("a report of sysstat").doubting(*dict.fromkeys(doubts))


def _sadf_rows(lines: list[str]) -> Iterator[_Row]:
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = line.split(";")
        if line.startswith(_SADF):
            header = cells[3:]
        elif len(cells) > 2 and cells[1] != "-1":  # A restart or a comment has that interval.
            yield _Row(number, cells[0], cells[2], header, cells[3:])
        elif line.strip() and len(cells) <= 2:
            raise InputError(f"line {number} is cut short: {quote(line)}. Remove it.")


def _sar_rows(lines: list[str], options: ReadOptions, doubts: list[str]) -> Iterator[_Row]:
    """Only the banner has a date, so a clock that turns back within a table has passed midnight."""
    host = ""
    start = date.min
    day = 0
    last = 0
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        if banner := _BANNER.match(line):
            host = banner["host"]
            start = _banner_date(banner["date"], options, doubts)
            header = []
        elif line.startswith("Average"):
            header = []
        elif (row := _ROW.fullmatch(line.strip())) and not row[5].startswith(("LINUX RESTART", "COM ")):
            hour = int(row[1]) % 12 + 12 * (row[4] == "P") if row[4] else int(row[1])
            second = hour * HOUR + int(row[2]) * 60 + int(row[3])
            cells = row[5].split()
            if not any(map(is_number, cells)):
                if cells != header:
                    header = cells
                    day = 0
                    last = second
                continue
            day = day + (second < last - DAY / 2)
            last = second
            time = f"{start + timedelta(day)} {hour:02}:{row[2]}:{row[3]}"
            yield _Row(number, host, time, header, cells)


def _banner_date(text: str, options: ReadOptions, doubts: list[str]) -> date:
    try:
        day = read_dates([text], "date", options, intraday=False)[0]
    except InputError:  # In the C and American locales, which most servers have, the month is first.
        day = read_dates([text], "date", options.model_copy(update={"date_order": "mdy"}), intraday=False)[0]
        doubts.append("its date is read with the month first: if the day is, pass --date-order dmy")
    if pd.isna(day):
        raise InputError(f"its first line holds {quote(text)}, which is no date. Check --date-order.")
    return day.date()
