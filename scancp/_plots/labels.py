"""Write names, numbers and times for people to read."""

import html
import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

LONGEST_LABEL = 60  # characters that fit beside or above a plot
MIDNIGHT = " 00:00:00"
SMALLEST_P = 1e-12  # below this, a p-value says more about the model's tails than about the data


def shorten(text: str, most: int) -> str:
    """Cut from the middle, because names in a fleet often differ only at their ends."""
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def escaped(text: str) -> str:
    """What Plotly shows as `text`, and not as HTML, TeX or a template."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def plain(text: object) -> str:
    """A Plotly label that shows `text` as it is, if there is room."""
    return escaped(shorten(str(text), LONGEST_LABEL))


def counted(count: int, noun: str) -> str:
    """Such as "1 change" or "2,000 samples"."""
    return f"{count:,} {noun}{'' if count == 1 or noun == 'series' else 's'}"


def number(value: Any, *, digits: int = 3, signed: bool = False) -> str:
    """A number to `digits` significant digits, or to the unit if it is large. Empty if it is missing."""
    if pd.isna(value):
        return ""
    sign = "+" if signed else ""
    form = ",.0f" if 10**digits - 1 <= abs(value) < 1e9 else f".{digits}g"
    text = format(value, sign + form)
    return f"−{text[1:]}" if text.startswith("-") else text


def shift(value: Any, kind: Any = "level", per: Any = None) -> str:
    """A change's size. Any but a level's says what it is of."""
    text = number(value, signed=True)
    return text if kind == "level" else f"{kind} {text}" + ("" if pd.isna(per) else f" per {per}")


def levels(before: Any, after: Any) -> str:
    """Two levels, with enough digits to show their difference. Empty if either is missing."""
    if pd.isna(before) or pd.isna(after):
        return ""
    ratio = max(abs(before), abs(after)) / abs(after - before) if after != before else 1
    digits = min(3 + round(math.log10(max(ratio, 1))), 15)
    return f"{number(before, digits=digits)} → {number(after, digits=digits)}"


def percent(value: Any) -> str:
    """A signed percentage. Empty if it is missing."""
    return "" if pd.isna(value) else f"{number(value, signed=True)}%"


def p_value(value: Any) -> str:
    """A p-value to two digits. Empty if it is missing."""
    return f"< {SMALLEST_P:g}" if not pd.isna(value) and value < SMALLEST_P else number(value, digits=2)


def interval(low: Any, high: Any) -> str:
    """A range of samples. Empty if it is missing."""
    if pd.isna(low) or pd.isna(high):
        return ""
    return f"{int(low):,}" if low == high else f"{int(low):,}–{int(high):,}"


def moments(times: Iterable[Any]) -> list[str]:
    """Rows' labels, whatever their type. Times of day are left off if all are midnight."""
    texts = [
        "" if pd.isna(time) else format(time, ".15g") if isinstance(time, float) else str(time)
        for time in times
    ]
    if all(text.endswith(MIDNIGHT) for text in texts):
        texts = [text.removesuffix(MIDNIGHT) for text in texts]
    return [shorten(text, LONGEST_LABEL) for text in texts]
