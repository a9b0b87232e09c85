"""Which changes raise an alert, for a whole job and for some of its series, and what a message holds."""

import math
import re
from contextlib import suppress
from fnmatch import translate
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from scancp._reading.periods import Periods
from scancp._storage.addresses import without_credentials

OFF = "off"  # lifts a limit that the job sets
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


def seconds_in(span: str) -> float | None:
    """The length of a span such as 14d, or None if it is no span."""
    found = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([smhdw])", span)
    return float(found[1]) * _SECONDS[found[2]] if found else None


def name_pattern(pattern: str) -> re.Pattern[str]:
    """Matches whole names. Only * and ? are special, since names often hold brackets."""
    return re.compile(translate(pattern.replace("[", "[[]")))


def _size(value: object) -> str:
    text = str(value).strip()
    with suppress(ValueError):
        if 0 <= float(text.removesuffix("%")) < math.inf:
            return text
    raise ValueError(f"must be a percentage such as 5%, or a size such as 2.5, not {value!r}")


def _age(value: object) -> str:
    text = str(value).strip()
    if text == OFF or seconds_in(text) or re.fullmatch(r"[1-9][0-9]{0,17}", text):
        return text
    raise ValueError(f"must be a count of samples such as 20, or a span in s, m, h, d or w, not {value!r}")


def _span(value: object) -> str:
    text = str(value).strip()
    if text == OFF or seconds_in(text):
        return text
    raise ValueError(f"must be a span in s, m, h, d or w, such as 2d, not {value!r}")


def _web_address(text: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(text)
        plain = not (parts.username or parts.query or parts.fragment or re.search(r"[\s<>]", text))
        if parts.scheme in ("http", "https") and parts.hostname and plain:
            return text.rstrip("/")
    raise ValueError("must be an address such as https://scancp.example.org, without a login or a query")


def _groups(value: object) -> tuple[str, ...]:
    names = tuple(str(name).lower() for name in (value if isinstance(value, list | tuple) else [value]))
    if names and all(re.fullmatch(r"[a-z0-9_]+", name) for name in names):
        return names
    raise ValueError(  # It may be an address, and so a secret.
        'must name groups of addresses, such as ["db"] for those in SCANCP_NOTIFY_DB, or "default"'
    )


def _label_value(value: object) -> object:
    return str(value) if type(value) is int else value


Groups = Annotated[tuple[str, ...], BeforeValidator(_groups, json_schema_input_type=str | list[str])]
Size = Annotated[str, BeforeValidator(_size, json_schema_input_type=str | float)]
Age = Annotated[str, BeforeValidator(_age, json_schema_input_type=str | int)]
Span = Annotated[str, BeforeValidator(_span)]


class Limits(BaseModel):
    """Which changes raise an alert. Limits never remove a row from the table."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    min_shift: Size | None = Field(
        None, description="Alert only on shifts this large: 5% of the level before, or 2.5 in its units."
    )
    direction: Literal["up", "down", "both"] = Field("both", description="Alert only on shifts this way.")
    alert_within: Age | None = Field(
        None, description="Alert only on changes this near the series' end: 14d, or 20 for samples."
    )
    better: Literal["lower", "higher"] | None = Field(
        None, description="Which way is an improvement. The default follows from a benchmark's unit."
    )
    early: bool = Field(False, description="Also alert on shifts that are too young to confirm.")


class Rule(Limits):
    """Limits for the series that match a name or some labels. What it leaves out stays as the job has it."""

    series: str | None = Field(None, min_length=1, description="A name, in which * stands for any text.")
    labels: dict[str, Annotated[str, BeforeValidator(_label_value)]] = Field(
        default_factory=dict, description="The labels that a series must have. * stands for any text."
    )
    direction: Literal["up", "down", "both"] | None = None  # type: ignore[assignment]
    early: bool | None = None  # type: ignore[assignment]
    stale_after: Span | None = None
    alert_on_vanished: bool | None = None
    alpha: float | None = Field(None, gt=0, lt=1, description="Alert only on p-values up to this.")
    receivers: Groups | None = Field(None, description="The groups of addresses that get these alerts.")
    exclude: Periods = Field((), description="Periods to leave out of these series, as START..END.")

    @model_validator(mode="after")
    def _chooses_series(self) -> Self:
        if not (self.series or self.labels):
            raise ValueError(
                "must choose their series. Write [[rules]], then series or labels, then the limits"
            )
        return self


class Notifications(BaseModel):
    """What a job's messages hold besides its changes."""

    events: Annotated[str, Field(min_length=1), AfterValidator(without_credentials)] | None = Field(
        None, description="A table of deploys and the like, with time, text and any labels to match."
    )
    ui_url: Annotated[str, AfterValidator(_web_address)] | None = Field(
        None, description="Where the readers of a message reach `scancp ui`."
    )
    alert_on_vanished: bool = Field(True, description="Alert on a series that is no longer in the input.")
