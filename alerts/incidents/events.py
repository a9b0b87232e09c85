"""Read the table of `--events`, and rank the events near an incident as its cause."""

import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scancp._arrays import FloatArray
from scancp._errors import InputError
from scancp._storage.faults import PassingError, RunError
from scancp._storage.folder import explained, filesystem
from scancp_pipeline.alerts.incidents.fleet import Fleet, Labels
from scancp_pipeline.alerts.incidents.grouping import DATED, Change
from scancp_pipeline.alerts.ledger.notes import Row

LISTED = 5  # events for each incident
LONGEST_CELL = 500  # characters
EARLIEST = 3  # pauses of a rollout: how long before an incident its cause may lie
MISPLACED = 1.0  # samples by which a change may be placed too early
DELAY = 8.0  # samples: the mean time from a cause to its effect
AFTERWARDS = 2.0  # nats against an event that follows the start, and
AFTERWARDS_EACH = 0.5  # for each sample by which it does
STRANGER = 1e-3  # the chance that an event for other series is the cause
MILLISECONDS = 1e11  # times since 1970 that are larger are not in seconds


@dataclass(frozen=True, eq=False)
class Events:
    """Deploys and the like, in the order of time.

    Attributes:
        at: Each one's time as a number: seconds since 1970 for a date.
        rows: Each one's cells as text, without the empty ones.
    """

    at: FloatArray
    rows: list[dict[str, str]]

    def near(self, changes: Sequence[Change], fleet: Fleet) -> list[Row]:
        """The events near an incident's changes, the likeliest cause first.

        An event's score is a log likelihood ratio. Its labels speak for it the more, the fewer series they
        match besides the incident's. Its delay is taken to be exponential.
        """
        first = min(changes, key=lambda change: change.place)
        end = max(change.place for change in changes)
        reach = [first.place - EARLIEST * first.pause, end + 2 * MISPLACED * first.step]
        scores = {}
        for number in range(np.searchsorted(self.at, reach[0]), np.searchsorted(self.at, reach[1], "right")):
            labels = frozenset(
                pair for pair in self.rows[number].items() if pair[0] in fleet.names - {"time", "text"}
            )
            delay = (first.place - self.at[number]) / first.step
            scores[number] = _label_score(labels, changes, fleet) + _delay_score(delay)
        likeliest = sorted(scores, key=lambda number: -scores[number])[:LISTED]
        return [self.rows[number] | {"time": _time(self.at[number], first.clock)} for number in likeliest]


def _time(at: float, clock: int) -> str | float:
    if clock == DATED:
        return datetime.fromtimestamp(at, UTC).isoformat()
    return int(at) if at.is_integer() else float(at)


def _label_score(labels: Labels, changes: Sequence[Change], fleet: Fleet) -> float:
    covered = sum(labels <= change.labels for change in changes) / len(changes)
    if not covered:
        return math.log(STRANGER)
    matching = max(fleet.count(labels), len(changes))
    return covered * math.log(fleet.size / matching) + math.log(covered)


def _delay_score(delay: float) -> float:
    if delay < -MISPLACED:
        return -AFTERWARDS + AFTERWARDS_EACH * delay
    return -abs(delay) / DELAY


def read_events(address: str, timezone: str | None = None) -> Events:
    """The events in a CSV, JSON or Parquet file. Times without a zone are in `timezone`, or else in UTC."""
    table = _table_at(address).rename(columns=lambda name: str(name).strip())
    table = table.rename(
        columns={name: name.lower() for name in table.columns if name.lower() in ("time", "text")}
    )
    if table.empty and not len(table.columns):
        return Events(np.empty(0), [])
    if not {"time", "text"} <= set(table) or table.columns.has_duplicates:
        raise InputError(
            f"--events {address} needs one column time and one column text, and has "
            f"{', '.join(map(repr, table.columns))}. Any other column is a label to match."
        )
    cells = [
        {str(name): text[:LONGEST_CELL] for name, cell in row.items() if (text := _text(cell))}
        for row in table.to_dict("records")
    ]
    rows = [{"time": "", "text": ""} | row for row in cells if row]
    at = np.array([_as_number(row["time"], timezone, address) for row in rows], np.float64)
    order = np.argsort(at, kind="stable")
    return Events(at[order], [rows[number] for number in order])


def _table_at(address: str) -> pd.DataFrame:
    system, path = filesystem(address)
    try:
        with explained("read --events", address):
            content = system.cat_file(path)
    except PassingError:
        raise
    except RunError as error:
        raise InputError(f"{error} Give a table with the columns time and text.") from error
    try:
        if content.startswith(b"PAR1"):
            return pd.read_parquet(io.BytesIO(content), dtype_backend="numpy_nullable")
        text = content.decode("utf-8-sig").strip()
        if not text:
            return pd.DataFrame()
        if text[0] in "[{":
            records = json.loads(text) if text[0] == "[" else map(json.loads, filter(None, text.split("\n")))
            return pd.DataFrame([dict(record) for record in records], dtype=object)
        header = text.partition("\n")[0]
        delimiter = max(",\t;", key=header.count)
        return pd.read_csv(io.StringIO(text), sep=delimiter, dtype=str, na_filter=False).pipe(
            _refuse_long_rows
        )
    except (ValueError, TypeError, OSError) as error:
        raise InputError(
            f"Cannot read --events {address}: {str(error).strip().rstrip('.')}. "
            "Give a CSV file in UTF-8, JSON records or Parquet."
        ) from error


def _refuse_long_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Where rows have more cells than the header, pandas takes the first for an index."""
    if not isinstance(table.index, pd.RangeIndex):
        raise ValueError("a row has more cells than the header. Put a text with a comma in double quotes")
    return table


def _text(cell: object) -> str:
    if isinstance(cell, list | dict | np.ndarray):
        return str(cell)
    if pd.isna(cell):
        return ""
    return cell.isoformat() if isinstance(cell, pd.Timestamp) else str(cell).strip()


def _as_number(time: str, timezone: str | None, address: str) -> float:
    try:
        number = float(time)
    except ValueError:
        number = math.nan
    if math.isfinite(number):
        return number / 1000 if number > MILLISECONDS else number
    try:
        moment = datetime.fromisoformat(time.removesuffix(" UTC") + "Z" * time.endswith(" UTC"))
    except ValueError:
        raise InputError(
            f"--events {address} has the time {time!r}. Write each in ISO 8601, such as 2024-03-01T12:00Z, "
            "or as a number on the series' own clock."
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(timezone or "UTC")).timestamp()
