"""What the user may say about their inputs. Flags and configuration keys come from these fields."""

import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator

from scancp._reading.periods import Periods

MEGABYTE = 10**6
ISO_8601 = "iso8601"
TIME_FORMATS = (ISO_8601, "epoch-s", "epoch-ms", "epoch-us", "epoch-ns", "excel", "number")
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " "}
SPAN_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "y": 365 * 86400}
QUERY_NAME = r"[^\W\d][\w:]*"

Pins = dict[str, Any]  # options that state what was guessed, as JSON can hold them

REPOSITORY = re.compile(r"(https?://[a-zA-Z0-9.-]+(?::\d+)?)((?:/[\w.~-]+?)+)(?:\.git)?/?", re.ASCII)

_SPAN_PART = r"(\d+(?:\.\d+)?)(ms|[smhdwy])"


def as_span(text: str) -> timedelta:
    """A length of time as Prometheus writes it, such as 30d or 1h30m."""
    if not re.fullmatch(f"(?:{_SPAN_PART})+", text):
        raise ValueError(text)
    parts = re.findall(_SPAN_PART, text)
    return timedelta(seconds=sum(float(count) * SPAN_SECONDS[unit] for count, unit in parts))


def as_moment(text: str, now: datetime, zone: ZoneInfo) -> datetime:
    """The time in UTC that is given in ISO 8601, in seconds since 1970, or as a span back from `now`."""
    if text == "now":
        return now
    if re.fullmatch(r"\d{9,10}(?:\.\d+)?", text):
        return datetime.fromtimestamp(float(text), UTC)
    if re.match(_SPAN_PART, text):
        return now - as_span(text)
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


class ReadOptions(BaseModel):
    """How to read a table. What is left unset is decided from the file, or asked for where it cannot be."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    time_column: str | None = Field(
        None, description="The column of times or depths, or 'none' to keep the rows in the file's order."
    )
    series_column: str | None = Field(
        None, description="The column that names each row's series in a long table, or 'none'."
    )
    columns: tuple[str, ...] | None = Field(None, description="The columns to analyse, separated by commas.")
    tag_columns: tuple[str, ...] | None = Field(
        None,
        description="The columns that label each series without naming it, such as its zone, or 'none'.",
    )
    label_column: str | None = Field(
        None, description="The column of commits, versions or batches to name each change by, or 'none'."
    )
    name_by_column: bool = Field(
        False, description="End each series' name with its column's, even if no other column holds values."
    )
    repository: str | None = Field(
        None,
        description="The repository's web address, for links to the commits that may have made a change.",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in a date such as 01/02/03."
    )
    time_format: str | None = Field(
        None, description=f"How times are written: a strptime format, or one of {', '.join(TIME_FORMATS)}."
    )
    timezone: str | None = Field(None, description="The zone of times that name none, such as Europe/Oslo.")
    duplicate_times: Literal["refuse", "average"] = Field(
        "refuse", description="What to do with rows of one series that have the same time."
    )
    missing: tuple[str, ...] = Field(
        (), description="More texts or numbers that mark a missing sample, separated by commas."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    thousands: bool = Field(
        True, description="Allow thousands separators, as in 1,234.5. This is the default."
    )
    delimiter: str | None = Field(
        None, description="What separates cells: one character, 'tab', 'space', or 'none' for one column."
    )
    encoding: str | None = Field(None, description="The text encoding, such as cp1252.")
    header: Literal["yes", "no"] | None = Field(None, description="Whether the first row names the columns.")
    skip_rows: int | None = Field(None, ge=0, description="The number of lines above the table.")
    sheet: str | None = Field(None, description="The sheet of an Excel workbook.")
    join_files: Literal["yes", "no"] | None = Field(
        None, description="Whether files continue one another. By default their names and times decide."
    )
    exclude: Periods = Field(
        (), description="A period to leave out, such as a known outage: START..END, in times or numbers."
    )
    follow: str | None = Field(
        None,
        min_length=1,
        description="Join series that differ only in this label, such as version, and succeed each other.",
    )
    pinned: bool = Field(
        False, description="Fail if the input does not fit these options exactly. scancp init sets it."
    )
    query: str | tuple[str, ...] | None = Field(
        None, description="The PromQL or SQL to ask a server or a database. NAME=QUERY names its series."
    )
    since: str | None = Field(None, description="The query's start: a time, or a span back such as 30d.")
    until: str | None = Field(None, description="The query's end, likewise. The default is now.")
    step: str | None = Field(None, description="The time between Prometheus' samples. The default is 1m.")
    query_timeout: float = Field(
        120, ge=0.001, le=86400, description="The seconds that a server has for each part of its answer."
    )
    accept_warnings: str | None = Field(
        None,
        description="A regular expression for those of Prometheus' warnings that leave its answer whole.",
    )
    max_file_mb: float = Field(2048, gt=0, description="Refuse a file larger than this many megabytes.")
    max_unpacked_mb: float = Field(
        2048, gt=0, description="Refuse a file that unpacks to more than this many megabytes."
    )
    max_columns: int = Field(100_000, gt=0, description="Refuse a table with more columns than this.")

    @field_validator("columns", "tag_columns", "missing", mode="before")
    @classmethod
    def _split_at_commas(cls, value: object) -> object:
        if isinstance(value, str):
            return [part.strip() for part in value.split(",")]
        return [str(part) for part in value] if isinstance(value, list | tuple) else value

    @field_validator("query", mode="before")
    @classmethod
    def _as_queries(cls, value: object) -> object:
        """A table gives each query its name. A lone query stays text, which is how manifests hold it."""
        if isinstance(value, Mapping):
            if not all(re.fullmatch(QUERY_NAME, str(name)) for name in value):
                raise ValueError("must have names of letters, digits and underscores, such as cpu_load")
            value = [f"{name}={text}" for name, text in value.items()]
        if isinstance(value, list | tuple) and all(isinstance(text, str) for text in value):
            distinct = tuple(dict.fromkeys(value))
            return distinct[0] if len(distinct) == 1 else distinct or None
        if value is not None and not isinstance(value, str):
            raise ValueError("must be text, or a list of texts")
        return value

    @field_validator("since", "until", "step", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        """TOML and Python have times and spans of their own."""
        if isinstance(value, timedelta):
            return f"{value.total_seconds():.3f}".removesuffix(".000") + "s"
        if isinstance(value, date):
            return value.isoformat()
        return str(value) if isinstance(value, int | float) else value

    @field_validator("since", "until")
    @classmethod
    def _known_moment(cls, value: str | None) -> str | None:
        try:
            as_moment("now" if value is None else value, datetime.now(UTC), ZoneInfo("UTC"))
        except (OverflowError, ValueError):
            raise ValueError(
                "must be a time, such as 2024-03-01T12:00, or a span back, such as 30d"
            ) from None
        return value

    @field_validator("step")
    @classmethod
    def _known_step(cls, value: str | None) -> str | None:
        with suppress(OverflowError, ValueError):
            if value is None or as_span(value) >= timedelta(milliseconds=1):
                return value
        raise ValueError("must be a span of time, such as 15s, 5m or 1h")

    @field_validator("accept_warnings")
    @classmethod
    def _selective_pattern(cls, value: str | None) -> str | None:
        with suppress(re.error):
            if value is None or not re.search(value, ""):
                return value
        raise ValueError("must be a regular expression that needs some text, such as 'is slow|deprecated'")

    @field_validator("repository")
    @classmethod
    def _plain_address(cls, value: str | None) -> str | None:
        if value is not None and not REPOSITORY.fullmatch(value):
            raise ValueError("must be an address such as https://github.com/OWNER/NAME, without a login")
        return value

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None or value == "none":
            return value
        value = DELIMITER_NAMES.get(value, value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n':
            raise ValueError("must be one character, 'tab', 'space' or 'none'")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(value or "utf-8").name)
        except LookupError:
            raise ValueError("must be a text encoding, such as utf-8, utf-16 or cp1252") from None
        return value

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value is not None and "%" not in value and value not in TIME_FORMATS:
            raise ValueError(f"must be a strptime format, or one of {', '.join(TIME_FORMATS)}")
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        try:
            ZoneInfo(value or "UTC")
        except (KeyError, OSError, ValueError):
            raise ValueError("must be a time zone, such as UTC or Europe/Oslo") from None
        return value
