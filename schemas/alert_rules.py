"""What is worth telling: for a whole job, and for patterns of series' names."""

import math
import re
from contextlib import suppress
from fnmatch import translate
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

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


Size = Annotated[str, BeforeValidator(_size, json_schema_input_type=str | float)]
Age = Annotated[str, BeforeValidator(_age, json_schema_input_type=str | int)]
Span = Annotated[str, BeforeValidator(_span)]


class Limits(BaseModel):
    """Which changes are worth telling. They never remove a row from the table."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    min_shift: Size | None = Field(
        None, description="Tell only of shifts this large: 5% of the level before, or 2.5 in its units."
    )
    direction: Literal["up", "down", "both"] = Field("both", description="Tell only of shifts this way.")
    alert_within: Age | None = Field(
        None, description="Tell only of changes this near the series' end: 14d, or 20 for samples."
    )
    better: Literal["lower", "higher"] | None = Field(
        None, description="Which way is an improvement. The default follows from a benchmark's unit."
    )
    early: bool = Field(False, description="Also tell of shifts that are too young to confirm.")


class Rule(Limits):
    """Limits for the series whose names match a pattern. What it leaves out stays as the job has it."""

    series: str = Field(min_length=1, description="A name, in which * stands for any text.")
    direction: Literal["up", "down", "both"] | None = None  # type: ignore[assignment]
    early: bool | None = None  # type: ignore[assignment]
    stale_after: Span | None = None
